"""The course of a sizing, whatever the method: together, alone, and for given sizes."""

import heapq
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Protocol

import numpy as np

from recsize.services.arrays import Ints
from recsize.services.finance.valuation import Valuation
from recsize.services.model.community import Allocation, Community
from recsize.services.model.plan import Method, Plan, Sizing, SolverOptions, least_units
from recsize.services.monitor import Monitor
from recsize.services.schemes.fixed import without_community
from recsize.services.sizing import full_year
from recsize.services.sizing.incumbent import Incumbent
from recsize.services.sizing.local_search import Dispatcher, hill_climb, repair

# A study has four searches beside the sizing, which together take at most as long as it may.
_SIDE_SHARE_OF_LIMIT = 0.25
_GAP_ALONE = 1e-4  # at most: a member is compared with this figure
_GAP_WORTH_CLIMBING = 0.005  # below it there is too little left to find
_MOST_CLASS_BRANCHES = 4


class Solver(Protocol):
    """What a method provides. The packages `full_year` and `milp` are the two that exist."""

    def search(
        self, valuation: Valuation, incumbent: Incumbent, on_bound: Callable[[float], None]
    ) -> None:
        """Offers plans to the incumbent until its gap is proven, its time is up or nothing helps.

        `valuation` is the incumbent's, or has fewer sizes on offer. `on_bound` is given bounds on
        the NPV of all its plans that keep the incumbent's limits.
        """

    def size_independently(
        self, valuation: Valuation, options: SolverOptions, monitor: Monitor
    ) -> Plan:
        """Each meter's best plan within its host's limits, where no money joins the meters."""

    def dispatch(
        self, valuation: Valuation, units: Ints, options: SolverOptions, monitor: Monitor
    ) -> Plan:
        """The best dispatch found for these sizes, whatever the limits."""

    def dispatcher(self, incumbent: Incumbent) -> Dispatcher: ...


class Optimiser:
    def __init__(self, method: Method, options: SolverOptions) -> None:
        self._main: Solver = full_year
        if method != "full_year":
            from recsize.services.sizing import milp  # Pyomo is slow to import

            self._main = milp
        # On a whole year, the decomposition does all that needs no proof.
        self._side: Solver = full_year if method in ("full_year", "milp") else self._main
        self._options = options
        self.cut_short = False  # whether the time limit ended a search beside the sizing

    def size(self, valuation: Valuation, monitor: Monitor, alone: Plan | None = None) -> Sizing:
        """The plan with the highest total NPV within every limit, and a bound on any such plan's.

        `alone` is that of `size_alone`, if it is at hand.
        """
        incumbent = Incumbent(valuation, self._options, monitor)
        if any(party.min_npv_eur is not None for party in valuation.community.parties):
            trial = incumbent.offer(alone or self.size_alone(valuation, Monitor(stop=monitor.stop)))
            if not incumbent.limits.overspends(trial.settlement).any():
                incumbent.fallback = trial.plan
        if self._main is self._side:
            return self._size(self._main, incumbent)

        # The decomposition gives a plan to start from, and a bound for when the MILP has no better.
        limit_s = _SIDE_SHARE_OF_LIMIT * self._options.time_limit_s
        options = replace(self._options, time_limit_s=limit_s)
        start = Incumbent(valuation, options, Monitor(stop=monitor.stop))
        start.fallback = incumbent.fallback
        incumbent.offer(self._size(self._side, start).plan)
        incumbent.was_cut_short |= start.is_out_of_time
        sizing = self._size(self._main, incumbent)
        same_floors = np.array_equal(start.limits.floors_eur, incumbent.limits.floors_eur)
        if sizing.status == "optimal" or not same_floors:
            return sizing
        incumbent.tighten(start.bound_eur)
        return incumbent.sizing()

    def size_alone(self, valuation: Valuation, monitor: Monitor) -> Plan:
        """The best plans with no community, within each party's own budget and payback limit.

        Meters that ownership joins are sized together, for their highest total.
        """
        community, years = _unbound(without_community(valuation.community)), valuation.years
        joined = {m for own in valuation.meters_of_party if len(own) > 1 for m in own}
        apart = [index for index in range(len(community.meters)) if index not in joined]
        plans = []
        with self._side_options() as options:
            options = replace(options, gap=min(options.gap, _GAP_ALONE))
            if apart:
                part = Valuation(community.only(apart), years)
                plans.append(self._side.size_independently(part, options, monitor))
            if joined:
                part = Valuation(community.only(sorted(joined)), years)
                incumbent = Incumbent(part, options, Monitor(stop=monitor.stop))
                plans.append(self._size(self._side, incumbent).plan)
        return (
            Plan.joined(plans, [*apart, *sorted(joined)], valuation.community)
            if joined
            else plans[0]
        )

    def dispatch(self, valuation: Valuation, units: Ints, monitor: Monitor) -> Plan:
        with self._side_options() as options:
            return self._side.dispatch(valuation, units, options, monitor)

    def _size(self, solver: Solver, incumbent: Incumbent) -> Sizing:
        """Where no plan meets every floor, parties are held to what the fallback gives them."""
        fallback = incumbent.offer(incumbent.fallback)
        self._improve(solver, incumbent)
        if incumbent.best is None:
            incumbent.limits.lower_floors(fallback.settlement)
            incumbent.bound_eur = np.inf
            incumbent.offer(fallback.plan)
            self._improve(solver, incumbent)
        return incumbent.sizing()

    def _improve(self, solver: Solver, incumbent: Incumbent) -> None:
        solver.search(incumbent.valuation, incumbent, incumbent.tighten)
        _branch_on_classes(solver, incumbent)
        if not incumbent.is_done:
            dispatch = self._side.dispatcher(incumbent)
            repair(incumbent, dispatch)
            if incumbent.gap > _GAP_WORTH_CLIMBING:
                hill_climb(incumbent, dispatch)

    @contextmanager
    def _side_options(self) -> Iterator[SolverOptions]:
        if self._side is full_year:  # its side searches take a bounded effort, and always finish
            yield self._options
            return
        limit_s, started = _SIDE_SHARE_OF_LIMIT * self._options.time_limit_s, time.monotonic()
        yield replace(self._options, time_limit_s=limit_s)
        self.cut_short |= time.monotonic() - started >= limit_s


