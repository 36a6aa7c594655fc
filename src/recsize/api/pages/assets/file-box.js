// <file-box>: uploads the files dropped on it, and says what the service understood of each.

import { call, callJson } from "./api.js";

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
    this.querySelector(".settle").addEventListener("change", ({ target: { name, value } }) => {
      for (const upload of this.#uploads) {
        if (!dependsOn(upload, name)) continue;
        upload.settings[name] = value;
        this.#enqueue(upload);
      }
    });
    this.#draw();
  }

  disconnectedCallback() {
    this.value = null;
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
    const chosen = this.#settingFields().filter((field) => field.value);
    for (const file of files) {
      const upload = { file, settings: Object.fromEntries(chosen.map((f) => [f.name, f.value])) };
      this.#uploads.add(upload);
      this.#enqueue(upload);
    }
  }

  /** Stamps with no offset depend on the time zone, so a new zone needs a new reading. */
  readAgain() {
    for (const upload of this.#uploads) this.#enqueue(upload);
  }

  /** Replaces a file's reading with a new one, or with none if the file was removed. */
  #enqueue(upload) {
    this.#queue = this.#queue.then(async () => {
      await discard(upload);
      if (!this.#uploads.has(upload)) return;
      this.#draw();
      const settings = { ...upload.settings };
      if (this.dataset.quantity) settings.timezone ||= document.querySelector("#timezone").value;
      const query = new URLSearchParams(Object.entries(settings).filter(([, value]) => value));
      try {
        upload.read = await callJson(`v1/files?${query}`, { method: "POST", body: upload.file });
      } catch (problem) {
        upload.problem = problem;
      }
      this.#draw();
    });
  }

  #settingFields() {
    return [...this.querySelectorAll(".settle [name]")];
  }

  #remove(upload) {
    this.#uploads.delete(upload);
    this.#enqueue(upload);
    this.#draw();
  }

  #draw() {
    const uploads = [...this.#uploads];
    this.querySelector("ul").replaceChildren(...uploads.map((upload) => this.#item(upload)));
    for (const field of this.#settingFields()) {
      if (!uploads.length) field.value = "";
      field.parentElement.hidden = !field.value && !uploads.some((up) => dependsOn(up, field.name));
    }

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

/** Whether a setting bears on a file: the service's messages name it, or it is already in use. */
function dependsOn({ settings, read, problem }, name) {
  const messages = [problem?.message, ...(read?.warnings.map(({ detail }) => detail) ?? [])];
  return name in settings || messages.some((message) => message?.includes(`\`${name}\``));
}

/** Forgets a file's reading, and deletes it from the service unless a running job needs it. */
async function discard(upload) {
  const id = upload.read?.id;
  upload.read = upload.problem = null;
  if (id) await call(`v1/files/${id}`, { method: "DELETE" }).catch(() => {});
}

function describe({ name, quantity, start, end, step_minutes, missing_fraction, total_kwh }) {
  const period = date.formatRange(new Date(start), new Date(end));
  const facts = [quantity.replaceAll("_", " "), period, `every ${step_minutes} min`];
  if (total_kwh !== null) facts.push(`${number.format(total_kwh)} kWh`);
  if (missing_fraction > 0) facts.push(`${Math.ceil(100 * missing_fraction)}% missing`);
  return `${name}: ${facts.join(", ")}`;
}

customElements.define("file-box", FileBox);
