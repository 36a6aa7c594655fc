// Shows each fault beside the field it is about, also as the members' pages are turned.

import { isActive, partOf } from "./binding.js";
import { $, all, make } from "./dom.js";
import { draft } from "./draft.js";
import { pathOf } from "./fields.js";
import { percent, say } from "./language.js";
import { openMembers, showMember } from "./members.js";
import { translated } from "./messages.js";

const form = $("#spec");
let faults = []; // each a `path` in the spec and a `detail`
let count = 0;

const memberIndex = ({ path }) => (path[0] === "members" && draft.spec.members[path[1]] ? Number(path[1]) : null);
const startsWith = (path, start) => start.every((key, index) => key === path[index]);

export function clearFaults() {
  faults = [];
  drawFaults();
}

/** Shows these faults, and goes to the first. */
export function showFaults(found) {
  faults = found;
  const indexes = new Set(faults.map(memberIndex).filter((index) => index !== null));
  const inCells = all($("#member").content, "[data-field]").map(({ dataset }) => dataset.field);
  const isInCell = ({ path: [, index, ...rest] }) =>
    inCells.includes(rest.join("/")) && (rest[0] !== "load" || draft.spec.members[index].load?.kind === "bills");
  const toOpen = faults.filter((fault) => memberIndex(fault) !== null && !isInCell(fault));
  openMembers(toOpen.map(memberIndex));
  if (indexes.size) showMember(Math.min(...indexes));
  if (indexes.size > 1) $("#problem").append(` ${say("fault.members", { count: indexes.size })}`);
  const unplaced = drawFaults();
  $("#problem").append(...unplaced.map((detail) => ` ${detail}`));
  form.querySelector("[aria-invalid]")?.focus({ preventScroll: true });
  form.querySelector(".fault")?.scrollIntoView({ block: "center" });
}

/** Replaces the fault of a field that was just edited. */
export function setFault(field, detail) {
  const path = pathOf(field);
  faults = faults.filter((fault) => !startsWith(fault.path, path));
  if (detail) faults.push({ path, detail });
  drawFaults();
}

/** Returns what has no place to stand. */
function drawFaults() {
  for (const message of all(form, ".fault")) message.remove();
  for (const field of all(form, "[aria-invalid]")) {
    field.removeAttribute("aria-invalid");
    field.removeAttribute("aria-describedby");
  }
  if (!faults.length) return [];
  const places = all(form, "[data-field], .field[data-scope]").filter(isActive).map((element) => ({ element, path: pathOf(element) }));
  const unplaced = [];
  for (const fault of faults) {
    const onPath = places.filter(({ path }) => startsWith(fault.path, path));
    const { element = form, path = [] } = onPath.reduce((a, b) => (b.path.length > (a.path?.length ?? 0) ? b : a), {});
    const rest = fault.path.slice(path.length).join("/");
    if (memberIndex(fault) !== null && path.length < 2) continue; // on another page
    const others = rest && element.matches("form, .member") && all(element, "[data-others] textarea").find((at) => partOf(at) === element);
    const text = wording(fault.detail, element);
    if (others) mark(others, `${rest}: ${text}`);
    else if (element === form) unplaced.push(text);
    else mark(element, text);
  }
  return unplaced;
}

/** The service speaks of fractions, and a field may show them as percentages. */
function wording(detail, field) {
  const [, most] = (field.dataset.number === "percent" && /^(?:This is a fraction, at most|The limit is) ([\d.]+):/.exec(detail)) || [];
  const [, sum] = (field.matches("owner-list") && /^The fractions add up to ([\d.]+):/.exec(detail)) || [];
  if (sum) return say("fault.owners", { sum: percent(Number(sum)) });
  return most ? say("fault.percent", { most: percent(Number(most)) }) : translated(detail).text;
}

export function mark(field, detail) {
  const host = field.closest(".field");
  let message = all(host, ":scope > .fault").find(({ textContent }) => textContent === detail);
  message ??= host.appendChild(make("p", { className: "fault error", id: `fault-${++count}` }, detail));
  if (field !== host) {
    field.setAttribute("aria-invalid", "true");
    field.setAttribute("aria-describedby", message.id);
  }
  field.closest("details")?.setAttribute("open", "");
}

form.addEventListener("drawn", drawFaults);
form.addEventListener("reordered", clearFaults);
