// <file-box>: takes the files of a series, and says what the service understood of each.

import { isActive } from "./binding.js";
import { all, linkButton, make, onFiles, stamp } from "./dom.js";
import { valueAt } from "./draft.js";
import { expand, pathOf } from "./fields.js";
import { locale, optionName, say, whole } from "./language.js";
import { translated } from "./messages.js";
import { attach, describe, detach, newUpload, read, uploadsOf } from "./uploads.js";
import { fileWarning } from "./warnings.js";

const MOST_COLUMNS_SHOWN = 6;
const date = new Intl.DateTimeFormat(locale, { dateStyle: "medium" });

class FileBox extends HTMLElement {
  get #series() {
    return valueAt(pathOf(this));
  }

  draw() {
    if (!isActive(this)) return;
    if (!this.childElementCount) this.#build();
    const uploads = uploadsOf(this.#series);
    uploads.forEach(describe);
    this.querySelector("ul").replaceChildren(...uploads.map((upload) => this.#item(upload)));
    for (const field of all(this, ".settle [name]")) {
      const bearing = uploads.filter((upload) => dependsOn(upload, field.name));
      if (field !== document.activeElement) field.value = bearing.find((up) => up.settings[field.name])?.settings[field.name] ?? "";
      field.closest(".field").hidden = !bearing.length && field !== document.activeElement;
    }

    const columns = uploads.flatMap((upload) => upload.read?.columns ?? []);
    const chosen = this.#series.column ?? "";
    const names = columns.filter((c) => c.quantity === this.dataset.quantity).map((c) => c.name);
    const options = [...new Set(["", chosen, ...names])];
    this.querySelector(".column select").replaceChildren(...options.map((n) => new Option(n, n, false, n === chosen)));
    this.querySelector(".column").hidden = new Set(names).size < 2 && !chosen;
  }

  #build() {
    this.append(stamp("#file-box"));
    expand(this);
    this.querySelector(".drop span").textContent = say(this.dataset.prompt);
    onFiles(this, (files) => {
      const settings = Object.fromEntries(all(this, ".settle [name]").filter((f) => f.value).map((f) => [f.name, f.value]));
      for (const file of files) attach(this.#series, newUpload(file, settings, "quantity" in this.dataset));
      this.draw();
    });
    this.querySelector(".settle").addEventListener("change", ({ target: { name, value } }) => {
      for (const upload of uploadsOf(this.#series).filter((each) => dependsOn(each, name))) {
        upload.settings[name] = value;
        read(upload);
      }
    });
  }

  #item(upload) {
    const remove = linkButton(say("remove"), () => {
      detach(this.#series, upload);
      this.draw();
      this.querySelector("[type=file]").focus();
    });
    const line = (className, text) => make("p", { className }, text);
    const { columns = [], warnings = [] } = upload.read ?? {};
    const own = columns.filter(({ name }) => name === this.#series.column);
    return make(
      "li", {}, make("strong", {}, upload.name), " ", remove,
      ...(upload.problem ? [line("error", translated(upload.problem.message).text)] : []),
      ...(upload.problem || upload.read ? [] : [line("hint", say("files.reading"))]),
      ...(own.length ? own : columns).slice(0, MOST_COLUMNS_SHOWN).map((column) => line("hint", summary(column))),
      ...warnings.map(fileWarning),
    );
  }
}

/** Whether a setting bears on a file: the service's messages name it, or it is already in use. */
function dependsOn({ file, settings, read, problem }, name) {
  const messages = [problem?.message, ...(read?.warnings.map(({ detail }) => detail) ?? [])];
  return file && (name in settings || messages.some((message) => message?.includes(`\`${name}\``)));
}

function summary({ name, quantity, start, end, step_minutes, missing_fraction, total_kwh }) {
  const period = date.formatRange(new Date(start), new Date(end));
  const facts = [optionName(["quantity"], quantity), period, say("files.step", { minutes: step_minutes })];
  if (total_kwh !== null) facts.push(`${whole(total_kwh)} kWh`);
  if (missing_fraction > 0) facts.push(say("files.missing", { percent: Math.ceil(100 * missing_fraction) }));
  return (name === quantity ? "" : `${name}: `) + facts.join(", ");
}

customElements.define("file-box", FileBox);
document.addEventListener("uploads", () => all(document, "file-box").forEach((box) => box.draw()));
