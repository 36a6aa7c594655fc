// Moves values between a spec and the fields that stand for it. A part is the form or one member.

const isObject = (value) => typeof value === "object" && value !== null;

/** The keys that lead to an element's value, from `part` or from the spec's root. */
export function pathOf(element, part = null) {
  const steps = [element.dataset.field];
  for (let at = element; at !== part; at = at.parentElement) steps.unshift(at.dataset.scope);
  return steps.flatMap((step) => (step ? step.split("/") : []));
}

/** Whether an element belongs to the options now chosen. */
export const isActive = (element) => !element.closest("[hidden]");

export function showChosen(chooser) {
  for (const option of chooser.closest("[data-choice]").querySelectorAll(":scope > [data-when]")) {
    option.hidden = option.dataset.when !== chooser.value;
  }
}

/** The part's value. What cannot be read is passed to `refuse` with its field. */
export function readPart(part, refuse) {
  const [others] = own(part, "[data-others]");
  const value = readJson(others, refuse);
  for (const field of own(part, "[data-field]").filter(isActive)) {
    const entry = readField(field, refuse);
    if (entry !== undefined) put(value, pathOf(field, part), entry);
  }
  return value;
}

/** Fills the part's fields. What has no field of its own goes, as JSON, among the others. */
export function fillPart(part, value) {
  const rest = structuredClone(value);
  for (const field of own(part, "[data-field], [data-chooser]")) {
    const path = pathOf(field, part);
    if (field.dataset.field) {
      fillField(field, isActive(field) ? take(rest, path) : undefined);
    } else {
      const holder = path.reduce((at, key) => at?.[key], value);
      fillField(field, [...field.options].find((option) => holder?.[option.value])?.value);
    }
    if ("chooser" in field.dataset) showChosen(field);
  }
  const [others] = own(part, "[data-others]");
  others.value = Object.keys(rest).length ? JSON.stringify(rest) : "";
}

function own(part, selector) {
  return [...part.querySelectorAll(selector)].filter((at) => at.closest("form, .member") === part);
}

function fillField(field, value) {
  if (field.matches("select") && value === undefined) field.selectedIndex = 0;
  else field.value = value ?? "";
}

function readField(field, refuse) {
  if (field.matches("file-box")) return field.fileIds(refuse);
  const text = field.value.trim();
  if (text === "" && "required" in field.dataset) refuse(field, "Enter a number.");
  if (text === "") return undefined;
  return "number" in field.dataset ? readNumber(field, text, refuse) : text;
}

/** Takes a point or a comma before decimals, so "2.700" kWh has two readings and is refused. */
function readNumber(field, text, refuse) {
  const number = Number(text.replace(",", ".").replace("−", "-"));
  if (!/^[-−]?(\d+[.,]?\d*|[.,]\d+)$/.test(text)) {
    refuse(field, "Enter a number, with no unit and no thousands separator.");
  } else if (field.dataset.number === "large" && /^[1-9]\d{0,2}[.,]\d{3}$/.test(text)) {
    const decimal = /0$/.test(text) ? number : `${text}0`;
    refuse(field, `${text} can be read two ways: write ${text.replace(/[.,]/, "")} or ${decimal}.`);
  }
  return number;
}

function readJson(field, refuse) {
  try {
    const value = JSON.parse(field.value.trim() || "{}");
    if (isObject(value) && !Array.isArray(value)) return value;
    refuse(field, "Write a JSON object, in curly brackets.");
  } catch (error) {
    refuse(field, `This is not JSON: ${error.message}`);
  }
  return {};
}

function put(holder, [key, ...deeper], value) {
  if (!deeper.length) {
    holder[key] = value;
    return;
  }
  if (!isObject(holder[key])) holder[key] = /^\d+$/.test(deeper[0]) ? [] : {};
  put(holder[key], deeper, value);
}

/** Removes and returns the value at a path, with any holder that this leaves empty. */
function take(holder, [key, ...deeper]) {
  if (!isObject(holder)) return undefined;
  const value = deeper.length ? take(holder[key], deeper) : holder[key];
  const emptied = isObject(holder[key]) && !Object.keys(holder[key]).length;
  if (!deeper.length || emptied) delete holder[key];
  return value;
}
