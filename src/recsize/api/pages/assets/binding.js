// Keeps the fields and the draft alike. A part is the form or one member.

import { all } from "./dom.js";
import { showDefaults } from "./defaults.js";
import { changed, draft, isObject, isRecord, put, remove, valueAt } from "./draft.js";
import { pathOf, textIn } from "./fields.js";
import { decimal, optionName, say } from "./language.js";

const CHOOSER = "[data-field=kind], [data-one-of]";
const LISTS = "price-list, owner-list";
const setAside = new WeakMap(); // by holder: what other choices held, should the user go back

export const isActive = (element) => !element.closest("[hidden]");
export const partOf = (element) => element.closest("form, .member");
const own = (part, selector) => all(part, selector).filter((at) => partOf(at) === part);

/** Shows the draft in a part's fields. */
export function fill(part) {
  for (const list of own(part, LISTS)) list.draw();
  for (const field of own(part, "[data-field], [data-one-of]")) {
    show(field);
    if (!field.matches(CHOOSER)) continue;
    for (const option of all(field.closest("[data-choice]"), ":scope > [data-when]")) {
      option.hidden = option.dataset.when !== field.value;
    }
  }
  for (const box of own(part, "file-box")) box.draw();
  showDefaults(part);
  part.dispatchEvent(new Event("filled"));
}

function show(field) {
  const value = field.dataset.oneOf ? keyInUse(field) : valueAt(pathOf(field));
  if (field.matches("input")) {
    field.value = typeof value === "number" ? textIn(field, value) : (value ?? "");
    return;
  }
  field.querySelector(".as-given")?.remove();
  field.value = value;
  if (value === undefined || value === null) field.selectedIndex = 0;
  else if (field.selectedIndex < 0) {
    field.add(Object.assign(new Option(optionName(pathOf(field), String(value)), value, false, true), { className: "as-given" }));
  }
}

function keyInUse(select) {
  const holder = valueAt(pathOf(select));
  return [...select.options].find(({ value }) => (holder?.[value] ?? null) !== null)?.value;
}

/** Writes an edited field to the draft. Text that is no number is kept too, to be corrected. */
export function write(field) {
  const path = pathOf(field);
  const holderPath = path.slice(0, -1);
  const text = field.value.trim();
  if (field.dataset.oneOf) chooseKey(field, valueAt(path));
  else if (field.matches(CHOOSER)) {
    const partPath = pathOf(partOf(field));
    chooseKind(valueAt(partPath), holderPath.slice(partPath.length), text);
  } else if (text === "" && "key" in field.dataset) put(draft.spec, path, null); // its row stays
  else if (text === "") {
    remove(draft.spec, path);
    const isBare = field.dataset.kind && Object.keys(valueAt(holderPath) ?? {}).join() === "kind";
    if (isBare && !("required" in field.dataset)) remove(draft.spec, holderPath);
  } else {
    const kind = field.dataset.kind ?? kindShown(field, holderPath);
    if (kind && !valueAt(holderPath)) put(draft.spec, holderPath, { kind });
    put(draft.spec, path, "number" in field.dataset && !numberFault(field) ? numberIn(field) : text);
  }
  changed();
  if (field.matches(CHOOSER)) fill(partOf(field));
  showDefaults(partOf(field));
}

/** A select shows its first kind before the draft has any. */
function kindShown(field, holderPath) {
  const choice = field.closest("[data-choice][data-scope]");
  return choice && pathOf(choice).length === holderPath.length && choice.querySelector(CHOOSER).value;
}

function asideFor(holder) {
  if (!setAside.has(holder)) setAside.set(holder, new Map());
  return setAside.get(holder);
}

/** Gives the object at a path another kind, or removes it for none. Returns the new object. */
export function chooseKind(root, path, kind) {
  const aside = asideFor(root);
  const name = (which) => [...path, which].join("/");
  const before = valueAt(path, root);
  if (before) aside.set(name(before.kind), before);
  if (kind) put(root, path, aside.get(name(kind)) ?? { kind });
  else remove(root, path);
  return valueAt(path, root);
}

/** Of several keys that exclude each other, the first holds a number and the others lists. */
function chooseKey(select, holder) {
  const aside = asideFor(holder);
  for (const { value: key } of select.options) {
    if (holder[key]) aside.set(key, holder[key]);
    delete holder[key];
  }
  const value = aside.get(select.value) ?? (select.selectedIndex ? [] : null);
  if (value) holder[select.value] = value;
}

function numberIn(field) {
  const digits = field.value.trim().replace(",", ".").replace("−", "-");
  return Number(field.dataset.number === "percent" ? `${digits}e-2` : digits);
}

/** Takes a point or a comma before decimals, so "2.700" kWh has two readings and is refused. */
function numberFault(field) {
  const text = field.value.trim();
  if (!/^[-−]?(\d+[.,]?\d*|[.,]\d+)$/.test(text)) return say("fault.number");
  if (field.dataset.number !== "large" || !/^[1-9]\d{0,2}[.,]\d{3}$/.test(text)) return null;
  const fraction = text.endsWith("0") ? decimal(numberIn(field)) : `${text}0`;
  return say("fault.two_readings", { text, thousands: text.replace(/[.,]/, ""), fraction });
}

/** What is wrong with a field on the page, if anything. */
export function faultOf(field) {
  const path = pathOf(field);
  const value = valueAt(path) ?? null;
  if (value !== null) return "number" in field.dataset && typeof value === "string" ? numberFault(field) : null;
  const isNeeded = "required" in field.dataset && (!(field.dataset.kind || field.dataset.required) || valueAt(path.slice(0, -1)));
  return isNeeded ? say("fault.required") : null;
}

/** The paths, within a part, of what its fields now stand for. */
function shownPaths(part) {
  const depth = pathOf(part).length;
  const paths = own(part, `[data-field], file-box, ${LISTS}`).filter(isActive).flatMap((field) => {
    if (field.parentElement.closest(LISTS)) return [];
    const path = pathOf(field).slice(depth);
    if (field.matches("file-box")) return [[...path, "file_ids"]];
    const kindPath = [...path.slice(0, -1), "kind"];
    const impliesKind = field.dataset.kind && valueAt([...pathOf(part), ...kindPath]) === field.dataset.kind;
    return impliesKind ? [path, kindPath] : [path];
  });
  return part.matches("form") ? [...paths, ["members"]] : paths;
}

/** What a part holds that no field shows, as JSON. */
export function othersOf(part) {
  const rest = structuredClone(valueAt(pathOf(part)));
  for (const path of shownPaths(part)) {
    const listAt = path.findIndex((key) => /^\d+$/.test(key));
    remove(rest, listAt < 0 ? path : path.slice(0, listAt));
  }
  if (!Object.keys(rest).length) return "";
  return JSON.stringify(rest, null, 2).replace(/(?<=\d,|null,)\n\s+(?=[-\dn])/g, " ");
}

/** Replaces all that no field shows. Throws, changing nothing, unless the text is a JSON object. */
export function writeOthers(part, text) {
  const value = JSON.parse(text.trim() || "{}");
  if (!isRecord(value)) throw new SyntaxError("{ … }");
  const held = valueAt(pathOf(part));
  for (const path of shownPaths(part)) {
    const shown = valueAt(path, held);
    if (shown !== undefined && (valueAt(path, value) === undefined || isObject(shown))) put(value, path, shown);
  }
  for (const key of Object.keys(held)) delete held[key];
  Object.assign(held, value);
  changed();
  fill(part);
}
