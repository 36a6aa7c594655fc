// The page's language: the one last chosen here, else the browser's.

import { LANGUAGES, TEXTS } from "./texts.js";

const CHOSEN = "recsize-language";
const wanted = [localStorage.getItem(CHOSEN), ...navigator.languages.map((tag) => tag.slice(0, 2))];

export const language = wanted.find((code) => LANGUAGES.includes(code)) ?? LANGUAGES[0];
export const locale = { en: "en-GB", it: "it-IT" }[language];

const formats = (options) => new Intl.NumberFormat(locale, options).format;
export const whole = formats({ maximumFractionDigits: 0 });
export const euros = formats({ style: "currency", currency: "EUR", maximumFractionDigits: 0, signDisplay: "negative" });
export const percent = formats({ style: "percent", maximumFractionDigits: 2 });
export const number = formats({ maximumFractionDigits: 3 });
export const decimal = formats({ maximumSignificantDigits: 15, useGrouping: false });
export const moment = (iso) =>
  new Date(iso).toLocaleString(locale, { dateStyle: "medium", timeStyle: "medium" });

/** A text with its {places} filled. In "one|many", the first is for a `count` of 1. */
export function say(key, values = {}) {
  const forms = TEXTS[key][LANGUAGES.indexOf(language)].split("|");
  return forms.at(values.count === 1 ? 0 : -1).replace(/\{(\w+)\}/g, (_, name) => values[name]);
}

export const sayIfKnown = (key) => (key in TEXTS ? say(key) : null);

/** The text for the longest ending of a path that has one: `tariff.buy.f1` falls back on `f1`. */
function textOfPath(prefix, path) {
  const keys = path.map((_, from) => [prefix, ...path.slice(from)].join("."));
  return keys.map(sayIfKnown).find((text) => text !== null);
}

export const fieldName = (path) => textOfPath("field", path) ?? path.join(".");
export const hasName = (path) => textOfPath("field", path) !== undefined;
export const optionName = (path, value) => textOfPath("option", [...path, value || "-"]) ?? value;

export function translate(root) {
  for (const element of root.querySelectorAll("[data-text]")) element.textContent = say(element.dataset.text);
}

export function switchLanguage() {
  localStorage.setItem(CHOSEN, LANGUAGES.find((code) => code !== language));
  location.reload();
}
