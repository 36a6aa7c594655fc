"""Why a member, or everybody, buys nothing: what plants would bring, the others' plans staying."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.errors import Notice
from recsize.services.finance.allocation import shares_depend_on_plan
from recsize.services.finance.limits import npv_before_common_costs_eur
from recsize.services.finance.returns import payback_year
from recsize.services.finance.settlement import Settlement
from recsize.services.finance.valuation import Valuation
from recsize.services.model.community import Party, Terms
from recsize.services.model.flows import MeterFlows, meter_flows
from recsize.services.model.plan import Plan, Sizing
from recsize.services.monitor import Monitor
from recsize.services.schema.hints import in_years

_SIZES_TRIED = 8


@dataclass(frozen=True, eq=False)
class _Trial:
    party: Party
    kw: float
    outlay_eur: float
    community_gain_eur: float
    own_gain_eur: float
    payback_year: int | None

    @property
    def is_too_slow(self) -> bool:
        limit = self.party.max_payback_years
        return limit is not None and (self.payback_year is None or self.payback_year > limit)

    def costs_over(self, budget_eur: float | None) -> bool:
        return budget_eur is not None and self.outlay_eur > budget_eur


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
    """Values one more plant, at the plan's dispatch and shares and the best rate on offer."""

    def __init__(self, valuation: Valuation, plan: Plan, settlement: Settlement) -> None:
        self._valuation, self._plan = valuation, plan
        self._tried = Plan(plan.units.copy(), plan.net_charge_kwh)
        self._npv_eur = npv_before_common_costs_eur(settlement)
        # Where investing would raise its share, the member is given all the incentive it adds.
        self._shares = settlement.distribution_factor
        if shares_depend_on_plan(valuation):
            self._shares = np.ones_like(self._shares)

    def of(self, index: int) -> Iterator[_Trial]:
        """Each asset by itself, from its smallest plant to its largest."""
        valuation, meter = self._valuation, self._valuation.community.meters[index]
        units = self._tried.units[index]
        for place, asset in enumerate(meter.assets[1:], start=1):
            offer = meter.offers[meter.offer_of_asset[place]]
            if (most := min(asset.most, offer.most)) < offer.fewest:
                continue
            outlay = valuation.asset_cash(index, valuation.outlay(index))
            for count in np.unique(np.geomspace(offer.fewest, most, _SIZES_TRIED).round()):
                units[place] = count
                counts = meter.counts(units)
                host_eur, owners_eur, pool_eur = self._added_eur(index, counts)
                own_eur = np.cumsum(host_eur + self._shares[index] * pool_eur)
                yield _Trial(
                    valuation.community.parties[index],
                    kw=count * offer.unit_kw,
                    outlay_eur=float(outlay.at(list(counts))),
                    community_gain_eur=np.sum(host_eur + owners_eur + pool_eur),
                    own_gain_eur=own_eur[-1],
                    payback_year=payback_year(self._npv_eur[index] + own_eur),
                )
            units[place] = 0

    def _added_eur(self, index: int, counts: Ints) -> Floats:
        """By year and discounted, what it adds for the host, for other owners and to the pools."""
        valuation, today = self._valuation, self._valuation.traded_today_eur[index]
        added_eur = np.zeros((3, len(valuation.years.discount)))
        for payment in valuation.payments[index]:
            eur = min(payment.eur[counts[payment.offer]], payment.cap_eur)
            added_eur[int(payment.party != index)] += eur * payment.years
        relaxation = valuation.sharing.relaxation
        membership = relaxation.membership[:, relaxation.channels[index, ::2]].astype(float)
        for age, (sides_kwh, pooled_kwh, rates) in enumerate(self._pools):
            old, new = self._flows(self._plan, index, age), self._flows(self._tried, index, age)
            traded = valuation.traded_eur(index, new)
            for trade, eur, today_eur in zip(valuation.trades[index], traded, today, strict=True):
                added_eur[int(trade.party != index)] += (eur - today_eur) * trade.years[age]
            moved_kwh = [new.import_kwh - old.import_kwh, new.export_kwh - old.export_kwh]
            added_eur[2] += rates @ (self._pooled(sides_kwh + membership @ moved_kwh) - pooled_kwh)
        added_eur[:2] *= valuation.years.discount
        return added_eur

    @cached_property
    def _pools(self) -> list[tuple[Floats, Floats, Floats]]:
        """By age: each side's total, what the pools pay on, and each year's discounted rates."""
        valuation, relaxation = self._valuation, self._valuation.sharing.relaxation
        until = [relaxation.rates(year) for year in range(valuation.years.horizon + 1)]
        ages = []
        for age, rates in enumerate(np.moveaxis(np.diff(until, axis=0, prepend=0), 2, 0)):
            channels_kwh = np.zeros((relaxation.membership.shape[1], rates.shape[-1]))
            for index, meter in enumerate(valuation.community.meters):
                flows = self._flows(self._plan, index, age)
                old_kwh = np.minimum(flows.export_kwh, valuation.sharing.existing_export_kwh(meter))
                own_kwh = flows.import_kwh, old_kwh, flows.export_kwh - old_kwh
                for channel, kwh in zip(relaxation.channels[index], own_kwh, strict=True):
                    channels_kwh[channel] += kwh
            sides_kwh = relaxation.membership.astype(float) @ channels_kwh
            ages.append((sides_kwh, self._pooled(sides_kwh), rates.reshape(len(rates), -1)))
        return ages

    def _pooled(self, sides_kwh: Floats) -> Floats:
        sides_kwh = self._valuation.community.period_mean(sides_kwh)
        starts = self._valuation.sharing.relaxation.side_starts
        return np.concatenate([sides_kwh[first:end].min(axis=0) for first, end in pairwise(starts)])

    def _flows(self, plan: Plan, index: int, age: int) -> MeterFlows:
        pv_output = self._valuation.years.pv_outputs[age]
        return meter_flows(self._valuation.community, plan, index, age, pv_output)


