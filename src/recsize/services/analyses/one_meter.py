"""Other sizes at one meter, priced against the totals of all the others, who keep their plan."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from recsize.services.analyses.self_consumption import charge_by_rule
from recsize.services.arrays import Floats, Ints, ratio, zeros
from recsize.services.finance.allocation import normalised, shares_depend_on_plan, surplus_shares
from recsize.services.finance.ledger import Part, Payment, Trade
from recsize.services.finance.settlement import Settlement, settle
from recsize.services.finance.sharing import Earnings
from recsize.services.finance.valuation import Valuation
from recsize.services.model.community import Meter
from recsize.services.model.flows import (
    MeterFlows,
    added_kwh,
    flows_of,
    generation_kwh,
    meter_flows,
)
from recsize.services.model.plan import Plan
from recsize.services.model.scheme import FlowClass

_MOST_MEMBERS_SETTLED = 8  # up to here, shares that follow the plan are worked out in full

Totals = dict[FlowClass, Floats]
Npvs = defaultdict[Part, float]
Entry = TypeVar("Entry", Trade, Payment)


def totals_kwh(valuation: Valuation, plan: Plan, age: int) -> Totals:
    totals, pv_output = valuation.sharing.new_totals(), valuation.years.pv_outputs[age]
    for index, units in enumerate(plan.units):
        flows = meter_flows(valuation.community, plan, index, age, pv_output)
        valuation.sharing.add(totals, index, units, flows, pv_output)
    return totals


def _by_party(by_meter: Sequence[Sequence[Entry]]) -> dict[tuple[int, int], list[Entry]]:
    grouped = defaultdict(list)
    for index, entries in enumerate(by_meter):
        for entry in entries:
            grouped[index, entry.party].append(entry)
    return grouped


class Planned:
    """A settled plan with its totals by age."""

    def __init__(self, settlement: Settlement) -> None:
        valuation, plan = settlement.valuation, settlement.plan
        self.valuation, self.plan, self.settlement = valuation, plan, settlement
        ages = range(len(valuation.years.pv_outputs))
        self.totals_kwh = [totals_kwh(valuation, plan, age) for age in ages]
        # By meter and party, so that thousands of owners of one plant need not each search them.
        self.trades, self.payments = _by_party(valuation.trades), _by_party(valuation.payments)
        self.fractions = {
            (index, party): fraction
            for index in range(len(plan.units))
            for party, fraction in valuation.community.owners(index)
        }
        self.surplus_shares = surplus_shares(valuation.community, settlement.shares.factor)
        self.is_settled = len(plan.units) <= _MOST_MEMBERS_SETTLED and shares_depend_on_plan(
            valuation
        )


class OneMeter:
    """NPVs by part, of one party or else of all. Only differences between sizes have a meaning."""

    def __init__(self, planned: Planned, index: int, party: int | None = None) -> None:
        self._planned, self._index, self._party = planned, index, party
        self._valuation = valuation = planned.valuation
        community, sharing, discount = (
            valuation.community,
            valuation.sharing,
            valuation.years.discount,
        )
        self.meter, self.units = community.meters[index], planned.plan.units[index]
        trades = valuation.trades[index] if party is None else planned.trades[index, party]
        payments = valuation.payments[index] if party is None else planned.payments[index, party]
        self._trades = [(trade, trade.years @ discount) for trade in trades]
        self._payments = [(payment, float(payment.years @ discount)) for payment in payments]
        self._flows, self._others_kwh, self._elsewhere_kwh = [], [], []
        for age, pv_output in enumerate(valuation.years.pv_outputs):
            self._flows.append(meter_flows(community, planned.plan, index, age, pv_output))
            sharing.add(own := sharing.new_totals(), index, self.units, self._flows[age], pv_output)
            self._others_kwh.append({k: kwh - own[k] for k, kwh in planned.totals_kwh[age].items()})
            elsewhere_kwh = np.zeros((2, community.timeline.steps))
            for other in set(() if party is None else valuation.meters_of_party[party]) - {index}:
                flows = meter_flows(community, planned.plan, other, age, pv_output)
                elsewhere_kwh += self._paid_for_kwh(other, flows)
            self._elsewhere_kwh.append(elsewhere_kwh)

    def as_planned(self) -> Npvs:
        return self._priced(self.units, self._flows)

    def by_rule(self, units: Ints, *, spares_sharing: bool = False) -> Npvs:
        """`spares_sharing` stores only what the others could not use."""
        return self._priced(units, self._flows_by_rule(self.meter, units, spares_sharing))

    def trades_eur(self, units: Ints, demand_factor: float) -> Npvs:
        meter = replace(self.meter, demand_kwh=demand_factor * self.meter.demand_kwh)
        return self._traded(meter, self._flows_by_rule(meter, units, False))

    def _flows_by_rule(self, meter: Meter, units: Ints, spares_sharing: bool) -> list[MeterFlows]:
        community, flows = self._valuation.community, []
        for age, pv_output in enumerate(self._valuation.years.pv_outputs):
            made_kwh = generation_kwh(meter, units, pv_output)
            charge_kwh = zeros(len(made_kwh))
            if units[0]:
                surplus_kwh = made_kwh - meter.demand_kwh
                if spares_sharing:
                    others = self._others_kwh[age].items()
                    wanted_kwh = sum(-kwh if key.is_export else kwh for key, kwh in others)
                    surplus_kwh -= np.clip(wanted_kwh, 0.0, np.maximum(surplus_kwh, 0.0))
                charge_kwh = charge_by_rule(community, units[0], surplus_kwh)
            flows.append(flows_of(community, meter, made_kwh, charge_kwh, None))
        return flows

    def _traded(self, meter: Meter, by_age: list[MeterFlows]) -> Npvs:
        npvs_eur = Npvs(float)
        for age, flows in enumerate(by_age):
            kwh = added_kwh(self._valuation.community, meter, flows)
            for trade, by_age_factor in self._trades:
                eur = trade.eur_per_kwh @ kwh[trade.is_export]
                npvs_eur[trade.part] += float(eur * by_age_factor[age])
        return npvs_eur

    def _priced(self, units: Ints, by_age: list[MeterFlows]) -> Npvs:
        npvs_eur = self._traded(self.meter, by_age)
        counts, counted_eur = self.meter.counts(units), defaultdict[tuple[int, Part], float](float)
        for payment, factor in self._payments:
            key = payment.party, payment.part
            eur = min(payment.eur[counts[payment.offer]], payment.cap_eur - counted_eur[key])
            counted_eur[key] += eur
            npvs_eur[payment.part] += float(eur * factor)
        shared_eur = self._settled if self._planned.is_settled else self._against_others
        npvs_eur["incentive"], npvs_eur["community_costs"] = shared_eur(units, by_age)
        return npvs_eur

    def _settled(self, units: Ints, by_age: list[MeterFlows]) -> tuple[float, float]:
        plan = self._planned.plan
        tried = Plan(plan.units.copy(), plan.net_charge_kwh.copy())
        tried.units[self._index] = units
        tried.net_charge_kwh[:, self._index] = [flows.net_charge_kwh for flows in by_age]
        settled, whose = settle(self._valuation, tried), ... if self._party is None else self._party
        incentive_eur, costs_eur = settled.npv_of("incentive"), settled.npv_of("community_costs")
        return float(incentive_eur[whose, -1].sum()), float(costs_eur[whose, -1].sum())

    def _against_others(self, units: Ints, by_age: list[MeterFlows]) -> tuple[float, float]:
        """The NPVs of the incentive, and of the common costs that follow the share of it.

        Direct gains are at this meter's prices; for all parties together, they are its own alone.
        """
        valuation, sharing = self._valuation, self._valuation.sharing
        community, years = valuation.community, valuation.years
        npv_eur, share = 0.0, 1.0
        for age, flows in enumerate(by_age):
            totals = sharing.new_totals()
            totals |= {key: kwh.copy() for key, kwh in self._others_kwh[age].items()}
            sharing.add(totals, self._index, units, flows, years.pv_outputs[age])
            earnings = sharing.earnings(totals, age)
            if self._party is not None and not age:
                share = self._share(earnings, flows)
            earned_eur = float(earnings.pools_eur @ years.discount)
            npv_eur += share * (1 - community.terms.facilitator_share) * earned_eur
            if self._party is not None and earnings.surplus_eur is not None:
                surplus_eur = (
                    earnings.surplus_eur @ (years.mix[age] * years.discount)[years.first :]
                )
                npv_eur += (self._planned.surplus_shares[self._party] - share) * surplus_eur
            gains = sharing.gains(self.meter)
            own_kwh = self._own_kwh(age, flows) if gains else ()
            for gain in gains:
                rate = gain.eur_per_kwh * earnings.shared_part(gain.is_export)
                factor = years.factors(gain.growth)[age] @ years.discount
                kwh = community.timeline.weight * own_kwh[int(gain.is_export)]
                npv_eur += float(factor * (rate @ kwh))
        borne = 0.0 if sharing.pays_directly else share
        return npv_eur, -borne * float(valuation.common_costs_eur @ years.discount)

    def _share(self, earnings: Earnings, flows: MeterFlows) -> float:
        """Rules that value groups are taken as an even `split`."""
        community = self._valuation.community
        rule = community.allocation
        if rule.kind in ("demand", "fixed"):
            return float(self._planned.settlement.shares.factor[self._party])
        producers = rule.producers_share if rule.kind == "split" else 0.5
        step_eur = community.timeline.weight * np.abs(earnings.eur_per_kwh) * earnings.shared_kwh
        if not step_eur.any():
            return float(normalised(community.yearly_demand_kwh)[self._party])
        step_share, own_kwh = step_eur / step_eur.sum(), self._own_kwh(0, flows)
        imports = ratio(step_share, earnings.import_kwh) @ own_kwh[0]
        exports = ratio(step_share, earnings.export_kwh) @ own_kwh[1]
        return float((1 - producers) * imports + producers * exports)

    def _own_kwh(self, age: int, flows: MeterFlows) -> Floats:
        return self._elsewhere_kwh[age] + self._paid_for_kwh(self._index, flows)

    def _paid_for_kwh(self, index: int, flows: MeterFlows) -> tuple[Floats, Floats]:
        """The imports and exports of a meter on which the party is paid for sharing."""
        if self._party is None:
            return flows.import_kwh, flows.export_kwh
        community, is_host = self._valuation.community, self._party == index
        today_kwh = self._valuation.sharing.existing_export_kwh(community.meters[index])
        old_kwh = np.minimum(flows.export_kwh, today_kwh)
        fraction = self._planned.fractions.get((index, self._party), 0.0)
        return is_host * flows.import_kwh, is_host * old_kwh + fraction * (
            flows.export_kwh - old_kwh
        )
