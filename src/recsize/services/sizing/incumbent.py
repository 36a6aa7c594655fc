"""The best plan so far, the lowest bound so far, and the clock."""

import logging
import math
import time
from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.finance.limits import Limits
from recsize.services.finance.returns import TOLERANCE_EUR
from recsize.services.finance.settlement import Settlement, settle
from recsize.services.finance.valuation import Valuation
from recsize.services.model.flows import flows_today, generation_kwh, unit_outputs_kwh
from recsize.services.model.plan import (
    Plan,
    Sizing,
    SolverOptions,
    Status,
    least_units,
    relative_gap,
)
from recsize.services.monitor import Monitor

log = logging.getLogger(__name__)

_GAP_USED = 0.99  # of the gap asked for, so that rounding cannot undo a proof
# How far rounding may put a true bound above a plan that attains it, and below: in euros, and as a
# share of the NPV.
_NOISE_ABOVE, _NOISE_BELOW = (TOLERANCE_EUR, 1e-8), (0.01, 1e-7)


@dataclass(frozen=True, eq=False)
class Trial:
    """A plan, priced by `settle` and checked against the limits."""

    plan: Plan
    settlement: Settlement
    shortfalls_eur: Floats  # by party
    is_allowed: bool


class Incumbent:
    """Only a plan that `settle` has priced, and found within every limit, becomes `best`."""

    def __init__(self, valuation: Valuation, options: SolverOptions, monitor: Monitor) -> None:
        self.valuation, self.options, self.monitor = valuation, options, monitor
        self.limits = Limits(valuation)
        self.best: Trial | None = None
        self.best_refused: Trial | None = None  # the highest NPV among plans that miss a limit
        # Where a search retreats to: what is pinned or, if floors ask for more, the plans alone.
        self.fallback = valuation.idle_plan(least_units(valuation.community))
        self.bound_eur = np.inf
        self.deadline = time.monotonic() + options.time_limit_s
        self.was_cut_short = False  # the clock ended a step, so the answer may differ between runs
        self._progress = 0.0

    @property
    def npv_eur(self) -> float:
        return self.best.settlement.npv_eur if self.best else -np.inf

    @property
    def gap(self) -> float:
        return relative_gap(self.npv_eur, self._rounded(self.bound_eur)) if self.best else np.inf

    @property
    def gap_used(self) -> float:
        return _GAP_USED * self.options.gap

    @property
    def proof_eur(self) -> float:
        """A bound this low proves the gap that was asked for."""
        return self.npv_eur + self.gap_used * max(abs(self.npv_eur), 1.0) if self.best else -np.inf

    @property
    def is_proven(self) -> bool:
        return self.gap <= self.options.gap

    @property
    def is_out_of_time(self) -> bool:
        return time.monotonic() >= self.deadline

    @property
    def is_done(self) -> bool:
        return self.is_proven or self.is_out_of_time

    def offer(self, plan: Plan) -> Trial:
        """Keeps the plan if it is allowed and better."""
        self.monitor.check()
        settlement = settle(self.valuation, plan)
        shortfalls_eur = self.limits.shortfalls_eur(plan.units, settlement)
        is_allowed = self.limits.are_kept(plan.units, settlement)
        trial = Trial(plan, settlement, shortfalls_eur, is_allowed)
        rival = self.best if is_allowed else self.best_refused
        if rival is None or settlement.npv_eur > rival.settlement.npv_eur:
            self.best, self.best_refused = (
                (trial, self.best_refused) if is_allowed else (self.best, trial)
            )
        return trial

    def tighten(self, bound_eur: float) -> None:
        """Takes a bound on every plan within the limits."""
        self.bound_eur = min(self.bound_eur, bound_eur)
        self.report()

    def report(self, running_eur: float = -np.inf, running_bound_eur: float = np.inf) -> None:
        """A solver that is still running may add its own NPV and bound, for display alone.

        The gap falls about geometrically, so its logarithm measures progress, or else the clock.
        """
        npv_eur, bound_eur = max(self.npv_eur, running_eur), min(self.bound_eur, running_bound_eur)
        gap = relative_gap(npv_eur, bound_eur) if np.isfinite([npv_eur, bound_eur]).all() else None
        wanted = min(max(self.options.gap, 1e-9), 0.5)
        closed = 0.0 if gap is None else math.log(max(gap, 1e-9)) / math.log(wanted)
        spent = 1.0 - (self.deadline - time.monotonic()) / max(self.options.time_limit_s, 1e-9)
        self._progress = min(max(self._progress, closed, spent), 1.0)
        self.monitor.report("sizing", self._progress, gap)

    def sizing(self) -> Sizing:
        """A bound below a real plan shows a fault in the search, and is never lifted to pass."""
        assert self.best is not None
        cut_short = self.was_cut_short or self.is_out_of_time
        unproven: Status = "time_limit" if cut_short else "stalled"
        if self._rounded(self.bound_eur) < self.npv_eur:
            log.error("A plan of %.2f € refutes the bound of %.2f €", self.npv_eur, self.bound_eur)
            return Sizing(
                self.best.plan, crude_bound_eur(self.valuation), unproven, is_refuted=True
            )
        if not self.is_proven:
            self.bound_eur = min(self.bound_eur, crude_bound_eur(self.valuation))
        status: Status = "optimal" if self.is_proven else unproven
        return Sizing(self.best.plan, self._rounded(self.bound_eur), status)

    def _rounded(self, bound_eur: float) -> float:
        above, below = (
            eur + share * abs(self.npv_eur) for eur, share in (_NOISE_ABOVE, _NOISE_BELOW)
        )
        return self.npv_eur if -below <= bound_eur - self.npv_eur <= above else bound_eur


