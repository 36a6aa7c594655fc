// The list of earlier studies. Its buttons send "study-open" and "study-copy" with the job's id.

import { callJson } from "./api.js";
import { $, all, linkButton, make } from "./dom.js";
import { moment, say } from "./language.js";

const PAGE_SIZE = 10;
const list = $("#studies");
let cursor = null;

/** The jobs that are ticked, oldest first. */
export const tickedJobs = () => all(list, ":checked").map((box) => box.job).reverse();

export async function listStudies({ older = false } = {}) {
  const query = new URLSearchParams({ limit: PAGE_SIZE, ...(older && { cursor }) });
  const { items, next_cursor } = await callJson(`v1/sizings?${query}`);
  const ticked = new Set(tickedJobs().map(({ id }) => id));
  const rows = items.map((job) => item(job, ticked.has(job.id)));
  if (older) list.append(...rows);
  else list.replaceChildren(...rows);
  cursor = next_cursor;
  $("#older").hidden = !cursor;
  $("#compare").hidden = list.childElementCount < 2;
}

function item(job, checked) {
  const isDone = job.status === "succeeded";
  const box = make("input", { type: "checkbox", checked, disabled: !isDone, job });
  const facts = [moment(job.created_at), ...(isDone ? [] : [say(`status.${job.status}`)])].join(", ");
  const action = (name) =>
    linkButton(say(`studies.${name}`), () => list.dispatchEvent(new CustomEvent(`study-${name}`, { detail: job.id })));
  const title = make("span", {}, make("strong", {}, job.name ?? say("studies.unnamed")), " ", facts);
  return make("li", {}, make("label", {}, box, title), action("open"), action("copy"));
}
