// Members from a spreadsheet, pasted or chosen as a file.

import { callJson } from "./api.js";
import { $, linkButton, make, onFiles } from "./dom.js";
import { draft, isBlank } from "./draft.js";
import { language, say } from "./language.js";
import { dropExceededTotal, reordered, startMembers } from "./members.js";
import { translated } from "./messages.js";
import { plainId } from "./meters.js";

const note = (className, ...content) => make("li", { className }, ...content);

async function readSheet(body, decimal = null) {
  const notes = $("#sheet-notes");
  notes.replaceChildren(note("hint", say("files.reading")));
  try {
    const query = new URLSearchParams({ lang: language, ...(decimal && { decimal }) });
    const { members, warnings } = await callJson(`v1/members?${query}`, { method: "POST", body });
    const counts = merge(members);
    notes.replaceChildren(note("", say("sheet.read", counts)), ...warnings.map(({ detail }) => note("warning", detail)));
  } catch (problem) {
    const faults = problem.errors?.length ? problem.errors.map(({ detail }) => detail) : [problem.message];
    notes.replaceChildren(note("error", say("sheet.refused")), ...faults.map((text) => note("error", translated(text).text)));
    if (faults.some((text) => text.includes("`decimal`"))) {
      const choice = (mark) => linkButton(say(`sheet.${mark}`), () => readSheet(body, mark));
      notes.append(note("", choice("comma"), " ", choice("point")));
    }
  }
}

/** A row changes the member with its name or its meter, and otherwise adds one. */
function merge(rows) {
  const members = draft.spec.members.filter((member) => !isBlank(member));
  const byName = new Map(members.map((member) => [member.id, member]));
  const byMeter = new Map(members.filter((m) => m.meter_id).map((member) => [plainId(member.meter_id), member]));
  const before = members.length;
  const taken = new Set();
  for (const row of rows) {
    const known = byName.get(row.id) ?? (row.meter_id && byMeter.get(plainId(row.meter_id)));
    if (!known || taken.has(known)) members.push(row);
    else {
      taken.add(known);
      if (known.load && known.load.kind !== "bills") {
        if (row.load?.annual_kwh) known.load.annual_kwh = row.load.annual_kwh;
        dropExceededTotal(known);
        delete row.load;
      } else if (row.load && known.load?.profile) row.load.profile ??= known.load.profile;
      Object.assign(known, row);
    }
  }
  draft.spec.members = members;
  reordered();
  startMembers();
  return { added: members.length - before, updated: taken.size };
}

// Rows pasted anywhere among the members are a table, and never one long name.
$("#members").addEventListener("paste", (event) => {
  const text = event.clipboardData.getData("text");
  const isTable = event.target.closest("#sheet") || (/[\t\n]/.test(text.trim()) && event.target.closest(".cells"));
  if (!isTable) return;
  event.preventDefault();
  readSheet(text);
});
$("#sheet textarea").addEventListener("change", ({ target }) => target.value.trim() && readSheet(target.value));
onFiles($("#sheet"), async (files) => {
  for (const file of files) await readSheet(file);
});
$("#template").href = `assets/members-${language}.csv`;
