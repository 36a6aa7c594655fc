// <price-list> and <owner-list>: fields whose rows are added and removed.

import { fill, partOf } from "./binding.js";
import { all, linkButton, make, stamp } from "./dom.js";
import { changed, draft, isRecord, put, remove, valueAt } from "./draft.js";
import { expand, pathOf } from "./fields.js";
import { fieldName, say } from "./language.js";

class ListField extends HTMLElement {
  draw() {
    const title = make("legend", {}, fieldName(pathOf(this)));
    this.replaceChildren(make("fieldset", {}, title, ...this.rows(valueAt(pathOf(this))), ...this.footer()));
    expand(this);
  }

  /** Stores the new rows, and leaves the keyboard in the last one or on the button that adds one. */
  store(rows, focused = ":scope > fieldset > :last-child button") {
    if (Object.keys(rows).length) put(draft.spec, pathOf(this), rows);
    else remove(draft.spec, pathOf(this));
    changed();
    fill(partOf(this));
    this.dispatchEvent(new Event("reordered", { bubbles: true }));
    all(this, focused).at(-1).focus();
  }
}

class PriceList extends ListField {
  rows(points) {
    return (Array.isArray(points) ? points : []).map((_, index) => {
      const row = stamp("#price-point").firstElementChild;
      row.dataset.scope = index;
      row.append(linkButton(say("remove"), () => this.store(points.toSpliced(index, 1))));
      return row;
    });
  }

  footer() {
    const add = () => this.store([...(valueAt(pathOf(this)) ?? []), {}], "[data-field=kw]");
    const hint = valueAt(pathOf(this)) ? make("p", { className: "hint" }, say("quote.hint")) : make("p", { className: "hint default" });
    return [hint, make("div", {}, linkButton(say("quote.add"), add))];
  }
}

class OwnerList extends ListField {
  rows(owners) {
    return Object.keys(isRecord(owners) ? owners : {}).map((id) => {
      const share = make("input", { autocomplete: "off" });
      Object.assign(share.dataset, { field: "", key: id, number: "percent", required: "" });
      const others = () => Object.fromEntries(this.#entries().filter(([owner]) => owner !== id));
      const label = make("label", {}, say("owners.share", { name: id }), share);
      return make("div", { className: "bar" }, make("div", { className: "field" }, label), linkButton(say("remove"), () => this.store(others())));
    });
  }

  footer() {
    const select = make("select", {}, new Option());
    // Listed only when wanted, since names change and there may be thousands.
    select.addEventListener("focus", () => {
      const taken = new Set(this.#entries().map(([id]) => id));
      const ids = draft.spec.members.map(({ id }) => id).filter((id) => id && !taken.has(id));
      select.replaceChildren(new Option(), ...ids.map((id) => new Option(id, id)));
    });
    const add = linkButton(say("owners.add"), () => {
      if (!select.value) return select.focus();
      const left = 1 - this.#entries().reduce((sum, [, share]) => sum + (Number(share) || 0), 0);
      const share = Math.max(Number(left.toFixed(6)), 0);
      this.store(Object.fromEntries([...this.#entries(), [select.value, share]]), "input");
    });
    return [make("p", { className: "hint" }, say("owners.hint")), make("div", { className: "bar" }, make("label", {}, say("owners.choose"), select), add)];
  }

  #entries() {
    return Object.entries(valueAt(pathOf(this)) ?? {});
  }
}

/** Owners are known by name, so they follow a member that is renamed. */
export function renameOwner(before, after) {
  if (!before || !after || draft.spec.members.some(({ id }) => id === before)) return;
  for (const { ownership } of draft.spec.members) {
    const owners = ownership?.owners;
    if (!isRecord(owners) || !Object.hasOwn(owners, before) || Object.hasOwn(owners, after)) continue;
    ownership.owners = Object.fromEntries(Object.entries(owners).map(([id, share]) => [id === before ? after : id, share]));
  }
  changed();
  for (const list of all(document, "owner-list:has(input)")) fill(partOf(list));
}

customElements.define("price-list", PriceList);
customElements.define("owner-list", OwnerList);
