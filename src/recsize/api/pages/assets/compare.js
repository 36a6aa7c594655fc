// Two to four studies side by side: the assumptions that differ, and what each member gets.

import { Problem, callJson, jobPath } from "./api.js";
import { priceListText } from "./defaults.js";
import { $, make } from "./dom.js";
import { isRecord } from "./draft.js";
import { decimal, euros, fieldName, hasName, moment, optionName, percent, say, whole } from "./language.js";

const [FEWEST, MOST] = [2, 4];
const MEMBERS_AT_ONCE = 50;
const LONGEST_LIST = 12;
const FRACTION = /(^|_)(share|rate|escalation|efficiency|degradation_per_year)$/;
const ABSENT = "–";
const RARELY = 0.01;

const investors = (outcome) => (outcome.members ?? [outcome]).filter(({ investment_eur }) => investment_eur);

/** For the community, the range of its investors: its own would count those who pay nothing. */
function payback(outcome) {
  const years = investors(outcome).map(({ payback_year }) => payback_year ?? Infinity);
  const text = (count) => (count === Infinity ? say("compare.never") : say("compare.years", { count }));
  return years.length ? [...new Set([Math.min(...years), Math.max(...years)])].map(text).join(" – ") : ABSENT;
}

function chanceOfLoss(outcomes) {
  if (!outcomes[0]?.outlook) return ABSENT;
  const chance = Math.max(...outcomes.map(({ outlook }) => outlook.chance_of_loss));
  return chance < RARELY ? `< ${percent(RARELY)}` : percent(Number(chance.toFixed(2)));
}

const FIGURES = {
  panels: ({ panels, pv_kw }) => (panels ? `${whole(panels)} (${decimal(Number(pv_kw.toFixed(1)))} kW)` : "0"),
  batteries: ({ batteries }) => whole(batteries),
  outlay: ({ investment_eur }) => euros(investment_eur),
  gain: ({ npv_eur }) => euros(npv_eur),
  payback,
  loss: (outcome) => chanceOfLoss([outcome]),
};

export async function compare(jobs) {
  if (jobs.length < FEWEST || jobs.length > MOST) throw new Problem({ detail: say("compare.how_many") });
  const fetchAll = (part) => Promise.all(jobs.map(({ id }) => callJson(`${jobPath(id)}/${part}`)));
  const [specs, results] = await Promise.all([fetchAll("spec"), fetchAll("result")]);
  const byId = ({ members }) => new Map(members.map((member) => [member.id, member]));
  const [given, sized] = [specs.map(byId), results.map(byId)];
  const ids = [...new Set(given.flatMap((members) => [...members.keys()]))];

  const heads = jobs.map(({ name, created_at }) =>
    make("th", { scope: "col" }, name ?? say("studies.unnamed"), make("small", {}, moment(created_at))));
  const terms = differences(specs.map(({ name, members, webhook_url, from_preset, ...rest }) => rest));
  const warnings = row(say("compare.warnings"), results.map((result) => whole(result.warnings.length)));
  const communities = results.map(({ community, members }) => ({ ...community, members }));
  const exposed = row(say("compare.exposed"), communities.map((each) => chanceOfLoss(investors(each))));
  const table = $("#comparison table");
  table.replaceChildren(
    make("thead", {}, make("tr", {}, make("td"), ...heads)),
    group(say(terms.length ? "compare.terms" : "compare.same_terms"), terms),
    group(say("community"), [...figures(communities), exposed, warnings]),
  );

  const addMembers = () => {
    for (const id of ids.splice(0, MEMBERS_AT_ONCE)) {
      const own = (studies) => studies.map((members) => members.get(id));
      table.append(group(id, [...differences(own(given)), ...figures(own(sized))]));
    }
    $("#more-members").hidden = !ids.length;
  };
  $("#more-members").onclick = addMembers;
  addMembers();
  $("#comparison").hidden = false;
  $("#comparison").focus();

  function group(title, rows) {
    const head = make("th", { scope: "rowgroup", colSpan: jobs.length + 1 }, make("span", {}, title));
    return make("tbody", {}, make("tr", {}, head), ...rows);
  }
}

/** Cells that differ from the first study's are marked. */
function row(title, texts, className = "") {
  const cell = (text) => make("td", {}, text === texts[0] ? text : make("mark", {}, text));
  return make("tr", { className }, make("th", { scope: "row" }, title), ...texts.map(cell));
}

const figures = (outcomes) =>
  Object.entries(FIGURES).map(([key, text]) =>
    row(say(`compare.${key}`), outcomes.map((outcome) => (outcome ? text(outcome) : ABSENT))));

/** A row for each field whose value is not the same in all the parts that exist. */
function differences(parts) {
  const flat = parts.map((part) => part && new Map(leaves(part)));
  const present = flat.filter(Boolean);
  const differs = (key) => new Set(present.map((values) => JSON.stringify(values.get(key)))).size > 1;
  return [...new Set(present.flatMap((values) => [...values.keys()]))].flatMap((key) => {
    if (!differs(key)) return [];
    const path = JSON.parse(key);
    // The inner workings of a kind that only some studies have add nothing to the row of the kind.
    const isOfOneKind = path.some((_, at) => at && differs(JSON.stringify([...path.slice(0, at), "kind"])));
    if (isOfOneKind && path.at(-1) !== "kind" && !hasName(path)) return [];
    const named = path.at(-1) === "kind" ? path.slice(0, -1) : path;
    const lists = new Map(); // long lists cannot be shown, only told apart
    const texts = flat.map((values) => textOf(named, values?.get(key), lists));
    return [row(titleOf(named), texts, "assumption")];
  });
}

function* leaves(value, path = []) {
  if (isRecord(value)) for (const [key, inner] of Object.entries(value)) yield* leaves(inner, [...path, key]);
  else if (value !== null) yield [JSON.stringify(path), value];
}

/** A price's own fields are named alike in every price, so they follow the name of theirs. */
function titleOf(path) {
  const holder = path.slice(0, -1);
  if (holder.at(-1) === "owners") return say("owners.share", { name: path.at(-1) });
  const isInPrice = ["buy", "sell", "zonal_price", "fee", "consumer_price", "producer_price"].includes(holder.at(-1));
  return isInPrice ? `${fieldName(holder)}: ${fieldName(path.slice(-1))}` : fieldName(path);
}

function textOf(path, value, lists) {
  if (value === undefined) return ABSENT;
  if (typeof value === "number") return FRACTION.test(path.at(-1)) || path.at(-2) === "owners" ? percent(value) : decimal(value);
  if (!Array.isArray(value)) return optionName(path, String(value));
  if (value.length <= LONGEST_LIST && value.every(Number.isFinite)) return value.map(decimal).join("; ");
  if (path.at(-1) === "price_list") return priceListText(value);
  const key = JSON.stringify(value);
  if (!lists.has(key)) lists.set(key, lists.size + 1);
  return say("compare.list", { number: lists.get(key), count: value.length });
}
