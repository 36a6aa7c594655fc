// <file-box>: uploads the files dropped on it, and says what the service understood of each.

import { callJson } from "./api.js";

const number = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const date = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium" });

class FileBox extends HTMLElement {
  #uploads = new Set();
  #queue = Promise.resolve();

  connectedCallback() {
    if (this.childElementCount) return;
    this.append(document.querySelector("#file-box").content.cloneNode(true));
    this.querySelector(".drop span").textContent = this.dataset.prompt;
    const picker = this.querySelector("[type=file]");
    picker.addEventListener("change", () => {
      this.add(picker.files);
      picker.value = "";
    });
    this.querySelector(".settle").addEventListener("change", () => {
      for (const upload of this.#uploads) if (upload.problem) this.#enqueue(upload);
    });
  }

  /** Resolves once every file given so far has been read or refused. */
  get settled() {
    return this.#queue;
  }

  /** A filled-in spec brings no files, so any value empties the box. */
  set value(_) {
    for (const upload of this.#uploads) this.#remove(upload);
  }

  fileIds(refuse) {
    const uploads = [...this.#uploads];
    if (!uploads.length) refuse(this, "Add at least one file.");
    if (uploads.some((upload) => upload.problem)) refuse(this, "Settle or remove the refused files.");
    return uploads.map((upload) => upload.read?.id);
  }

  add(files) {
    for (const file of files) {
      const upload = { file };
      this.#uploads.add(upload);
      this.#enqueue(upload);
    }
  }

  /** Stamps with no offset depend on the time zone, so a new zone needs a new reading. */
  readAgain() {
    for (const upload of this.#uploads) this.#enqueue(upload, upload.settings);
  }

  #enqueue(upload, settings = this.#settings()) {
    this.#queue = this.#queue.then(async () => {
      Object.assign(upload, { settings, read: null, problem: null });
      this.#draw();
      const query = new URLSearchParams(settings);
      const timezone = document.querySelector("#timezone").value.trim();
      if (timezone && this.dataset.quantity && !query.has("timezone")) query.set("timezone", timezone);
      try {
        upload.read = await callJson(`v1/files?${query}`, { method: "POST", body: upload.file });
      } catch (problem) {
        upload.problem = problem;
      }
      this.#draw();
    });
  }

  #settings() {
    const chosen = [...this.querySelectorAll(".settle [name]")].filter((field) => field.value);
    return chosen.map((field) => [field.name, field.value]);
  }

  #remove(upload) {
    this.#uploads.delete(upload);
    this.#draw();
  }

  #draw() {
    const uploads = [...this.#uploads];
    this.querySelector("ul").replaceChildren(...uploads.map((upload) => this.#item(upload)));
    this.querySelector(".settle").hidden = !uploads.some((upload) => upload.problem);

    const columns = uploads.flatMap((upload) => upload.read?.columns ?? []);
    const names = new Set(columns.filter((c) => c.quantity === this.dataset.quantity).map((c) => c.name));
    const select = this.querySelector(".column select");
    const chosen = select.value;
    const options = ["", ...names].map((name) => new Option(name, name, false, name === chosen));
    select.replaceChildren(...options);
    this.querySelector(".column").hidden = names.size < 2;
  }

  #item(upload) {
    const item = document.createElement("li");
    const add = (tag, textContent, className = "") =>
      item.appendChild(Object.assign(document.createElement(tag), { textContent, className }));
    add("strong", upload.file.name);
    const remove = add("button", "Remove", "remove");
    remove.type = "button";
    remove.addEventListener("click", () => this.#remove(upload));
    if (upload.problem) add("p", upload.problem.message, "error");
    else if (!upload.read) add("p", "Reading…", "hint");
    for (const column of upload.read?.columns.slice(0, 6) ?? []) add("p", describe(column), "hint");
    for (const warning of upload.read?.warnings ?? []) add("p", warning.detail, "warning");
    return item;
  }
}

function describe({ name, quantity, start, end, step_minutes, missing_fraction, total_kwh }) {
  const period = date.formatRange(new Date(start), new Date(end));
  const facts = [quantity.replaceAll("_", " "), period, `every ${step_minutes} min`];
  if (total_kwh !== null) facts.push(`${number.format(total_kwh)} kWh`);
  if (missing_fraction > 0) facts.push(`${Math.ceil(100 * missing_fraction)}% missing`);
  return `${name}: ${facts.join(", ")}`;
}

customElements.define("file-box", FileBox);
