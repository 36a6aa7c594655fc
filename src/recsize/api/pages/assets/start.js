// The start page: wires the form to the API.

import { Problem, call, callJson } from "./api.js";
import { clearFaults, goToFirstFault, showFaultAt } from "./faults.js";
import { fillSpec, form, readSpec } from "./form.js";
import { cancel, follow, openWithKey } from "./job.js";

const $ = (selector) => document.querySelector(selector);

const WITHOUT_PVGIS =
  "PVGIS gave no weather for this place. Check the coordinates and the service's internet " +
  "connection, or choose a weather file or twelve monthly figures here.";

/** Wraps an action so that the page shows whatever goes wrong with it. */
const showingProblems = (action) => async (event) => {
  clearFaults(form);
  $("#problem").textContent = "";
  try {
    await action(event);
  } catch (problem) {
    $("#problem").textContent = problem.message;
    if (!(problem instanceof Problem)) throw problem;
    if (problem.code?.startsWith("pvgis_")) {
      problem.errors.push({ pointer: "/weather/kind", detail: WITHOUT_PVGIS });
    }
    for (const fault of problem.errors) showFaultAt(form, fault);
    goToFirstFault(form);
  }
};

/** One job at a time: the form can be edited meanwhile, but not sent. */
async function alone(action) {
  $("[type=submit]").disabled = true;
  try {
    await action();
  } finally {
    $("[type=submit]").disabled = false;
  }
}

async function submit() {
  $("#done").hidden = true;
  const spec = await readSpec();
  if (!spec) throw new Problem({ detail: "Some fields need correcting." });
  const job = await callJson("v1/sizings", {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(spec),
  });
  history.replaceState(null, "", `#${job.id}`); // a reload finds the job again
  await follow(job.id);
}

async function listRegions() {
  const { components } = await callJson("openapi.json");
  const { enum: regions } = components.schemas.CacerIncentive.properties.region;
  $("#region").append(...regions.map((region) => new Option(region)));
}

async function loadExample() {
  await regionsListed;
  fillSpec(await callJson("example.json"));
}

async function resume() {
  await regionsListed;
  const id = location.hash.slice(1);
  if (id) await alone(() => follow(id));
  else await call("v1/sizings?limit=1"); // asks for a key now, not after the form is filled in
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  showingProblems(() => alone(submit))();
});
$("#example").addEventListener("click", showingProblems(loadExample));
$("#cancel").addEventListener("click", showingProblems(cancel));
$("#report").addEventListener("click", showingProblems(openWithKey));
$("#workbook").addEventListener("click", showingProblems(openWithKey));

const regionsListed = listRegions();
showingProblems(resume)();
