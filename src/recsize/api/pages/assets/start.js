// The start page: wires its buttons to the draft and the API.

import { Problem, callJson, jobPath, postJson } from "./api.js";
import { compare } from "./compare.js";
import { loadDefaults, withoutDefaults } from "./defaults.js";
import { $, all, onFiles, saveAs } from "./dom.js";
import { draft, emptySpec, isSpec } from "./draft.js";
import { clearFaults, showFaults } from "./faults.js";
import { finishedSpec, replaceSpec } from "./form.js";
import { cancel, follow, forgetJob } from "./job.js";
import { language, say, switchLanguage, translate } from "./language.js";
import { translated } from "./messages.js";
import { listStudies, tickedJobs } from "./studies.js";
import { keepUploads, settled } from "./uploads.js";
import { loadMeanings } from "./warnings.js";

/** Wraps an action so that whatever goes wrong with it is shown in `place`. */
const showingProblems = (place, action) => async (event) => {
  for (const alert of all(document, "body > :not(dialog) [role=alert]")) alert.textContent = "";
  try {
    await action(event);
  } catch (problem) {
    $(place).textContent = problem.code === "invalid_spec" ? say("fault.summary") : translated(problem.message).text;
    if (!(problem instanceof Problem)) throw problem;
    if (place !== "#problem") return;
    const faults = problem.errors.map(({ pointer, detail }) => ({ path: pointer.split("/").slice(1), detail }));
    if (problem.code?.startsWith("pvgis_")) faults.push({ path: ["weather", "kind"], detail: say("fault.pvgis") });
    if (faults.length) showFaults(faults);
  }
};

async function submit() {
  clearFaults();
  forgetJob();
  let job;
  $("[type=submit]").disabled = true;
  try {
    job = await postJson("v1/sizings", await finishedSpec());
  } finally {
    $("[type=submit]").disabled = false;
  }
  keepUploads();
  await Promise.all([listStudies(), follow(job.id).finally(listStudies)]);
}

function start(spec) {
  if (!replaceSpec(spec)) return;
  forgetJob();
  $("[data-field=name]").focus();
}

async function openFile([file]) {
  const spec = await file.text().then(JSON.parse).catch(() => null);
  if (!isSpec(spec)) throw new Problem({ detail: say("draft.not_a_spec", { name: file.name }) });
  start(spec);
}

async function saveFile() {
  await settled();
  keepUploads();
  const words = String(draft.spec.name ?? "").match(/[\p{L}\p{N}]+/gu) ?? ["recsize"];
  saveAs(new Blob([JSON.stringify(draft.spec, null, 1)], { type: "application/json" }), `${words.join("-")}.json`);
}

async function copyStudy({ detail: id }) {
  const stored = await callJson(`${jobPath(id)}/spec`);
  const spec = await withoutDefaults({ ...stored, webhook_url: null }); // its caller expects no copy
  start({ ...spec, name: say("studies.copy_of", { name: spec.name ?? say("studies.unnamed") }) });
}

async function resume() {
  await listStudies(); // asks for a key now, not after the form is filled in
  await loadMeanings();
  const id = new URLSearchParams(location.search).get("study") ?? /^#([\da-f-]{36})$/.exec(location.hash)?.[1];
  await Promise.all([loadDefaults(), id && follow(id)]);
}

const on = (selector, type, place, action) => $(selector).addEventListener(type, showingProblems(place, action));

document.documentElement.lang = language;
translate(document);
$("#spec").addEventListener("submit", (event) => event.preventDefault());
$("#switch-language").addEventListener("click", switchLanguage);
on("#spec", "submit", "#problem", submit);
on("#cancel", "click", "#problem", cancel);
on("#new", "click", "#draft-problem", () => start(emptySpec()));
on("#example", "click", "#draft-problem", async () => start(await callJson("example.json")));
on("#save", "click", "#draft-problem", saveFile);
onFiles($("#open").parentElement, showingProblems("#draft-problem", openFile));
on("#studies", "study-open", "#studies-problem", ({ detail: id }) => follow(id));
on("#studies", "study-copy", "#studies-problem", copyStudy);
on("#older", "click", "#studies-problem", () => listStudies({ older: true }));
on("#compare", "click", "#studies-problem", () => compare(tickedJobs()));
showingProblems("#problem", resume)();
