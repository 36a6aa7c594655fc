// The spec being written. The form only edits it, so what has no field is kept as it came.

import { $ } from "./dom.js";
import { say } from "./language.js";

const STORED = "recsize-draft";
const SAVE_AFTER_MS = 300;
let saving = null;

export const isObject = (value) => typeof value === "object" && value !== null;
export const isRecord = (value) => isObject(value) && !Array.isArray(value);
export const isSpec = (value) => isRecord(value) && Array.isArray(value.members) && value.members.every(isRecord);
export const newMember = () => ({ load: { kind: "bills" } });
export const isBlank = (member) => JSON.stringify(member) === JSON.stringify(newMember());
export const PRESET = "italy-2026";
export const emptySpec = () => ({ preset: PRESET, members: [newMember(), newMember()] });

/** `town` is the one last chosen, and `fileNames` names uploads by id: a spec holds neither. */
export const draft = { spec: emptySpec(), town: null, fileNames: {}, ...stored() };

function stored() {
  try {
    const found = JSON.parse(localStorage.getItem(STORED));
    return isSpec(found.spec) ? found : {};
  } catch {
    return {};
  }
}

export function changed() {
  saving ??= setTimeout(save, SAVE_AFTER_MS);
}

function save() {
  clearTimeout(saving);
  saving = null;
  try {
    localStorage.setItem(STORED, JSON.stringify(draft));
  } catch {
    localStorage.removeItem(STORED); // or a reload would bring back an older one
    $("#draft-problem").textContent = say("draft.too_large");
  }
}

export function isEmpty() {
  const { members, preset, ...rest } = draft.spec;
  return !Object.keys(rest).length && members.every(isBlank);
}

export const valueAt = (path, root = draft.spec) => path.reduce((at, key) => at?.[key], root);

export function put(holder, [key, ...deeper], value) {
  if (!deeper.length) holder[key] = value;
  else {
    if (!isObject(holder[key])) holder[key] = /^\d+$/.test(deeper[0]) ? [] : {};
    put(holder[key], deeper, value);
  }
}

/** Deletes the value at a path, with any holder that this leaves empty, unless it is in a list. */
export function remove(holder, [key, ...deeper]) {
  if (!isObject(holder)) return;
  if (deeper.length) remove(holder[key], deeper);
  const emptied = !Array.isArray(holder) && isObject(holder[key]) && !Object.keys(holder[key]).length;
  if (!deeper.length || emptied) delete holder[key];
}

addEventListener("pagehide", () => saving && save());