def _obstacle(party: Party, tried: list[_Trial]) -> Iterator[Notice]:
    """The member's own limit that rules out every plant worth buying, if there is one."""
    worthwhile = [each for each in tried if max(each.community_gain_eur, each.own_gain_eur) > 0]
    if not worthwhile:
        return
    if worthwhile[0].costs_over(party.budget_eur):
        affords_none = tried[0].costs_over(party.budget_eur)
        cheapest = "smallest plant" if affords_none else "smallest plant worth buying"
        outlay_eur = (tried if affords_none else worthwhile)[0].outlay_eur
        detail = (
            f"The member buys nothing: its {cheapest} costs about {outlay_eur:,.0f} €, and its "
            f"budget is {party.budget_eur:,.0f} €."
        )
        yield Notice("budget_too_small", detail, party.id)
    elif (limit := party.max_payback_years) and all(each.is_too_slow for each in worthwhile):
        quickest = min(filter(None, (each.payback_year for each in worthwhile)), default=None)
        cure = (
            "The community would gain from its panels, but its own share of the incentive would "
            "never repay them: try another allocation."
            if quickest is None
            else f"The quickest takes about {quickest} years: raise max_payback_years to allow it."
        )
        cause = f"The member buys nothing: no plant meets its payback limit of {in_years(limit)}."
        yield Notice("payback_unreachable", f"{cause} {cure}", party.id)


def _reason(terms: Terms, tried: list[_Trial], is_proven: bool) -> str:
    """Names a limit only where it rules out a plant that would pay."""
    if not tried:
        return (
            "No member has room for panels: give roof_area_m2, which is 0 by default, to those "
            "that do, and leave panels unpinned."
        )
    paying = [trial for trial in tried if trial.community_gain_eur > 0]
    if not paying:
        best = max(tried, key=lambda trial: trial.community_gain_eur)
        return (
            f"PV is too dear to pay at these prices: the best plant, of {best.kw:.4g} kW, would "
            f"lose about {-best.community_gain_eur:,.0f} € over {in_years(terms.horizon_years)}. "
            "Check the PV costs, the tariff and the weather."
        )
    ruled_out = {
        "the members' payback limits": [each.is_too_slow for each in paying],
        "the members' budgets": [each.costs_over(each.party.budget_eur) for each in paying],
        f"the community's budget of {terms.budget_eur or 0:,.0f} €": [
            each.costs_over(terms.budget_eur) for each in paying
        ],
        "finance.no_worse_than_alone": [
            each.party.min_npv_eur is not None and each.own_gain_eur < 0 for each in paying
        ],
    }
    limits = " and ".join(name for name, trials in ruled_out.items() if any(trials))
    if limits and (is_proven or np.any(list(ruled_out.values()), axis=0).all()):
        return f"PV would pay, but not within {limits}."
    if is_proven:
        return "PV may pay, but no plan was found that gains more than solver.gap allows for."
    return "PV may pay, but the search ended before it found such a plan."
