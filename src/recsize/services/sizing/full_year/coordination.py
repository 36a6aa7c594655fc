"""The dispatch of given sizes, and the split of the incentive that supports it.

Members answer in turn to a split that rises with the community's net import, and the split then
moves toward what they saw: the method of multipliers.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.sizing.full_year.crew import Crew
from recsize.services.sizing.full_year.kernels.inputs import Feedback, Market
from recsize.services.sizing.full_year.kernels.metering import add_flows, add_reach
from recsize.services.sizing.full_year.kernels.response import respond
from recsize.services.sizing.full_year.problem import Problem

# Members of one turn answer at once. Their number does not depend on the threads.
_TURNS = 8
WIDEST_RAMP, NARROWEST_RAMP = 1.0, 0.1
COARSEST, FINEST = 0.2, 0.01


@dataclass(frozen=True, eq=False)
class Operation:
    """A dispatch, keyed by site number. `savings_eur` is the fall in the members' bills."""

    charge_kwh: dict[int, Floats]
    market: Market
    savings_eur: float
    pool_eur: float


class Coordinator:
    """Each call starts from the last dispatch. The pool counts `pool_weight` times."""

    def __init__(self, problem: Problem, crew: Crew, pool_weight: float = 1.0) -> None:
        self._problem, self._crew = problem, crew
        self._rate = pool_weight * problem.rate
        self._split: Floats | None = None
        self._charge_kwh: dict[int, Floats] = {}
        self._rng = np.random.default_rng(0)

    def operate(
        self,
        panels: Floats,
        batteries: Floats,
        sweeps: int,
        selfish: frozenset[int] = frozenset(),
    ) -> Operation:
        """Sizes are by site and may be fractions. Sites in `selfish` ignore the incentive."""
        self._panels, self._batteries, self._selfish = panels, batteries, selfish
        lowest_kwh, net_kwh, highest_kwh = self._resize()
        rate = self._rate
        # Where no dispatch can turn the community from importer to exporter, the split is known.
        undecided = (lowest_kwh < 0) & (highest_kwh > 0) & (rate > 0)
        split = rate * (net_kwh >= 0)
        if self._split is not None:
            split[undecided] = self._split[undecided]
        split[lowest_kwh >= 0] = rate[lowest_kwh >= 0]

        if undecided.any():
            reach_kwh = float(np.mean((highest_kwh - lowest_kwh)[undecided]))
            unit_slope = undecided * rate / reach_kwh
            for progress in np.linspace(0, 1, sweeps):
                slope = unit_slope / (WIDEST_RAMP * (NARROWEST_RAMP / WIDEST_RAMP) ** progress)
                resolution = COARSEST * (FINEST / COARSEST) ** progress
                self._sweep(net_kwh, split, slope, resolution, cautious=False)
                split = np.clip(split + STEP * slope * net_kwh, 0, rate)
            for _ in range(POLISH):
                self._sweep(net_kwh, split, 1e6 * unit_slope, 0.0, cautious=True)
        else:
            self._sweep(net_kwh, split, self._problem.zeros, 0.0, cautious=False)
            if not self._problem.is_convex:
                self._sweep(net_kwh, split, self._problem.zeros, 0.0, cautious=True)
        self._split = split
        return self._metered(Market(1.0, rate, split))

    def _resize(self) -> Floats:
        """Fit the last dispatch to the new sizes; the community's lowest, present and highest flow."""
        problem = self._problem
        totals_kwh = np.tile(problem.other_import_kwh - problem.other_export_kwh, (3, 1))
        last, self._charge_kwh = self._charge_kwh, {}
        for number, site in enumerate(problem.sites):
            panels, batteries = self._panels[number], self._batteries[number]
            charge_kwh = last.pop(number, problem.zeros).copy()
            add_reach(site.meter, problem.unit, panels, batteries, charge_kwh, totals_kwh)
            if batteries > 0:
                self._charge_kwh[number] = charge_kwh
        return totals_kwh

    def _sweep(
        self, net_kwh: Floats, split: Floats, slope: Floats, resolution: float, *, cautious: bool
    ) -> None:
        """Let every battery answer once, keeping `net_kwh` up to date."""
        order = self._rng.permutation(list(self._charge_kwh))
        for turn in np.array_split(order, min(_TURNS, max(len(order), 1))):
            # Each expects the rest of its turn to move as it does, so together they don't overshoot.
            feedback = Feedback(split + slope * net_kwh, slope * len(turn), net_kwh, resolution)
            numbers = turn.tolist()
            answers = self._crew.map(partial(self._answer, feedback, cautious), numbers)
            for number, charge_kwh in zip(numbers, answers, strict=True):
                net_kwh += charge_kwh - self._charge_kwh[number]
                self._charge_kwh[number] = charge_kwh

    def _answer(self, feedback: Feedback, cautious: bool, number: int) -> Floats:
        problem, rate = self._problem, self._rate
        feedback = feedback._replace(last_kwh=self._charge_kwh[number])
        if number in self._selfish:
            rate, feedback = problem.zeros, feedback._replace(slope=problem.zeros)
        charge_kwh, _ = respond(
            problem.sites[number].meter,
            problem.unit,
            Market(1.0, rate, problem.zeros),
            feedback,
            self._panels[number],
            self._batteries[number],
            cautious,
        )
        return charge_kwh

    def _metered(self, market: Market) -> Operation:
        problem = self._problem
        import_kwh, export_kwh = problem.other_import_kwh.copy(), problem.other_export_kwh.copy()
        savings_eur = 0.0
        for number, site in enumerate(problem.sites):
            charge_kwh = self._charge_kwh.get(number, problem.zeros)
            bill_eur = add_flows(
                site.meter, self._panels[number], charge_kwh, import_kwh, export_kwh
            )
            savings_eur += site.bill_before_eur - bill_eur
        pool_eur = float(np.sum(problem.rate * np.minimum(import_kwh, export_kwh)))
        return Operation(dict(self._charge_kwh), market, savings_eur, pool_eur)


STEP, POLISH = 1.0, 1
