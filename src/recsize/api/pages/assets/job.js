// Follows a job to its end, and offers its reports and workbook.

import { Problem, call, callJson, hasKey, jobPath } from "./api.js";
import { $, make, saveAs } from "./dom.js";
import { euros, language, moment, percent, say, sayIfKnown, whole } from "./language.js";
import { warningItems } from "./warnings.js";

const REPORTS_A_DOWNLOAD = 500; // the API's limit
const RETRY_MS = 2000;

let shown = null; // the job followed; one that it replaced goes on, unwatched

/** Shows progress until the job ends, then its result. A failed job throws its Problem. */
export async function follow(id) {
  const own = (shown = { path: jobPath(id) });
  history.replaceState(null, "", `?study=${encodeURIComponent(id)}`); // a reload finds it again
  $("#done").hidden = true;
  $("#running").hidden = false;
  showProgress({ stage: "queued", fraction: 0, gap: null });
  $("#running").scrollIntoView({ block: "nearest" });
  try {
    const job = await waitForEnd(own);
    if (shown !== own) return;
    if (job.status === "failed") throw new Problem(job.error);
    if (job.status === "cancelled") throw new Problem({ detail: say("job.cancelled") });
    const result = await callJson(`${own.path}/result`);
    if (shown === own) showResult(job, result);
  } finally {
    if (shown === own) $("#running").hidden = true;
  }
}

export function forgetJob() {
  shown = null;
  history.replaceState(null, "", location.pathname);
  $("#done").hidden = $("#running").hidden = true;
}

async function waitForEnd(own) {
  while (shown === own) {
    try {
      const job = await callJson(`${own.path}?wait=1`);
      if (!["queued", "running"].includes(job.status)) return job;
      if (shown === own) showProgress(job.progress);
    } catch (problem) {
      if (problem.code !== "unreachable") throw problem;
      $("#stage").textContent = say("job.retrying");
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
  return null;
}

function showProgress({ stage, fraction, gap }) {
  const near = gap === null ? "" : say("job.gap", { gap: percent(gap) });
  $("progress").value = fraction;
  $("#stage").textContent = (sayIfKnown(`stage.${stage}`) ?? say("job.running")) + near;
}

function showResult(job, { community, members, warnings }) {
  const counted = (key, count) => say(key, { count, number: whole(count) });
  const sums = {
    panels: counted("job.panels", community.panels),
    batteries: counted("job.batteries", community.batteries),
    outlay: euros(community.investment_eur),
  };
  $("#study-name").textContent = `${job.name ?? say("studies.unnamed")}, ${moment(job.created_at)}`;
  $("#summary").textContent = say("job.summary", sums);
  $("#warnings").replaceChildren(...warningItems(warnings));
  $("#reader").replaceChildren(new Option(say("community"), ""), ...members.map(({ id }) => new Option(id, id)));
  shown.members = members.length;
  linkFiles();
  $("#done").hidden = false;
  $("#done").focus();
}

function linkFiles() {
  const lang = $("#language").value;
  const member = $("#reader").value;
  $("#report").href = `${shown.path}/report?${new URLSearchParams({ lang, ...(member && { member_id: member }) })}`;
  $("#workbook").href = `${shown.path}/workbook?${new URLSearchParams({ lang })}`;
  $("#hand-out").replaceChildren();
  for (let offset = 0; offset < shown.members; offset += REPORTS_A_DOWNLOAD) {
    const href = `${shown.path}/member-reports?${new URLSearchParams({ lang, offset, limit: REPORTS_A_DOWNLOAD })}`;
    const range = { first: offset + 1, last: Math.min(offset + REPORTS_A_DOWNLOAD, shown.members) };
    const text = say(shown.members > REPORTS_A_DOWNLOAD ? "job.some_reports" : "job.all_reports", range);
    $("#hand-out").append(make("a", { className: "button", href, download: "" }, text));
  }
}

/** A plain link cannot carry a key, so with one the file is fetched and handed over as a blob. */
async function openWithKey(event) {
  const link = event.target.closest("a");
  if (!link || !hasKey()) return;
  event.preventDefault();
  const tab = link.target ? window.open() : null; // later, it would count as a pop-up
  $("#download-note").textContent = say("job.preparing");
  try {
    const response = await call(link.href);
    const blob = await response.blob();
    if (tab) tab.location = URL.createObjectURL(blob);
    else saveAs(blob, /filename="(.+?)"/.exec(response.headers.get("Content-Disposition"))[1]);
    $("#download-note").textContent = "";
  } catch (problem) {
    tab?.close();
    $("#download-note").textContent = problem.message;
  }
}

export const cancel = () => call(`${shown.path}/cancel`, { method: "POST" });

$("#done").addEventListener("change", linkFiles);
$("#done").addEventListener("click", openWithKey);
$("#language").value = language;
