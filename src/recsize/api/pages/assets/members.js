// The table of members. Only one page of it is in the document, so that any number stays quick.

import { chooseKind, fill } from "./binding.js";
import { $, all, make, onDrop, stamp } from "./dom.js";
import { changed, draft, newMember } from "./draft.js";
import { expand } from "./fields.js";
import { fieldName, say } from "./language.js";
import { attach, newUpload, settled, uploadsOf } from "./uploads.js";

const PAGE_SIZE = 25;
const rows = $("#member-rows");
const search = $("#pager input");
const opened = new WeakSet();
const removed = []; // with their places, the latest last
let page = 0;

export const nameOf = (member) => member.id ?? say("member.title", { number: draft.spec.members.indexOf(member) + 1 });
const rowAt = (index) => rows.querySelector(`:scope > [data-scope="${index}"]`);

export function drawMembers() {
  const { members } = draft.spec;
  const wanted = search.value.trim().toLowerCase();
  const found = [...members.keys()].filter((index) =>
    `${members[index].id ?? ""} ${members[index].meter_id ?? ""}`.toLowerCase().includes(wanted));
  const pages = Math.max(Math.ceil(found.length / PAGE_SIZE), 1);
  page = (page + pages) % pages;
  const shown = found.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE);
  rows.replaceChildren();
  shown.forEach(addRow);
  $("#pager").hidden = members.length <= PAGE_SIZE && !wanted;
  $("#pager > span").textContent = say("members.page", { page: page + 1, pages, count: found.length });
  $("#undo").hidden = !removed.length;
  $("#undo").textContent = say("members.undo", { name: removed.at(-1)?.member.id ?? "" });
  rows.dispatchEvent(new Event("drawn", { bubbles: true }));
}

export function startMembers() {
  removed.length = page = 0;
  search.value = "";
  drawMembers();
}

export function openMembers(indexes) {
  for (const index of indexes) opened.add(draft.spec.members[index]);
}

/** Turns to a member's page, and returns its row. */
export function showMember(index, { open = false } = {}) {
  if (open) openMembers([index]);
  search.value = "";
  page = Math.floor(index / PAGE_SIZE);
  drawMembers();
  return rowAt(index);
}

/** Makes a member's load that of its meter files, and adds one. Its bills give the year's total. */
export function giveUpload(member, upload, column = null) {
  const billed = member.load?.kind === "bills" && yearlyKwh(member.load);
  const load = chooseKind(member, ["load"], "file");
  if (column) load.column = column;
  if (billed) load.annual_kwh = billed;
  attach(load, upload);
  settled().then(() => dropExceededTotal(member));
}

function yearlyKwh({ annual_kwh, monthly_kwh, monthly_band_kwh }) {
  const months = monthly_kwh ?? monthly_band_kwh?.flatMap((bands) => Object.values(bands ?? {}));
  const parts = months ?? [annual_kwh];
  const isWhole = parts.length === (monthly_kwh ? 12 : monthly_band_kwh ? 36 : 1) && Array.from(parts).every(Number.isFinite);
  return isWhole && parts.reduce((sum, kwh) => sum + kwh);
}

/** Readings outrank a bill, which is of no use once they alone come to more. */
export function dropExceededTotal(member) {
  const { load } = member;
  if (load?.kind !== "file") return;
  const isOwn = ({ name, quantity }) => (load.column ? name === load.column : quantity === "demand");
  const measured = uploadsOf(load).reduce((sum, { read }) => sum + (read?.columns.find(isOwn)?.total_kwh ?? 0), 0);
  if (!(measured > load.annual_kwh)) return;
  delete load.annual_kwh;
  changed();
  const row = rowAt(draft.spec.members.indexOf(member));
  if (row) fill(row);
}

function addRow(index) {
  const member = draft.spec.members[index];
  const row = rows.appendChild(stamp("#member").firstElementChild);
  row.dataset.scope = index;
  row.setAttribute("aria-label", say("member.title", { number: index + 1 }));
  if (opened.has(member)) row.append(stamp("#member-details"));
  expand(row);
  const use = row.querySelector("[data-field='load/annual_kwh']").closest(".field");
  use.after(make("p", { className: "use" }));
  row.addEventListener("filled", () => showUse(row, member));
  fill(row);
  for (const terms of all(row, "details")) terms.open = all(terms, "input").some(({ value }) => value);

  const more = row.querySelector(".more");
  more.setAttribute("aria-expanded", opened.has(member));
  more.addEventListener("click", () => {
    if (!opened.delete(member)) opened.add(member);
    drawMembers();
    rowAt(index)?.querySelector(".more").focus();
  });
  row.querySelector(".remove").addEventListener("click", () => removeMember(index));
  onDrop(row, (files) => {
    for (const file of files) giveUpload(member, newUpload(file));
    showMember(index, { open: true });
  });
}

/** The table's cell takes a yearly total; a load of any other form is only summed up there. */
function showUse(row, { load }) {
  const cell = row.querySelector(".use");
  const months = load?.monthly_kwh ?? load?.monthly_band_kwh;
  const isYearly = !load || (load.kind === "bills" && !months);
  cell.hidden = isYearly;
  cell.previousElementSibling.hidden = !isYearly;
  cell.previousElementSibling.querySelector("input").placeholder = load ? "" : say("member.no_use");
  if (load?.kind === "file") {
    const uploads = uploadsOf(load);
    cell.textContent = say("member.files", { count: uploads.length });
    cell.classList.toggle("error", uploads.some(({ problem }) => problem));
  } else cell.textContent = say(months ? "member.by_month" : "member.series");
}

function removeMember(index) {
  const [member] = draft.spec.members.splice(index, 1);
  removed.push({ member, index });
  reordered();
  page = Math.min(page, Math.max(Math.ceil(draft.spec.members.length / PAGE_SIZE) - 1, 0));
  drawMembers();
  (rowAt(index)?.querySelector("input") ?? $("#undo")).focus();
}

function insertMember(index, member) {
  draft.spec.members.splice(index, 0, member);
  reordered();
  showMember(draft.spec.members.indexOf(member)).querySelector("input").focus();
}

/** Faults are known by a member's place, which has now changed. */
export function reordered() {
  changed();
  rows.dispatchEvent(new Event("reordered", { bubbles: true }));
}

const heads = all($("#member").content, "[data-field]").map(({ dataset }) => fieldName(dataset.field.split("/")));
$("#member-heads").append(...heads.map((text) => make("span", {}, text)));
$("#add-member").addEventListener("click", () => insertMember(draft.spec.members.length, newMember()));
$("#undo").addEventListener("click", () => {
  const { index, member } = removed.pop();
  insertMember(index, member);
});
$("#pager").addEventListener("click", ({ target }) => {
  if (!target.dataset.step) return;
  page += Number(target.dataset.step);
  drawMembers();
});
search.addEventListener("input", () => {
  page = 0;
  drawMembers();
});
document.addEventListener("uploads", () => {
  for (const row of rows.children) showUse(row, draft.spec.members[row.dataset.scope]);
});
