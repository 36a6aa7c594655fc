"""Heuristics on exact prices, which see what a method's model leaves out. They prove nothing."""

from collections.abc import Callable, Iterator
from itertools import permutations

import numpy as np

from recsize.services.arrays import Ints
from recsize.services.model.community import Meter
from recsize.services.model.plan import Plan, least_units
from recsize.services.sizing.incumbent import Incumbent

# A quick dispatch of the given units, which are near those of a plan; None if it has none.
Dispatcher = Callable[[Ints, Plan], Plan | None]
Move = dict[tuple[int, int], int]  # new units by meter and asset

_KEPT = (0.95, 0.9, 0.85, 0.8, 0.7, 0.5, 0.0, 0.0, 0.0)  # of a plant, in each round of a repair
_STEPS = (9, -9, 3, -3, 1, -1)
_MOST_ASSETS_TO_PAIR = 12
# Meters times steps to price in one climb: 2,000 years, and short timelines count as 1,000 steps.
_MOST_STEPS, _FEWEST_STEPS = 2000 * 8760, 1000


def repair(incumbent: Incumbent, dispatch: Dispatcher) -> None:
    """Shrinks the best refused plan, where its owners miss a limit, until it is allowed."""
    trial, limits = incumbent.best_refused, incumbent.limits
    meters = incumbent.valuation.community.meters
    least = least_units(incumbent.valuation.community)
    for kept in _KEPT:
        if trial is None or trial.settlement.npv_eur <= incumbent.npv_eur or incumbent.is_done:
            return
        units = trial.plan.units.copy()
        failing = (trial.shortfalls_eur > 0) | limits.overspends(trial.settlement)
        for index in limits.meters_owned_by(failing):
            smaller = least[index] + (kept * (units[index] - least[index])).astype(np.int64)
            units[index] = smaller if meters[index].allows(smaller) else least[index]
        plan = dispatch(units, trial.plan)
        trial = None if plan is None else incumbent.offer(plan)


def hill_climb(incumbent: Incumbent, dispatch: Dispatcher) -> None:
    """Makes any small change of sizes that helps, until none does."""
    community = incumbent.valuation.community
    tries = _MOST_STEPS // (len(community.meters) * max(community.timeline.steps, _FEWEST_STEPS))
    reached = None
    while incumbent.best is not None and reached is not incumbent.best:
        reached = incumbent.best
        for move in _moves(incumbent):
            if not tries or incumbent.is_done:
                return
            near = incumbent.best.plan
            units = near.units.copy()
            units[tuple(zip(*move, strict=True))] = list(move.values())
            is_new = (units != near.units).any()
            if is_new and all(community.meters[meter].allows(units[meter]) for meter, _ in move):
                tries -= 1
                incumbent.report()
                if plan := dispatch(units, near):
                    incumbent.offer(plan)


def _moves(incumbent: Incumbent) -> Iterator[Move]:
    """Each move starts from the best plan of that moment, and a step that helps is taken again."""

    def now(place: tuple[int, int]) -> int:
        assert incumbent.best is not None
        return int(incumbent.best.plan.units[place])

    meters = incumbent.valuation.community.meters
    places = [(m, a) for m, meter in enumerate(meters) for a in _free_assets(meter)]
    for place in places:
        for step in _STEPS if place[1] else (1, -1):
            wanted = now(place)
            while now(place) == wanted:
                wanted += step
                yield {place: wanted}
        yield {place: 0}
    plants = [place for place in places if place[1]]
    if len(plants) <= _MOST_ASSETS_TO_PAIR:
        for giver, taker in permutations(plants, 2):
            for step in (now(giver), 1):
                yield {giver: now(giver) - step, taker: now(taker) + step}


def _free_assets(meter: Meter) -> list[int]:
    return [number for number, asset in enumerate(meter.assets) if asset.most > asset.least]
