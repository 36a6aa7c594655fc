// Follows a job to its end, and offers its report and workbook.

import { Problem, call, callJson, hasKey } from "./api.js";

const $ = (selector) => document.querySelector(selector);
const number = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const percent = new Intl.NumberFormat("en", { style: "percent", maximumFractionDigits: 2 });

let jobPath = null;

/** Shows progress until the job ends, then its result. A failed job throws its Problem. */
export async function follow(id) {
  jobPath = `v1/sizings/${encodeURIComponent(id)}`;
  $("#done").hidden = true;
  $("#running").hidden = false;
  showProgress({ stage: "queued", fraction: 0, gap: null });
  $("#running").scrollIntoView({ block: "nearest" });
  try {
    const job = await waitForEnd();
    if (job.status === "failed") throw new Problem(job.error);
    if (job.status === "cancelled") throw new Problem({ detail: "The sizing was cancelled." });
    showResult(await callJson(`${jobPath}/result`));
  } finally {
    $("#running").hidden = true;
  }
  $("#done").focus();
}

async function waitForEnd() {
  for (;;) {
    try {
      const job = await callJson(`${jobPath}?wait=1`);
      if (!["queued", "running"].includes(job.status)) return job;
      showProgress(job.progress);
    } catch (problem) {
      if (problem.code !== "unreachable") throw problem;
      $("#stage").textContent = "The service cannot be reached. The job is kept; trying again…";
      await new Promise((resolve) => setTimeout(resolve, 2000));
    }
  }
}

function showProgress({ stage, fraction, gap }) {
  const near = gap === null ? "" : `, within ${percent.format(gap)} of the best plan`;
  $("progress").value = fraction;
  $("#stage").textContent = stage.replaceAll("_", " ") + near;
}

function showResult({ community, members, warnings }) {
  const counted = (count, one, many) => `${number.format(count)} ${count === 1 ? one : many}`;
  $("#summary").textContent =
    `${counted(community.panels, "panel", "panels")} and ` +
    `${counted(community.batteries, "battery", "batteries")} in all, ` +
    `for €${number.format(community.investment_eur)}.` +
    (warnings.length ? " The report has warnings: read them before deciding." : "");
  const readers = members.map(({ id }) => new Option(id, id));
  $("#reader").replaceChildren(new Option("The whole community", ""), ...readers);
  linkFiles();
  $("#done").hidden = false;
}

function linkFiles() {
  const query = new URLSearchParams({ lang: $("#language").value });
  if ($("#reader").value) query.set("member_id", $("#reader").value);
  $("#report").href = `${jobPath}/report?${query}`;
  $("#workbook").href = `${jobPath}/workbook`;
}

/** A plain link cannot carry a key, so with one the file is fetched and handed over as a blob. */
export async function openWithKey(event) {
  if (!hasKey()) return;
  event.preventDefault();
  const link = event.currentTarget;
  const tab = link.target ? window.open() : null; // later, it would count as a pop-up
  try {
    const response = await call(link.href);
    const href = URL.createObjectURL(await response.blob());
    const [, download] = /filename="(.+?)"/.exec(response.headers.get("Content-Disposition"));
    if (tab) tab.location = href;
    else Object.assign(document.createElement("a"), { href, download }).click();
  } catch (problem) {
    tab?.close();
    throw problem;
  }
}

export const cancel = () => call(`${jobPath}/cancel`, { method: "POST" });

$("#done").addEventListener("change", linkFiles);
if (navigator.language.startsWith("it")) $("#language").value = "it";
