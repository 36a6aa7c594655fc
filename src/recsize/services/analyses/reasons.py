"""Why a member, or everybody, buys nothing: what plants would bring, the others' plans staying."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.errors import Notice
from recsize.services.finance.allocation import shares_depend_on_plan
from recsize.services.finance.limits import npv_before_common_costs_eur
from recsize.services.finance.returns import TOLERANCE_EUR, payback_year
from recsize.services.finance.settlement import Settlement
from recsize.services.finance.valuation import Valuation
from recsize.services.model.community import Party, Terms
from recsize.services.model.flows import MeterFlows, meter_flows, unit_outputs_kwh
from recsize.services.model.plan import Plan, Sizing
from recsize.services.model.scheme import FlowClass
from recsize.services.monitor import Monitor
from recsize.services.wording import in_years

_SIZES_TRIED = 8

_Totals = dict[FlowClass, Floats]


@dataclass(frozen=True, eq=False)
class _Stake:
    """What a plant would mean for one of its owners."""

    party: Party
    outlay_eur: float
    budget_left_eur: float
    payback_year: int | None

    @property
    def is_too_slow(self) -> bool:
        limit = self.party.max_payback_years
        return limit is not None and (self.payback_year is None or self.payback_year > limit)

    @property
    def is_too_dear(self) -> bool:
        return self.outlay_eur > self.budget_left_eur + TOLERANCE_EUR


@dataclass(frozen=True, eq=False)
class _Trial:
    is_pv: bool
    kw: float
    gain_eur: float  # of all members together
    stakes: list[_Stake]
    is_below_a_floor: bool  # it takes from an owner or a host that must do no worse than alone

    @property
    def outlay_eur(self) -> float:
        return sum(stake.outlay_eur for stake in self.stakes)


def why_nothing(
    valuation: Valuation, sizing: Sizing, settlement: Settlement, monitor: Monitor
) -> Iterator[Notice]:
    buys = sizing.plan.units.any(axis=1)
    trials, everyones = _Trials(valuation, sizing.plan, settlement), []
    for index in np.flatnonzero(~buys).tolist():
        monitor.check()
        tried = sorted(trials.of(index), key=lambda trial: trial.outlay_eur)
        everyones += tried
        yield from _obstacle(valuation.community.parties[index], tried)
    if not buys.any():
        reason = _reason(valuation.community.terms, everyones, sizing.status == "optimal")
        yield Notice("nothing_bought", f"Nothing is bought. {reason}")


class _Trials:
    """Values one more plant, with the plan's dispatch and the plan's shares."""

    def __init__(self, valuation: Valuation, plan: Plan, settlement: Settlement) -> None:
        self._valuation, self._plan = valuation, plan
        self._tried = Plan(plan.units.copy(), plan.net_charge_kwh)
        self._npv_eur = npv_before_common_costs_eur(settlement)
        budgets = [party.budget_eur for party in valuation.community.parties]
        self._left_eur = [np.inf if eur is None else eur for eur in budgets] - settlement.outlay_eur
        # Where investing would raise its share, the member is given all the incentive it adds.
        self._shares = settlement.distribution_factor
        if shares_depend_on_plan(valuation):
            self._shares = np.ones_like(self._shares)

    def of(self, index: int) -> Iterator[_Trial]:
        """Each offer by itself, from its smallest plant to its largest."""
        community, units = self._valuation.community, self._tried.units[index]
        meter, weight = community.meters[index], community.timeline.weight
        offers = [(n, o) for n, o in enumerate(meter.offers) if n and o.fewest <= o.most]
        if not offers:
            return
        others_kwh, yields_kwh = self._without(index), [weight @ k for k in unit_outputs_kwh(meter)]
        for number, offer in offers:
            places = np.flatnonzero(meter.offer_of_asset == number).tolist()
            places.sort(key=lambda place: -yields_kwh[place - 1])  # the best roof is filled first
            room = np.cumsum([0, *(meter.assets[place].most for place in places)])
            for count in np.unique(np.geomspace(offer.fewest, offer.most, _SIZES_TRIED).round()):
                units[places] = np.diff(np.minimum(room, count))
                yield self._trial(index, offer.is_pv, count * offer.unit_kw, others_kwh)
            units[places] = 0

    def _trial(self, index: int, is_pv: bool, kw: float, others_kwh: list[_Totals]) -> _Trial:
        valuation, parties = self._valuation, self._valuation.community.parties
        outlay_eur, cash_eur, pool_eur = self._added_eur(index, others_kwh)
        gains_eur = {
            party: np.cumsum(valuation.years.discount * (eur + self._shares[party] * pool_eur))
            for party, eur in cash_eur.items()
        }
        stakes = [
            _Stake(
                parties[owner],
                outlay_eur[owner],
                self._left_eur[owner],
                payback_year(self._npv_eur[owner] + gains_eur[owner]),
            )
            for owner, _ in valuation.community.owners(index)
        ]
        is_below_a_floor = any(
            parties[party].min_npv_eur is not None and eur[-1] < 0
            for party, eur in gains_eur.items()
        )
        gain_eur = float(valuation.years.discount @ (sum(cash_eur.values()) + pool_eur))
        return _Trial(is_pv, kw, gain_eur, stakes, is_below_a_floor)

    def _added_eur(
        self, index: int, others_kwh: list[_Totals]
    ) -> tuple[dict[int, float], dict[int, Floats], Floats]:
        """What the tried plant adds: to each party's outlay and yearly cash, and to the pools."""
        valuation, outlay = self._valuation, self._valuation.outlay()
        counts = valuation.community.meters[index].counts(self._tried.units[index])
        pool_eur = np.zeros(len(valuation.years.discount))
        outlay_eur: dict[int, float] = defaultdict(float)
        cash_eur: dict[int, Floats] = defaultdict(lambda: np.zeros_like(pool_eur))
        for payment in valuation.payments[index]:
            eur = min(payment.eur[counts[payment.offer]], payment.cap_eur) * payment.years
            cash_eur[payment.party] += eur
            if outlay.holds(payment):
                outlay_eur[payment.party] += float(outlay.weights @ eur)
        for age, (_, earned_eur) in enumerate(self._planned):
            totals_kwh = valuation.sharing.new_totals()
            totals_kwh |= {key: kwh.copy() for key, kwh in others_kwh[age].items()}
            flows = self._add(totals_kwh, self._tried, index, age)
            added_eur = valuation.added_eur(index, flows)
            for trade, traded_eur in zip(valuation.trades[index], added_eur, strict=True):
                cash_eur[trade.party] += traded_eur * trade.years[age]
            pool_eur += valuation.sharing.earnings(totals_kwh, age).pools_eur - earned_eur
        return outlay_eur, cash_eur, (1 - valuation.community.terms.facilitator_share) * pool_eur

    @cached_property
    def _planned(self) -> list[tuple[_Totals, Floats]]:
        """By age: the plan's totals, and what its pools earn."""
        sharing, ages = self._valuation.sharing, []
        for age in range(len(self._valuation.years.pv_outputs)):
            totals_kwh = sharing.new_totals()
            for index in range(len(self._plan.units)):
                self._add(totals_kwh, self._plan, index, age)
            ages.append((totals_kwh, sharing.earnings(totals_kwh, age).pools_eur))
        return ages

    def _without(self, index: int) -> list[_Totals]:
        others_kwh = []
        for age, (totals_kwh, _) in enumerate(self._planned):
            self._add(own_kwh := self._valuation.sharing.new_totals(), self._plan, index, age)
            others_kwh.append({key: kwh - own_kwh[key] for key, kwh in totals_kwh.items()})
        return others_kwh

    def _add(self, totals_kwh: _Totals, plan: Plan, index: int, age: int) -> MeterFlows:
        pv_output = self._valuation.years.pv_outputs[age]
        flows = meter_flows(self._valuation.community, plan, index, age, pv_output)
        self._valuation.sharing.add(totals_kwh, index, plan.units[index], flows, pv_output)
        return flows


