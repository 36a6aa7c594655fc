// Warnings in the page's language. The service words each code and its figures.

import { callJson } from "./api.js";
import { make } from "./dom.js";
import { euros, language, number, percent, say } from "./language.js";
import { translated } from "./messages.js";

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
  const { text, isWhole } = translated(detail);
  const meaning = !isWhole && meanings.get(code)?.text;
  return make("p", { className: "warning" }, ...(meaning ? [meaning, " ", make("small", {}, text)] : [text]));
}

function figureText(name, value) {
  if (/_(rate|share)$/.test(name)) return percent(value);
  return name.endsWith("_eur") ? euros(value) : number(value);
}

/** What a warning says beyond the meaning of its code. English with no figure in it is left out. */
function detailOf({ code, detail, figures }) {
  const { text, isWhole } = translated(detail);
  if (isWhole) return text;
  const sentences = Object.keys(figures ?? {}).flatMap((name) => meanings.get(code)?.figures[name] ?? []);
  if (sentences.length) return sentences.join(" ").replace(/\{(\w+)\}/g, (_, name) => figureText(name, figures[name]));
  return /[\d"]/.test(detail) ? text : "";
}

/** One item for each code, the grave ones first. */
export function warningItems(warnings) {
  const severityOf = (code) => meanings.get(code)?.severity ?? "caution";
  const rank = (code) => SEVERITIES.indexOf(severityOf(code));
  const codes = [...new Set(warnings.map(({ code }) => code))].sort((a, b) => rank(a) - rank(b));
  return codes.map((code) => {
    const own = warnings.filter((warning) => warning.code === code);
    const ids = [...new Set(own.flatMap(({ member_id }) => member_id ?? []))];
    const names = [...ids.slice(0, MOST_NAMES), ...(ids.length > MOST_NAMES ? [`+${ids.length - MOST_NAMES}`] : [])];
    const title = [
      make("strong", {}, say(`severity.${severityOf(code)}`)), " ", meanings.get(code)?.text ?? own[0].detail,
      names.length ? ` (${names.join(", ")})` : "",
    ];
    const distinct = [...new Map(own.map((warning) => [warning.detail, warning])).values()];
    const lines = distinct.slice(0, MOST_DETAILS).flatMap((warning) => {
      const [text, isOfOne] = [detailOf(warning), distinct.length > 1 && warning.member_id && distinct.length === own.length];
      return text ? make("p", { className: "hint" }, isOfOne ? `${warning.member_id}: ${text}` : text) : [];
    });
    const open = severityOf(code) === "grave";
    const content = lines.length ? make("details", { open }, make("summary", {}, ...title), ...lines) : make("p", {}, ...title);
    return make("li", { className: severityOf(code) }, content);
  });
}
