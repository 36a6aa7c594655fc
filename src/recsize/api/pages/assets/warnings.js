// Warnings in the page's language. The service words each code; only its details are English.

import { callJson } from "./api.js";
import { make } from "./dom.js";
import { language, say } from "./language.js";

const SEVERITIES = ["grave", "caution", "note"];
const MOST_NAMES = 8;
const MOST_DETAILS = 5;
let meanings = new Map();

export async function loadMeanings() {
  const { items } = await callJson(`v1/warnings?lang=${language}`);
  meanings = new Map(items.map((item) => [item.code, item]));
  document.dispatchEvent(new Event("uploads"));
}

/** A file's warning, whose detail names the setting that settles it. */
export function fileWarning({ code, detail }) {
  const text = language !== "en" && meanings.get(code)?.text;
  return make("p", { className: "warning" }, ...(text ? [text, " ", make("small", { lang: "en" }, detail)] : [detail]));
}

/** One item for each code, the grave ones first. */
export function warningItems(warnings) {
  const severityOf = (code) => meanings.get(code)?.severity ?? "caution";
  const rank = (code) => SEVERITIES.indexOf(severityOf(code));
  const codes = [...new Set(warnings.map(({ code }) => code))].sort((a, b) => rank(a) - rank(b));
  return codes.map((code) => {
    const own = warnings.filter((warning) => warning.code === code);
    const distinct = (key) => [...new Set(own.flatMap((warning) => warning[key] ?? []))];
    const [ids, details] = [distinct("member_id"), distinct("detail")];
    const names = [...ids.slice(0, MOST_NAMES), ...(ids.length > MOST_NAMES ? [`+${ids.length - MOST_NAMES}`] : [])];
    const summary = make(
      "summary", {}, make("strong", {}, say(`severity.${severityOf(code)}`)), " ", meanings.get(code)?.text ?? details[0],
      names.length ? ` (${names.join(", ")})` : "",
    );
    const lines = details.slice(0, MOST_DETAILS).map((detail) => make("p", { className: "hint", lang: "en" }, detail));
    return make("li", { className: severityOf(code) }, make("details", {}, summary, ...lines));
  });
}
