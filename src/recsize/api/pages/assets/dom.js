// Small ways to find and make elements. Text is always set as text, never as markup.

export const $ = (selector) => document.querySelector(selector);
export const all = (root, selector) => [...root.querySelectorAll(selector)];
export const stamp = (template) => document.importNode($(template).content, true);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export const linkButton = (text, onclick) => make("button", { type: "button", className: "link", onclick }, text);

export function saveAs(blob, name) {
  make("a", { href: URL.createObjectURL(blob), download: name }).click();
}

/** Calls `take` with the files dropped on `zone`, or chosen in its file input. */
export function onFiles(zone, take) {
  const picker = zone.querySelector("[type=file]");
  picker.addEventListener("change", () => {
    take([...picker.files]);
    picker.value = "";
  });
  onDrop(zone, take);
}

export function onDrop(zone, take) {
  zone.addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    event.stopPropagation();
    take([...event.dataTransfer.files]);
  });
}