def _obstacle(host: Party, tried: list[_Trial]) -> Iterator[Notice]:
    """The limit of one owner that rules out every plant worth buying, if there is one."""
    paying = [trial for trial in tried if trial.gain_eur > 0]
    for place in range(len(paying[0].stakes) if paying else 0):
        stakes = [trial.stakes[place] for trial in paying]
        owner = stakes[0].party
        if stakes[0].is_too_dear:
            yield _budget_too_small(host, tried[0].stakes[place], stakes[0])
            return
        if (limit := owner.max_payback_years) and all(stake.is_too_slow for stake in stakes):
            years = [stake.payback_year for stake in stakes if stake.payback_year]
            yield _payback_unreachable(host, owner, limit, min(years, default=None))
            return


def _budget_too_small(host: Party, smallest: _Stake, smallest_paying: _Stake) -> Notice:
    stake = smallest if smallest.is_too_dear else smallest_paying
    plant = "smallest plant" if smallest.is_too_dear else "smallest plant worth buying"
    cost_eur, left_eur = stake.outlay_eur, max(stake.budget_left_eur, 0.0)
    budget = "its budget is" if left_eur == stake.party.budget_eur else "its budget leaves"
    cause = f"The member buys nothing: its {plant} costs"
    if stake.party is not host:
        cause = f"Nothing is built at this meter: its {plant} costs its owner {stake.party.id}"
        budget = budget.replace("its", "that owner's")
    detail = f"{cause} about {cost_eur:,.0f} € in cash, and {budget} {left_eur:,.0f} €."
    return Notice("budget_too_small", detail, host.id)


