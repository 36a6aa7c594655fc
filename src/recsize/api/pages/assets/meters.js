// Meter files dropped together find their members, by the meter's id in the file or in its name.

import { $, linkButton, make, onFiles } from "./dom.js";
import { draft } from "./draft.js";
import { say } from "./language.js";
import { drawMembers, giveUpload, nameOf, showMember } from "./members.js";
import { discard, newUpload, settled } from "./uploads.js";

const HEAD_BYTES = 4096;
const LONG_ID = 10; // from this length on, an id is not found inside other text by chance

export const plainId = (text) => String(text).toUpperCase().replace(/[^\p{L}\p{N}]/gu, "");

function membersIn(text, { onlyLong = false } = {}) {
  const joined = plainId(text);
  const words = new Set([joined, ...text.toUpperCase().split(/[^\p{L}\p{N}]+/u)]);
  return draft.spec.members.filter(({ meter_id }) => {
    const id = plainId(meter_id ?? "");
    return id.length >= LONG_ID ? joined.includes(id) : id && !onlyLong && words.has(id);
  });
}

/** Each `{member, column}` that a file belongs to; none unless all that it says agrees. */
async function ownersOf({ file, read }) {
  const demands = read?.columns.filter(({ quantity }) => quantity === "demand") ?? [];
  const labelOf = ({ meter, name }) => meter ?? name;
  if (new Set(demands.map(labelOf)).size > 1) {
    const owners = demands.flatMap((c) => membersIn(labelOf(c)).map((member) => ({ member, column: c.name })));
    if (owners.length) return new Set(owners.map((o) => o.member)).size === owners.length ? owners : [];
  }
  const stated = demands.flatMap(({ meter }) => meter ?? []);
  const isStranger = (meter) => /\d{8}/.test(meter) && !membersIn(meter).length;
  const head = await file.slice(0, HEAD_BYTES).text();
  const found = new Set([
    ...[file.name, ...stated].flatMap((text) => membersIn(text)),
    ...membersIn(head, { onlyLong: true }),
  ]);
  return found.size === 1 && !stated.some(isStranger) ? [{ member: [...found][0] }] : [];
}

function showOwners(note, upload, owners) {
  const links = owners.flatMap(({ member }) => [" ", linkButton(nameOf(member), () => {
    const index = draft.spec.members.indexOf(member);
    if (index >= 0) showMember(index, { open: true }).querySelector(".more").focus();
  })]);
  const remark = upload.problem ? "meters.refused" : upload.read.warnings.length ? "meters.warned" : null;
  note.className = "";
  note.replaceChildren(make("strong", {}, upload.name), " →", ...links);
  if (remark) note.append(" ", make("span", { className: upload.problem ? "error" : "warning" }, say(remark)));
}

function give(note, upload, owners) {
  for (const { member, column } of owners) giveUpload(member, upload, column);
  showOwners(note, upload, owners);
}

function askOwner(note, upload) {
  let members = [];
  const select = make("select", {}, new Option());
  // Listed only when wanted: hundreds of files times hundreds of members would be slow.
  select.addEventListener("focus", () => {
    members = [...draft.spec.members];
    select.replaceChildren(new Option(), ...members.map((member) => new Option(nameOf(member))));
  });
  const assign = linkButton(say("meters.assign"), () => {
    if (select.selectedIndex < 1) return;
    give(note, upload, [{ member: members[select.selectedIndex - 1] }]);
    drawMembers();
    note.querySelector("button").focus();
  });
  const remove = linkButton(say("remove"), () => {
    discard(upload);
    note.remove();
  });
  note.className = "bar unassigned field";
  note.replaceChildren(make("label", {}, say("meters.whose", { name: upload.name }), select), assign, remove);
}

onFiles($("#meters"), async (files) => {
  const notes = files.map(({ name }) => make("li", { className: "hint unassigned field" }, `${name}: ${say("files.reading")}`));
  $("#meter-notes").append(...notes);
  for (const [index, file] of files.entries()) {
    const upload = newUpload(file);
    await settled();
    const owners = await ownersOf(upload);
    if (owners.length) give(notes[index], upload, owners);
    else askOwner(notes[index], upload);
  }
  drawMembers();
});
