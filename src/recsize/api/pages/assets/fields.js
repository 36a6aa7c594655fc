// Turns a line of markup into a labelled field, whose texts are found by its path.
//
//   data-scope, data-field  keys of the spec, with / between; a field's path starts with the scopes around it
//   data-number             a number: plain, "large" if 2.700 may mean thousands, or "percent" for a fraction
//   data-required           must be filled in if the object that holds it exists; "together" if that object is optional
//   data-usual              the placeholder, where the default cannot be asked of the service
//   data-key                a last key of the path that is a user's text, and may hold a /
//   class "default"         says in words what is taken if the value at its path is left out
//   data-kind               the `kind` that this object gets, if the field has to create it
//   data-options            a select's values; "-" leaves the field out
//   data-choice, data-when  shows the part that its `kind` select, or its data-one-of select, names
//   data-price, data-months the fields of a price, or of twelve months

import { all, make, stamp } from "./dom.js";
import { decimal, fieldName, locale, optionName, translate } from "./language.js";

const month = new Intl.DateTimeFormat(locale, { month: "short" }).format;
export const MONTHS = Array.from({ length: 12 }, (_, index) => month(new Date(2025, index, 15)));

/** The keys that lead from the spec's root to an element's value. */
export function pathOf(element) {
  const steps = [element.dataset.field];
  for (let at = element; at; at = at.parentElement) steps.unshift(at.dataset.scope);
  return [...steps.flatMap((step) => (step ? step.split("/") : [])), ...("key" in element.dataset ? [element.dataset.key] : [])];
}

export const textIn = (input, number) => decimal(number * (input.dataset.number === "percent" ? 100 : 1));

/** Completes new markup, which must already stand in its place. */
export function expand(root) {
  for (const price of all(root, "[data-price]")) {
    price.append(stamp("#price"));
    price.className = "field row";
    price.dataset.choice = "";
  }
  all(root, "[data-field], [data-one-of], [name]").filter((at) => !at.closest("label")).forEach(label);
  all(root, "[data-months]").forEach(addMonths);
  translate(root);
}

function label(control) {
  const { options, oneOf } = control.dataset;
  const path = control.name ? ["upload", control.name] : [...pathOf(control), ...(oneOf ? [oneOf] : [])];
  if (path.at(-1) === "kind") path.pop();
  for (const option of options?.split(" ") ?? []) {
    const value = option === "-" ? "" : option;
    control.add(new Option(optionName(path, value), value));
  }
  if (!options) control.autocomplete = "off";
  const field = make("div", { className: `field ${control.className}` });
  control.replaceWith(field);
  control.className = "";
  field.append(make("label", {}, make("span", {}, fieldName(path)), control));
}

function addMonths(grid) {
  const inner = grid.dataset.months ? [grid.dataset.months] : [];
  grid.className = "field";
  grid.append(make("legend", {}, fieldName([...pathOf(grid), ...inner])));
  MONTHS.forEach((name, index) => {
    const input = make("input");
    Object.assign(input.dataset, { field: [index, ...inner].join("/"), number: "large", required: "" });
    grid.append(make("label", {}, name, input));
  });
  grid.addEventListener("paste", spreadOverMonths);
}

/** Lets twelve cells copied from a spreadsheet fill the twelve months. */
function spreadOverMonths(event) {
  const values = event.clipboardData.getData("text").trim().split(/[\t\r\n;]+/);
  if (values.length !== MONTHS.length) return;
  event.preventDefault();
  all(event.currentTarget, "input").forEach((input, index) => {
    input.value = values[index];
    input.dispatchEvent(new Event("input", { bubbles: true }));
  });
}