def _unbound(community: Community) -> Community:
    """No floors on the NPV, no common budget, and the quickest rule for shares."""
    return replace(
        community,
        parties=tuple(replace(party, min_npv_eur=None) for party in community.parties),
        terms=replace(community.terms, budget_eur=None),
        allocation=Allocation(),
    )


def _branch_on_classes(solver: Solver, incumbent: Incumbent) -> None:
    """Branch and bound on the sizes at which a plant's rate drops.

    A search grants each plant the best class on offer. On either side of such a size that is
    nearer the truth, and the highest bound of the branches is a bound.
    """
    branches = [(-incumbent.bound_eur, 0, incumbent.valuation)]
    for count in range(_MOST_CLASS_BRANCHES):
        if incumbent.is_done or not (halves := _halves(branches[0][2], incumbent)):
            return
        parent_eur = -heapq.heappop(branches)[0]
        for number, half in enumerate(halves, start=2 * count + 1):
            valuation, bounds_eur = Valuation(half, incumbent.valuation.years), [parent_eur]
            solver.search(valuation, incumbent, bounds_eur.append)
            heapq.heappush(branches, (-min(bounds_eur), number, valuation))
        incumbent.tighten(-branches[0][0])


def _halves(valuation: Valuation, incumbent: Incumbent) -> list[Community]:
    """Cuts the offer of the plant that is furthest above its lowest limit, or nearest to it."""
    community = valuation.community
    units = incumbent.best.plan.units if incumbent.best else least_units(community)
    crossing = [
        (meter.counts(units[index])[number] / limits[0], index, number, limits[0])
        for index, meter in enumerate(community.meters)
        for number, offer in enumerate(meter.plants, start=1)
        if (limits := valuation.sharing.class_limits(offer))
    ]
    if not crossing:
        return []
    _, index, number, limit = max(crossing)
    offer = community.meters[index].offers[number]
    halves = replace(offer, most=limit), replace(offer, fewest=limit + 1)
    return [community.with_offer(index, number, half) for half in halves]
