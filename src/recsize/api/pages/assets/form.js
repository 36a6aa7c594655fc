// The form: builds its repeated fields, keeps the list of members, and holds a spec.

import { fillPart, readPart, showChosen } from "./binding.js";
import { showFault } from "./faults.js";
import "./file-box.js";

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

export const form = document.querySelector("#spec");
const members = form.querySelector("#members");

const stamp = (id) => document.importNode(document.querySelector(id).content, true);

/** The spec, or null after showing what stands in the way of reading it. */
export async function readSpec() {
  await Promise.all([...form.querySelectorAll("file-box")].map((box) => box.settled));
  let readable = true;
  const refuse = (field, detail) => {
    readable = false;
    showFault(field, detail);
  };
  const spec = readPart(form, refuse);
  spec.members = [...members.children].map((member) => readPart(member, refuse));
  return readable ? spec : null;
}

export function fillSpec({ members: list, ...rest }) {
  fillPart(form, rest);
  members.replaceChildren();
  list.forEach(addMember);
}

function addMember(value) {
  const member = members.appendChild(stamp("#member").firstElementChild);
  complete(member);
  fillPart(member, value);
  member.querySelector(".remove").addEventListener("click", () => {
    member.remove();
    numberMembers();
  });
  numberMembers();
  return member;
}

function numberMembers() {
  [...members.children].forEach((member, index) => {
    member.dataset.scope = index;
    member.querySelector("legend").textContent = `Member ${index + 1}`;
  });
}

/** Builds the fields that the page's markup only names. */
function complete(part) {
  for (const price of part.querySelectorAll("[data-price]")) {
    price.append(stamp("#price"));
    price.className = "field row";
    price.dataset.choice = "";
    price.querySelector("span").textContent = price.dataset.price;
    if ("noDefault" in price.dataset) price.querySelector("option").remove();
  }
  for (const grid of part.querySelectorAll("[data-months]")) {
    MONTHS.forEach((month, index) => {
      const input = document.createElement("input");
      const field = [index, grid.dataset.months].join("/").replace(/\/$/, "");
      Object.assign(input.dataset, { field, number: "large", required: "" });
      grid.appendChild(document.createElement("label")).append(month, input);
    });
    grid.addEventListener("paste", spreadOverMonths);
  }
}

/** Lets twelve cells copied from a spreadsheet fill the twelve months. */
function spreadOverMonths(event) {
  const values = event.clipboardData.getData("text").trim().split(/[\t\r\n;]+/);
  if (values.length !== MONTHS.length) return;
  event.preventDefault();
  event.currentTarget.querySelectorAll("input").forEach((input, at) => (input.value = values[at]));
}

/** Files dropped anywhere on a member are that member's meter files. */
function takeDrop(event) {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault(); // or the browser would leave the page to show the file
  const target = event.target.closest("file-box, [data-scope=weather], .member");
  const box = target?.matches("file-box") ? target : target?.querySelector("file-box");
  if (!box) return;
  const chooser = box.closest("[data-choice]").querySelector("[data-chooser]");
  chooser.value = "file";
  showChosen(chooser);
  box.add(event.dataTransfer.files);
}

const newMember = () => ({ load: { kind: "bills" } });

complete(form);
fillSpec({ members: [newMember(), newMember()] });
form.addEventListener("change", ({ target }) => {
  if (target.matches("[data-chooser]")) showChosen(target);
  if (target.id === "timezone") {
    for (const box of form.querySelectorAll("file-box[data-quantity]")) box.readAgain();
  }
});
form.querySelector("#add-member").addEventListener("click", () => {
  addMember(newMember()).querySelector("input").focus();
});
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", takeDrop);
