// What the service takes for a field that is left out: shown in the form, and left out of a copy.

import { callJson, postJson } from "./api.js";
import { all } from "./dom.js";
import { draft, isRecord, valueAt } from "./draft.js";
import { pathOf, textIn } from "./fields.js";
import { decimal, euros, optionName, say } from "./language.js";

const OF_MEMBER = "members[]";
const SOME_PLACE = { latitude: 42, longitude: 12.5 };
const FOLLOW_COMMUNITY = { tariff: [], pv: [], battery: [], max_payback_years: ["finance"] };

let plain = null; // a spec with no preset, filled in
let presets = new Map(); // by name, the values by field

const resolved = async (spec) => (await postJson("v1/sizings/validate", spec)).spec;
const isSame = (a, b) => JSON.stringify(a) === JSON.stringify(b);
const someMember = (type) => ({ id: type, type, load: { kind: "bills", annual_kwh: 2700 } });

export async function loadDefaults() {
  const bare = { site: SOME_PLACE, members: [someMember("household")] };
  const [spec, { items }] = await Promise.all([resolved(bare), callJson("v1/presets")]);
  presets = new Map(items.map(({ name, values }) => [name, new Map(values.map(({ field, value }) => [field, value]))]));
  plain = { ...spec, site: {} };
  showDefaults(document);
}

function presetAt(path) {
  const values = presets.get(draft.spec.preset);
  const length = path.findIndex((_, at) => values?.has(path.slice(0, at + 1).join("."))) + 1;
  return length ? valueAt(path.slice(length), values.get(path.slice(0, length).join("."))) : undefined;
}

function communityDefault(path) {
  const hasOwnRate = valueAt(["pv", "cost_eur_per_kw"]) !== undefined;
  if (path[0] === "pv" && path[1] === "price_list" && hasOwnRate) return null;
  const isListed = valueAt(["pv", "price_list"]) || (presetAt(["pv", "price_list"]) && !hasOwnRate);
  if (path[0] === "pv" && ["cost_eur_per_kw", "fixed_cost_eur"].includes(path[1]) && isListed) return null;
  return presetAt(path) ?? valueAt(path, plain);
}

/** A preset's own prices are for those who are not households, and its taxes for those who are. */
function memberDefault(member, path) {
  const isHousehold = (member.type ?? "household") === "household";
  const applies = path[0] === "tariff"
    ? !isHousehold && !draft.spec.tariff?.buy
    : isHousehold && !(member.grant_share && path[0] === "tax_deduction_share");
  const own = (applies ? presetAt([OF_MEMBER, ...path]) : null) ?? valueAt(path, plain.members[0]);
  if (!Object.hasOwn(FOLLOW_COMMUNITY, path[0])) return own;
  if (path[1] === "price_list" && member.pv?.cost_eur_per_kw !== undefined) return null;
  if (path.join() === "pv,cost_eur_per_kw" && member.pv?.price_list) return null;
  const common = [...FOLLOW_COMMUNITY[path[0]], ...path];
  return own ?? valueAt(common) ?? communityDefault(common);
}

function defaultAt(path) {
  if (path[0] === "members") return memberDefault(draft.spec.members[path[1]], path.slice(2));
  if (path.join() === "finance,max_payback_years") return valueAt(["finance", "horizon_years"]) ?? plain.finance.horizon_years;
  if (path.join() === "incentive" && presetAt(["incentive", "kind"])) return { kind: presetAt(["incentive", "kind"]) };
  if (path[1] === "zonal_price" && draft.spec.tariff?.sell) return null; // a preset then takes that one
  return communityDefault(path);
}

export const priceListText = (list) =>
  list.map(({ kw, eur }) => `${decimal(kw ?? 0)} kW: ${euros(eur ?? 0)}`).join("; ");

function inWords(path, value) {
  if (typeof value === "string") return optionName(path, value);
  if (Array.isArray(value)) return priceListText(value);
  const rate = value.eur_per_kwh ?? value.mean_eur_per_kwh ?? value.sharing_eur_per_kwh;
  const rates = value.kind === "bands" ? [value.f1, value.f2, value.f3] : [rate ?? []].flat();
  const price = rates.length ? [`${rates.map(decimal).join(" / ")} €/kWh`] : [];
  return [optionName(path, value.kind), ...price].join(", ");
}

export function showDefaults(root) {
  if (!plain) return;
  for (const input of all(root, "input[data-number]:not([data-required], [data-key])")) {
    const value = defaultAt(pathOf(input));
    input.placeholder = typeof value === "number" ? textIn(input, value) : (input.dataset.usual ?? "");
  }
  for (const note of all(root, ".default")) {
    const path = pathOf(note);
    const value = !valueAt(path) && defaultAt(path);
    note.textContent = value ? say("default", { value: inWords(path, value) }) : "";
  }
}

/** What a part holds beyond `usual`. One with a `kind` stays whole, but for the incentive. */
function beyond(part, usual = {}) {
  const kept = Object.entries(part).flatMap(([key, value]) => {
    if (value === null || isSame(value, usual?.[key])) return [];
    if (!isRecord(value)) return [[key, value]];
    const isWhole = value.kind && (key !== "incentive" || value.kind !== usual?.[key]?.kind);
    const inner = { ...(value.kind && { kind: value.kind }), ...beyond(value, isWhole ? {} : usual?.[key]) };
    return Object.keys(inner).length ? [[key, inner]] : [];
  });
  return Object.fromEntries(kept);
}

/** A stored spec as its author may have written it, so that defaults follow what is then changed. */
export async function withoutDefaults({ from_preset, ...stored }) {
  const { preset, site, members, tariff } = stored;
  const types = [...new Set(members.map(({ type }) => type))];
  const usual = await resolved({ preset, site: { ...SOME_PLACE, region: site.region }, members: types.map(someMember) });
  const usualOf = ({ type }) => ({ ...usual.members[types.indexOf(type)], id: null, type: "household", load: null });
  if (preset && stored.incentive.kind === "cacer") usual.incentive.zonal_price = zonalPriceOf(tariff.sell) ?? usual.incentive.zonal_price;
  if (usual.pv.price_list && !stored.pv.price_list) usual.pv.cost_eur_per_kw = null; // it displaced the list
  const { timezone, country } = usual.site;
  const isAbroad = site.timezone !== timezone || site.country !== country;
  const { year, ...short } = {
    ...beyond(stored, { ...usual, preset: null, members: null, site: isAbroad ? {} : { timezone, country } }),
    members: members.map((member) => beyond(member, usualOf(member))),
  };
  // The service has the last word: a shorter spec is taken only if it comes to the same.
  const { from_preset: _, ...again } = await resolved(short).catch(() => ({}));
  const meant = (spec) => ({ ...spec, year: null });
  if (!isSame(meant(again), meant(stored))) return stored;
  return again.year === stored.year ? short : { ...short, year: stored.year };
}

const zonalPriceOf = (sell) => (sell.kind === "ritiro_dedicato" ? sell.zonal_price : sell);