def _payback_unreachable(host: Party, owner: Party, limit: int, quickest: int | None) -> Notice:
    cause = f"The member buys nothing: no plant meets its payback limit of {in_years(limit)}."
    cure = (
        "The community would gain from its plant, but its own gain from sharing would never "
        "repay it: try another allocation."
    )
    if owner is not host:
        cause = (
            f"Nothing is built at this meter: no plant meets the payback limit of its owner "
            f"{owner.id}, which is {in_years(limit)}."
        )
        cure = (
            "The community would gain from the plant, but it would never repay that owner: try a "
            "higher ownership.onsite_eur_per_kwh, a lower rent or another allocation."
        )
    if quickest is not None:
        cure = f"The quickest takes about {quickest} years: raise max_payback_years to allow it."
    figures = {"quickest_years": float(quickest)} if quickest else {}
    return Notice("payback_unreachable", f"{cause} {cure}", host.id, figures)


def _reason(terms: Terms, tried: list[_Trial], is_proven: bool) -> str:
    """Names a limit only where it rules out a plant that would pay."""
    if not tried:
        return (
            "No member has room for panels: give roof_area_m2, which is 0 by default, or roofs to "
            "those that do, and leave panels unpinned."
        )
    is_pv = all(trial.is_pv for trial in tried)
    what = "PV" if is_pv else "A plant"
    paying = [trial for trial in tried if trial.gain_eur > 0]
    if not paying:
        best = max(tried, key=lambda trial: trial.gain_eur)
        return (
            f"{what} is too dear to pay at these prices: the best plant, of {best.kw:.4g} kW, "
            f"would lose about {-best.gain_eur:,.0f} € over {in_years(terms.horizon_years)}. "
            f"Check the {'PV ' if is_pv else ''}costs, the tariff and the weather."
        )
    budget_eur = np.inf if terms.budget_eur is None else terms.budget_eur
    ruled_out = {
        "the members' payback limits": [any(s.is_too_slow for s in t.stakes) for t in paying],
        "the members' budgets": [any(s.is_too_dear for s in t.stakes) for t in paying],
        f"the community's budget of {budget_eur:,.0f} €": [
            trial.outlay_eur > budget_eur for trial in paying
        ],
        "finance.no_worse_than_alone": [trial.is_below_a_floor for trial in paying],
    }
    limits = " and ".join(name for name, trials in ruled_out.items() if any(trials))
    if limits and (is_proven or np.any(list(ruled_out.values()), axis=0).all()):
        return f"{what} would pay, but not within {limits}."
    if is_proven:
        return f"{what} may pay, but no plan was found that gains more than solver.gap allows for."
    return f"{what} may pay, but the search ended before it found such a plan."
