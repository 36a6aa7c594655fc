"""Other sizes at one meter, priced against the totals of all the others, who keep their plan."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from recsize.services.analyses.self_consumption import charge_by_rule
from recsize.services.arrays import Floats, Ints, ratio
from recsize.services.finance.allocation import shares_depend_on_plan
from recsize.services.finance.ledger import Part
from recsize.services.finance.settlement import Settlement, settle
from recsize.services.finance.sharing import Earnings
from recsize.services.finance.valuation import Valuation
from recsize.services.model.community import Meter
from recsize.services.model.flows import (
    MeterFlows,
    flows_of,
    flows_today,
    generation_kwh,
    meter_flows,
)
from recsize.services.model.plan import Plan
from recsize.services.model.scheme import FlowClass

_MOST_MEMBERS_SETTLED = 8  # up to here, shares that follow the plan are worked out in full

Totals = dict[FlowClass, Floats]
Npvs = defaultdict[Part, float]


def totals_kwh(valuation: Valuation, plan: Plan, age: int) -> Totals:
    totals, pv_output = valuation.sharing.new_totals(), valuation.years.pv_outputs[age]
    for index, units in enumerate(plan.units):
        flows = meter_flows(valuation.community, plan, index, age, pv_output)
        valuation.sharing.add(totals, index, units, flows, pv_output)
    return totals


@dataclass(frozen=True, eq=False)
class Priced:
    """NPVs by part. Only differences between two sizes have a meaning for the incentive."""

    host_eur: Npvs
    everyone_eur: Npvs


class Planned:
    """A settled plan with its totals by age."""

    def __init__(self, valuation: Valuation, plan: Plan, settlement: Settlement) -> None:
        self.valuation, self.plan, self.settlement = valuation, plan, settlement
        ages = range(len(valuation.years.pv_outputs))
        self.totals_kwh = [totals_kwh(valuation, plan, age) for age in ages]
        self.is_settled = len(plan.units) <= _MOST_MEMBERS_SETTLED and shares_depend_on_plan(
            valuation
        )


class OneMeter:
    def __init__(self, planned: Planned, index: int) -> None:
        self._planned, self._index, self._valuation = planned, index, planned.valuation
        community, sharing = self._valuation.community, self._valuation.sharing
        self.meter, self.units = community.meters[index], planned.plan.units[index]
        self._flows, self._others_kwh = [], []
        for age, pv_output in enumerate(self._valuation.years.pv_outputs):
            self._flows.append(meter_flows(community, planned.plan, index, age, pv_output))
            sharing.add(own := sharing.new_totals(), index, self.units, self._flows[age], pv_output)
            self._others_kwh.append({k: kwh - own[k] for k, kwh in planned.totals_kwh[age].items()})

    def as_planned(self) -> Priced:
        return self._priced(self.units, self._flows)

    def by_rule(self, units: Ints, *, spares_sharing: bool = False) -> Priced:
        """`spares_sharing` stores only what the others could not use."""
        return self._priced(units, self._flows_by_rule(self.meter, units, spares_sharing))

    def host_trades_eur(self, units: Ints, demand_factor: float) -> Npvs:
        meter = replace(self.meter, demand_kwh=demand_factor * self.meter.demand_kwh)
        today = flows_today(self._valuation.community, meter)
        today_eur = self._valuation.traded_eur(self._index, today)
        return self._trades(self._flows_by_rule(meter, units, False), today_eur).host_eur

    def _flows_by_rule(self, meter: Meter, units: Ints, spares_sharing: bool) -> list[MeterFlows]:
        community, flows = self._valuation.community, []
        for age, pv_output in enumerate(self._valuation.years.pv_outputs):
            made_kwh = generation_kwh(meter, units, pv_output)
            charge_kwh = np.zeros(len(made_kwh))
            if units[0]:
                surplus_kwh = made_kwh - meter.demand_kwh
                if spares_sharing:
                    others = self._others_kwh[age].items()
                    wanted_kwh = sum(-kwh if key.is_export else kwh for key, kwh in others)
                    surplus_kwh -= np.clip(wanted_kwh, 0.0, np.maximum(surplus_kwh, 0.0))
                charge_kwh = charge_by_rule(community, units[0], surplus_kwh)
            flows.append(flows_of(community, meter, made_kwh, charge_kwh, None))
        return flows

    def _trades(self, by_age: list[MeterFlows], today_eur: list[float]) -> Priced:
        valuation, index = self._valuation, self._index
        priced = Priced(defaultdict(float), defaultdict(float))
        for age, flows in enumerate(by_age):
            traded = zip(
                valuation.trades[index], valuation.traded_eur(index, flows), today_eur, strict=True
            )
            for trade, eur, before_eur in traded:
                npv_eur = float((eur - before_eur) * (trade.years[age] @ valuation.years.discount))
                priced.everyone_eur[trade.part] += npv_eur
                priced.host_eur[trade.part] += npv_eur * (trade.party == index)
        return priced

    def _priced(self, units: Ints, by_age: list[MeterFlows]) -> Priced:
        valuation, index = self._valuation, self._index
        priced = self._trades(by_age, valuation.traded_today_eur[index])
        counts, counted_eur = self.meter.counts(units), defaultdict[tuple[int, Part], float](float)
        for payment in valuation.payments[index]:
            key = payment.party, payment.part
            eur = min(payment.eur[counts[payment.offer]], payment.cap_eur - counted_eur[key])
            counted_eur[key] += eur
            npv_eur = float(eur * (payment.years @ valuation.years.discount))
            priced.everyone_eur[payment.part] += npv_eur
            priced.host_eur[payment.part] += npv_eur * (payment.party == index)
        incentives = self._settled if self._planned.is_settled else self._against_others
        priced.host_eur["incentive"], priced.everyone_eur["incentive"] = incentives(units, by_age)
        return priced

    def _settled(self, units: Ints, by_age: list[MeterFlows]) -> tuple[float, float]:
        plan = self._planned.plan
        tried = Plan(plan.units.copy(), plan.net_charge_kwh.copy())
        tried.units[self._index] = units
        tried.net_charge_kwh[:, self._index] = [flows.net_charge_kwh for flows in by_age]
        npv_eur = settle(self._valuation, tried).npv_of("incentive")[:, -1]
        return npv_eur[self._index], npv_eur.sum()

    def _against_others(self, units: Ints, by_age: list[MeterFlows]) -> tuple[float, float]:
        """The incentive's NPV for the host, and for all; of direct gains, only this meter's."""
        valuation, sharing = self._valuation, self._valuation.sharing
        community, years = valuation.community, valuation.years
        host_eur = everyone_eur = share = 0.0
        for age, flows in enumerate(by_age):
            totals = sharing.new_totals()
            totals |= {key: kwh.copy() for key, kwh in self._others_kwh[age].items()}
            sharing.add(totals, self._index, units, flows, years.pv_outputs[age])
            earnings = sharing.earnings(totals, age)
            share = share if age else self._share(earnings, flows)
            earned_eur = float(earnings.pools_eur @ years.discount)
            pool_eur = (1 - community.terms.facilitator_share) * earned_eur
            host_eur, everyone_eur = host_eur + share * pool_eur, everyone_eur + pool_eur
            for gain in sharing.gains(self.meter):
                rate = gain.eur_per_kwh * earnings.shared_part(gain.is_export)
                rate *= community.timeline.weight * (
                    years.factors(gain.growth)[age] @ years.discount
                )
                host_eur += self._for_host(flows, rate, gain.is_export)
                own_kwh = flows.export_kwh if gain.is_export else flows.import_kwh
                everyone_eur += float(rate @ own_kwh)
        return host_eur, everyone_eur

    def _share(self, earnings: Earnings, flows: MeterFlows) -> float:
        """Rules that value groups are taken as an even `split`."""
        community = self._valuation.community
        rule = community.allocation
        if rule.kind in ("demand", "fixed"):
            return float(self._planned.settlement.distribution_factor[self._index])
        producers = rule.producers_share if rule.kind == "split" else 0.5
        step_eur = community.timeline.weight * np.abs(earnings.eur_per_kwh) * earnings.shared_kwh
        step_share = ratio(step_eur, step_eur.sum())
        imports = self._for_host(flows, ratio(step_share, earnings.import_kwh), False)
        exports = self._for_host(flows, ratio(step_share, earnings.export_kwh), True)
        return (1 - producers) * imports + producers * exports

    def _for_host(self, flows: MeterFlows, per_kwh: Floats, is_export: bool) -> float:
        if not is_export:
            return float(per_kwh @ flows.import_kwh)
        paid = self._valuation.sharing.pay_for_exports(self._index, flows.export_kwh, per_kwh)
        return sum(eur for party, eur in paid if party == self._index)
