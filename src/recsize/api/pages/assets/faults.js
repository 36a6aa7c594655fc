// Shows each fault beside the field it is about.

import { isActive, pathOf } from "./binding.js";

let count = 0;

export function clearFaults(form) {
  for (const message of form.querySelectorAll(".fault")) message.remove();
  for (const field of form.querySelectorAll("[aria-invalid]")) {
    field.removeAttribute("aria-invalid");
    field.removeAttribute("aria-describedby");
  }
}

export function showFault(field, detail) {
  const host = field.closest(".field");
  let message = [...host.querySelectorAll(":scope > .fault")].find((m) => m.textContent === detail);
  if (!message) {
    message = host.appendChild(document.createElement("p"));
    Object.assign(message, { className: "fault error", id: `fault-${++count}`, textContent: detail });
  }
  if (field !== host) {
    field.setAttribute("aria-invalid", "true");
    field.setAttribute("aria-describedby", message.id);
  }
  field.closest("details")?.setAttribute("open", "");
}

/** Shows a fault of the spec at the deepest field or group on its pointer's path. */
export function showFaultAt(form, { pointer, detail }) {
  const keys = pointer.split("/").slice(1);
  let nearest = { element: form, depth: 0 };
  for (const element of form.querySelectorAll("[data-field], .field[data-scope]")) {
    const path = pathOf(element);
    const onPath = isActive(element) && path.every((key, index) => key === keys[index]);
    if (onPath && path.length > nearest.depth) nearest = { element, depth: path.length };
  }
  const rest = keys.slice(nearest.depth).join("/");
  if (rest && nearest.element.matches("form, .member")) {
    const others = nearest.element.querySelectorAll("[data-others]");
    showFault(others[others.length - 1], `${rest}: ${detail}`);
  } else if (nearest.element === form) {
    form.querySelector("#problem").append(` ${detail}`);
  } else {
    showFault(nearest.element, detail);
  }
}

export function goToFirstFault(form) {
  form.querySelector("[aria-invalid]")?.focus({ preventScroll: true });
  form.querySelector(".fault")?.scrollIntoView({ block: "center" });
}