def crude_bound_eur(valuation: Valuation) -> float:
    """As if every kWh fetched the best price in reach, and all that can be shared were."""
    community, account = valuation.community, valuation.npv()
    weight, battery = community.timeline.weight, community.battery
    bound_eur = -float(valuation.common_costs_eur @ account.weights)
    most_kwh = np.zeros((2, len(weight)))  # imports and exports
    for index, meter in enumerate(community.meters):
        most = np.array([asset.most for asset in meter.assets])
        most_kwh += meter.demand_kwh, generation_kwh(meter, most)
        discharge_kwh = most[0] * battery.discharge_kw * community.timeline.step_h
        most_kwh[1] += min(discharge_kwh, community.battery_export_kwh(meter))
        if not most.any() and meter.existing is None:
            continue
        buy, sell = valuation.prices(index, account)
        today = flows_today(community, meter)
        bound_eur -= np.sum(buy * today.self_consumed_kwh + sell * today.export_kwh)
        best_eur = _best_case_eur(valuation, index, np.maximum(buy, sell))
        if community.accounting.nets_flows:
            # No more than the demand can be avoided, so all may be sold and that avoided too.
            avoided_eur = np.sum(np.maximum(buy - np.maximum(sell, 0.0), 0.0) * meter.demand_kwh)
            best_eur = min(best_eur, _best_case_eur(valuation, index, sell) + avoided_eur)
        bound_eur += best_eur
    rates = np.maximum(valuation.sharing.relaxation.rates(valuation.years.horizon), 0.0)
    return float(bound_eur + np.sum(rates * community.period_mean(most_kwh).min(axis=0)))


def _best_case_eur(valuation: Valuation, index: int, price: Floats) -> float:
    """With each kWh made worth `price`, or the best price where it can be stored, and no wear."""
    meter, weight = valuation.community.meters[index], valuation.community.timeline.weight
    price = np.maximum(price, 0.0)
    price = weight * (price / weight).max(axis=1).sum() if meter.storage.most else price.sum(axis=0)
    unit_eur = np.array([0.0, *(price @ unit_kwh for unit_kwh in unit_outputs_kwh(meter))])
    cash = valuation.asset_cash(index, valuation.npv())
    total_eur = price @ generation_kwh(meter)
    for number, (offer, cash_eur) in enumerate(zip(meter.offers, cash.by_offer_eur, strict=True)):
        made_eur = unit_eur[meter.offer_of_asset == number].max() * np.arange(len(cash_eur))
        total_eur += (made_eur + cash_eur)[offer.is_offered].max()
    for factor, payments in cash.capped:
        total_eur += factor * min(sum(each.eur.max() for each in payments), payments[0].cap_eur)
    return float(total_eur)
