// Calls the public API, and asks for a key when it answers 401.

import { say } from "./language.js";

const KEY = "recsize-key";
let asking = null;

/** An RFC 9457 problem. `errors` holds the faults of a spec, each with a JSON pointer. */
export class Problem extends Error {
  constructor({ detail, code, errors = [] }) {
    super(detail);
    Object.assign(this, { code, errors });
  }
}

export const hasKey = () => sessionStorage.getItem(KEY) !== null;

/** The response, if it is a success. Anything else throws a Problem. */
export async function call(path, options = {}) {
  for (;;) {
    const key = sessionStorage.getItem(KEY);
    const headers = { ...options.headers, ...(key && { Authorization: `Bearer ${key}` }) };
    const response = await fetch(path, { ...options, headers }).catch(() => {
      throw new Problem({ code: "unreachable", detail: say("api.unreachable") });
    });
    if (response.ok) return response;
    if (response.status !== 401) throw await problemOf(response);
    if (key === sessionStorage.getItem(KEY)) await (asking ??= askForKey());
  }
}

export const callJson = async (path, options) => (await call(path, options)).json();

export const postJson = (path, value) =>
  callJson(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(value) });

export const jobPath = (id) => `v1/sizings/${encodeURIComponent(id)}`;

async function problemOf(response) {
  const body = await response.json().catch(() => ({}));
  const code = response.status >= 502 ? "unreachable" : body.code;
  return new Problem({ detail: say("api.status", { status: response.status }), ...body, code });
}

async function askForKey() {
  const dialog = document.querySelector("#key");
  const input = dialog.querySelector("input");
  dialog.querySelector(".error").hidden = !hasKey();
  sessionStorage.removeItem(KEY);
  input.value = dialog.returnValue = "";
  dialog.showModal();
  await new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
  asking = null;
  if (!dialog.returnValue) throw new Problem({ detail: say("key.title") });
  sessionStorage.setItem(KEY, input.value.trim());
}
