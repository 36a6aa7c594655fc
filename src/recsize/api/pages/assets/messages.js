// The service's faults and details, which are English, in the page's language.
//
// messages-it.json maps a sentence, or a part of one, to its translation. Each {} stands for a figure, a
// name or such a part. A translation takes them in order, or by number as in {2}.

import { language, locale } from "./language.js";

const QUOTED = String.raw`"(?:[^"\\]|\\.)*"`;
const SENTENCE = new RegExp(`(?:${QUOTED}|[^"])+?(?:[.?](?= |$)|$)`, "g");
const PLACE = `((?:${QUOTED}|[^"])+?)`; // never a part of what is in quotes, which is the user's
const NUMBER = /^-?(\d{1,3}(,\d{3})+(\.\d+)?|\d+\.\d+)$/;
const LONGEST = 1000; // characters of a sentence; matching takes more than linear time

const figure = new Intl.NumberFormat(locale, { maximumFractionDigits: 12 }).format;
const monthNames = (tag) => Array.from({ length: 12 }, (_, at) => new Date(2025, at).toLocaleString(tag, { month: "long" }));
const months = new Map(monthNames("en").map((name, at) => [name, monthNames(locale)[at]]));

const catalogue = language === "en" ? {} : await fetch(`assets/messages-${language}.json`).then((answer) => answer.json()).catch(() => ({}));
const entries = Object.entries(catalogue)
  .map(([english, text]) => {
    const literals = english.split("{}");
    const escaped = literals.map((literal) => literal.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&"));
    return { literals, pattern: new RegExp(`^${escaped.join(PLACE)}$`), text, isSentence: /[.?]$|: \{\}$/.test(english) };
  })
  .sort((a, b) => b.literals.join("").length - a.literals.join("").length);

function lookUp(english, among) {
  for (const { literals, pattern, text } of english.length > LONGEST ? [] : among) {
    const found = literals.every((literal) => english.includes(literal)) && pattern.exec(english);
    let next = 0;
    if (found) return text.replace(/\{(\d?)\}/g, (_, number) => part(found[number || ++next]));
  }
  return null;
}

function part(english) {
  if (NUMBER.test(english)) return figure(Number(english.replaceAll(",", "")));
  return months.get(english) ?? lookUp(english, entries) ?? english;
}

/** A sentence that the catalogue lacks stays English, and `isWhole` is then false. */
export function translated(detail) {
  if (language === "en") return { text: detail, isWhole: true };
  const sentences = (detail.match(SENTENCE) ?? []).map((sentence) => sentence.trim());
  if (sentences.join(" ") !== detail) return { text: detail, isWhole: false };
  const among = entries.filter(({ isSentence }) => isSentence);
  const texts = sentences.map((sentence) => lookUp(sentence, among));
  const text = texts.map((own, at) => own ?? sentences[at]).filter(Boolean).join(" ");
  return { text, isWhole: !texts.includes(null) };
}
