// Compiled against the generated types: the unions must be real, and the mistakes must not pass.
import type { components, operations } from "./recsize";

type Spec = operations["create_sizing"]["requestBody"]["content"]["application/json"];
type Result = components["schemas"]["Result"];

export const spec: Spec = {
  site: { latitude: 41.37, longitude: 15.1 },
  members: [{ id: "bakery", load: { kind: "bills", annual_kwh: 18000 }, roof_area_m2: 60 }],
  tariff: { buy: { kind: "flat", eur_per_kwh: 0.28 } },
  solver: { method: "full_year" },
};

export function flatPrice(given: Spec): number | undefined {
  const price = given.tariff?.buy;
  return price?.kind === "flat" ? price.eur_per_kwh : undefined;
}

export const panels = (result: Result): number[] => result.members.map((member) => member.panels);

// @ts-expect-error: a spec needs members
export const noMembers: Spec = { name: "Roseto" };
// @ts-expect-error: bands belong to another kind of price
export const mixedKinds: Spec = { ...spec, tariff: { buy: { kind: "flat", f1: 0.3 } } };
// @ts-expect-error: a plan may never pay back
export const payback = (result: Result): number => result.community.payback_year;
