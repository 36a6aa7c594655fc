// Finds an Italian town by its name, which gives the site and its region.

import { callJson } from "./api.js";
import { fill } from "./binding.js";
import { $, linkButton, make } from "./dom.js";
import { PRESET, changed, draft } from "./draft.js";
import { say } from "./language.js";

const MOST_OFFERED = 8;
const input = $("#town");

const plain = (text) => text.normalize("NFD").toLowerCase().replace(/[^a-z]/g, "");

const loaded = callJson("assets/towns.json").then(({ regions }) => {
  $("[data-field='site/region']").append(...Object.keys(regions).sort().map((region) => new Option(region)));
  return Object.entries(regions).flatMap(([region, towns]) =>
    towns.map(([name, province, latitude, longitude]) => (
      { name, province, region, latitude, longitude, key: plain(name), keys: name.split("/").map(plain) })));
});
export const regionsListed = loaded.then(() => {});

const title = ({ name, province, region }) => `${name} (${province}), ${region}`;

async function find(text) {
  const wanted = plain(text.replace(/\(.*/, ""));
  const rank = ({ key, keys }) => (keys.includes(wanted) ? 0 : key.startsWith(wanted) ? 1 : 2);
  const found = wanted.length < 2 ? [] : (await loaded).filter(({ key }) => key.includes(wanted));
  return found.sort((a, b) => rank(a) - rank(b) || a.key.length - b.key.length).slice(0, MOST_OFFERED);
}

function choose({ name, province, region, latitude, longitude }) {
  const { timezone, country, ...site } = draft.spec.site ?? {}; // without them, Italy's hold
  draft.spec.site = { ...site, latitude, longitude, region };
  if (country && country !== "IT") draft.spec.preset = PRESET;
  if (!draft.spec.name || draft.spec.name === draft.town?.name) draft.spec.name = name;
  draft.town = { name, province, region, latitude, longitude };
  passOnRegion();
  changed();
  fill($("#spec"));
  input.focus();
}

/** CACER, once it is chosen by name, has a region of its own. */
export function passOnRegion() {
  const { site, incentive } = draft.spec;
  if (incentive?.kind === "cacer" && site?.region) incentive.region = site.region;
}

/** The town is shown only while the site is still its own. */
export function showTown() {
  const { town, spec: { site } } = draft;
  const isSite = town && site?.latitude === town.latitude && site.longitude === town.longitude;
  input.value = isSite ? title(town) : "";
  $("#towns").replaceChildren();
}

async function offer() {
  const text = input.value;
  const towns = await find(text);
  if (text !== input.value) return [];
  const items = towns.map((town) => make("li", {}, linkButton(title(town), () => choose(town))));
  const none = plain(text).length < 2 ? [] : [make("li", { className: "hint" }, say("town.none"))];
  $("#towns").replaceChildren(...(items.length ? items : none));
  return towns;
}

input.addEventListener("input", offer);
input.addEventListener("keydown", async (event) => {
  if (!["Enter", "ArrowDown"].includes(event.key)) return;
  event.preventDefault();
  const towns = await offer();
  const exact = towns.filter(({ keys }) => keys.includes(plain(input.value)));
  const meant = exact.length ? exact : towns;
  if (event.key === "Enter" && meant.length === 1) choose(meant[0]);
  else $("#towns button")?.focus();
});
$("#spec").addEventListener("filled", showTown);
