// The form: passes edits to the draft, takes another spec, and checks its own before it is sent.

import { Problem } from "./api.js";
import { faultOf, fill, isActive, othersOf, partOf, write, writeOthers } from "./binding.js";
import { $, all, onDrop } from "./dom.js";
import { PRESET, changed, draft, isEmpty } from "./draft.js";
import { clearFaults, mark, setFault } from "./faults.js";
import { expand, pathOf } from "./fields.js";
import "./file-box.js";
import { say } from "./language.js";
import { renameOwner } from "./lists.js";
import { startMembers } from "./members.js";
import "./sheet.js";
import { passOnRegion, regionsListed, showTown } from "./towns.js";
import { fileSeries, read, settled, uploadsOf } from "./uploads.js";

const form = $("#spec");
let isPressed = false;
let nameBefore = null; // of the member whose name is being edited

/** Puts another spec in the form, unless the user would rather keep what is there. */
export function replaceSpec(spec) {
  if (!isEmpty() && !confirm(say("draft.replace"))) return false;
  draft.spec = spec;
  changed();
  for (const notes of all(form, ".notes")) notes.replaceChildren();
  form.querySelector(":scope > section > [data-others]").open = false;
  clearFaults();
  startMembers();
  fill(form);
  return true;
}

/** The spec. Throws a Problem if the page can already tell that it is unfinished. */
export async function finishedSpec() {
  await settled();
  const errors = [];
  const refuse = (path, detail) => errors.push({ pointer: ["", ...path].join("/"), detail });
  for (const field of all(form, "[data-field]").filter(isActive)) {
    const detail = faultOf(field);
    if (detail) refuse(pathOf(field), detail);
  }
  for (const [series, path] of fileSeries(draft.spec)) {
    if (!uploadsOf(series).length) refuse(path, say("fault.no_file"));
    if (uploadsOf(series).some(({ file, problem }) => file && problem)) refuse(path, say("fault.refused_file"));
  }
  const { preset, site, incentive } = draft.spec;
  const needsRegion = preset || (incentive?.kind === "cacer" && !incentive.region);
  if (needsRegion && !site?.region) refuse(["site", "region"], say("fault.region"));
  if (errors.length) throw new Problem({ code: "invalid_spec", errors });
  if ($(".unassigned")) throw new Problem({ detail: say("fault.unassigned") });
  const unread = all(form, "[data-others] textarea").find((area) => area.dataset.fault);
  if (unread) {
    mark(unread, unread.dataset.fault);
    throw new Problem({ detail: say("fault.summary") });
  }
  return draft.spec;
}

/** The preset is Italy's. */
function followCountry() {
  if ((draft.spec.site?.country ?? "IT").toUpperCase() === "IT" || draft.spec.preset !== PRESET) return;
  delete draft.spec.preset;
  delete draft.spec.site.region;
  changed();
  fill(form);
}

function editOthers(area) {
  try {
    writeOthers(partOf(area), area.value);
    delete area.dataset.fault;
    clearFaults();
  } catch (error) {
    area.dataset.fault = say("fault.json", { reason: error.message });
    mark(area, area.dataset.fault);
  }
}

/** Worked out only when it can be seen, since it may hold years of readings. */
function showOthers(details) {
  const area = details.querySelector("textarea");
  if (!details.open) delete area.dataset.fault;
  else if (!area.dataset.fault) area.value = othersOf(partOf(details));
}

/** A message moves what is below it, so shown during a click it would take the button from under it. */
function afterClick(action) {
  if (isPressed) addEventListener("pointerup", () => setTimeout(action), { once: true });
  else action();
}

for (const type of ["pointerdown", "pointerup", "pointercancel"]) {
  addEventListener(type, () => (isPressed = type === "pointerdown"), true);
}
form.addEventListener("input", ({ target }) => {
  if (!target.matches("[data-field], [data-one-of]")) return;
  write(target);
  setFault(target, null);
  if (target.matches("select")) passOnRegion();
  if (target.matches("select")) all(partOf(target), "[data-others]").forEach(showOthers);
});
form.addEventListener("change", ({ target }) => {
  if (target.matches("[data-others] textarea")) editOthers(target);
  if (!target.matches("input[data-field]")) return;
  afterClick(() => target.isConnected && faultOf(target) && setFault(target, faultOf(target)));
  const path = pathOf(target).join("/");
  if (target.dataset.field === "id") {
    renameOwner(nameBefore, target.value.trim());
    nameBefore = target.value.trim();
  }
  if (path === "site/country") followCountry();
  if (path.startsWith("site/")) showTown();
  if (path === "site/timezone") {
    const uploads = new Set([...fileSeries(draft.spec)].flatMap(([series]) => uploadsOf(series)));
    [...uploads].filter(({ onSiteClock }) => onSiteClock).forEach(read);
  }
});
form.addEventListener("focusin", ({ target }) => {
  if (target.dataset.field === "id") nameBefore = target.value.trim();
});
form.addEventListener("toggle", ({ target }) => target.matches("[data-others]") && showOthers(target), true);
// Enter in a cell of the table is a habit from spreadsheets, and must not start a study.
form.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches("#members input:not([type=file])")) event.preventDefault();
});
// The browser would leave the page to show a file that is dropped beside the mark.
document.addEventListener("dragover", (event) => event.preventDefault());
onDrop(document, () => {});

expand(form);
startMembers();
fill(form);
regionsListed.then(() => {
  const region = $("[data-field='site/region']");
  region.querySelector(".as-given")?.remove();
  region.value = draft.spec.site?.region ?? "";
});
