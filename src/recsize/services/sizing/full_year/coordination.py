"""The dispatch of given sizes, and the split of the incentive that supports it.

Members answer in turn to a split that rises with the community's net import, and the split then
moves toward what they saw: the method of multipliers.
"""

from dataclasses import dataclass
from enum import Enum, auto
from functools import partial

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.crew import Crew
from recsize.services.sizing.full_year.kernels.inputs import Feedback, Market
from recsize.services.sizing.full_year.kernels.metering import add_flows, add_reach
from recsize.services.sizing.full_year.kernels.response import BOLD, CAUTIOUS, RELAXED, respond
from recsize.services.sizing.full_year.problem import Problem

SELFISH = 1e6  # a weight on its own bill at which a member serves the community only for free

# Members of one turn answer at once. Their number does not depend on the threads.
_TURNS = 8
# The ramp's width, as a share of how far all batteries can move the community's net flow.
_RAMP = 0.15
_COARSEST, _FINEST = 0.12, 0.02  # the ramp's resolution in the first sweep and in the last
# Bold sweeps start on a gentle ramp, where members are free to take turns at exporting.
_BOLD_STEEPNESS = (0.25, 0.5, 0.5, 1.0, 1.0, 2.0, 4.0)


class Finish(Enum):
    """How much work goes into fitting a dispatch to the true costs."""

    NONE = auto()
    QUICK = auto()
    THOROUGH = auto()


@dataclass(frozen=True, eq=False)
class Operation:
    """A physical dispatch, keyed by site number. The income is lower bills and the pool."""

    charge_kwh: dict[int, Floats]
    income_eur: float
    pool_eur: float
    finish: Finish


@dataclass(eq=False)
class _State:
    charge_kwh: dict[int, Floats]
    net_kwh: Floats
    split: Floats


class Coordinator:
    """Each balance starts from the last. The pool counts `pool_weight` times."""

    def __init__(self, problem: Problem, crew: Crew, pool_weight: float = 1.0) -> None:
        self._problem, self._crew = problem, crew
        self._rate = pool_weight * problem.rate
        self._state: _State | None = None
        self._panels = self._batteries = self._own_weight = np.zeros(len(problem.sites))
        self._slope = problem.zeros
        self._rng = np.random.default_rng(0)

    def balance(
        self, panels: Floats, batteries: Floats, sweeps: int, own_weight: Floats | float = 1.0
    ) -> Market:
        """The market that best bounds these sizes, which are by site and may be fractions.

        Each site's own bill counts `own_weight` times.
        """
        self._panels, self._batteries = panels, batteries
        self._own_weight = np.broadcast_to(own_weight, panels.shape)
        state = self._state = self._resized()
        for resolution in np.geomspace(_COARSEST, _FINEST, sweeps if self._slope.any() else 1):
            self._sweep(state, self._slope, resolution, RELAXED)
        return Market(1.0, self._rate, state.split)

    def operate(self, finish: Finish) -> Operation:
        """The last balance, polished against the true costs."""
        assert self._state is not None
        last = self._state
        state = _State(dict(last.charge_kwh), last.net_kwh.copy(), last.split)
        is_tied = bool(self._slope.any())
        if finish is Finish.THOROUGH and not self._problem.is_convex:
            for steepness in _BOLD_STEEPNESS if is_tied else (0.0,):
                self._sweep(state, steepness * self._slope, 0.1, BOLD)
        if finish is not Finish.NONE and (is_tied or not self._problem.is_convex):
            # On a sheer ramp each member faces the incentive as it is really paid.
            self._sweep(state, 1e6 * self._slope, 0.0, CAUTIOUS)
        return self._metered(state.charge_kwh, finish)

    def _resized(self) -> _State:
        """The last state, fitted to the new sizes."""
        problem, rate, last = self._problem, self._rate, self._state
        totals_kwh = np.tile(problem.other_import_kwh - problem.other_export_kwh, (3, 1))
        last_kwh, charges_kwh = last.charge_kwh if last else {}, {}
        for number, site in enumerate(problem.sites):
            panels, batteries = self._panels[number], self._batteries[number]
            charge_kwh = last_kwh.pop(number, problem.zeros).copy()
            add_reach(site.meter, problem.unit, panels, batteries, charge_kwh, totals_kwh)
            if batteries > 0:
                charges_kwh[number] = charge_kwh

        # Where no dispatch can turn the community from importer to exporter, the split is known.
        lowest_kwh, net_kwh, highest_kwh = totals_kwh
        undecided = (lowest_kwh < -1e-9) & (highest_kwh > 0) & (rate > 0)
        split = rate * (net_kwh >= -1e-9)
        if last:
            split[undecided] = last.split[undecided]
        self._slope = problem.zeros
        if undecided.any() and self._own_weight.min() < SELFISH:
            self._slope = (
                undecided * rate / (_RAMP * np.mean((highest_kwh - lowest_kwh)[undecided]))
            )
        return _State(charges_kwh, net_kwh, split)

    def _sweep(self, state: _State, slope: Floats, resolution: float, manner: int) -> None:
        """Every battery answers once; then the split follows the net flow."""
        order = self._rng.permutation(list(state.charge_kwh))
        for turn in np.array_split(order, min(_TURNS, max(len(order), 1))):
            # Each expects the rest of its turn to move as it does, which prevents overshooting.
            level = state.split + slope * state.net_kwh
            feedback = Feedback(level, slope * len(turn), self._problem.zeros, resolution)
            numbers = turn.tolist()
            answers = self._crew.map(partial(self._answer, state, feedback, manner), numbers)
            for number, charge_kwh in zip(numbers, answers, strict=True):
                state.net_kwh += charge_kwh - state.charge_kwh[number]
                state.charge_kwh[number] = charge_kwh
        state.split = np.clip(state.split + slope * state.net_kwh, 0, self._rate)

    def _answer(self, state: _State, feedback: Feedback, manner: int, number: int) -> Floats:
        problem = self._problem
        charge_kwh, _ = respond(
            problem.sites[number].meter,
            problem.unit,
            Market(self._own_weight[number], self._rate, problem.zeros),
            feedback._replace(last_kwh=state.charge_kwh[number]),
            self._panels[number],
            self._batteries[number],
            manner,
        )
        return charge_kwh

    def _metered(self, charges_kwh: dict[int, Floats], finish: Finish) -> Operation:
        problem = self._problem
        import_kwh, export_kwh = problem.other_import_kwh.copy(), problem.other_export_kwh.copy()
        savings_eur = 0.0
        for number, site in enumerate(problem.sites):
            panels, charge_kwh = self._panels[number], charges_kwh.get(number, problem.zeros)
            bill_eur = add_flows(site.meter, panels, charge_kwh, import_kwh, export_kwh)
            savings_eur += site.bill_before_eur - bill_eur
        pool_eur = float(np.sum(problem.rate * np.minimum(import_kwh, export_kwh)))
        return Operation(charges_kwh, savings_eur + pool_eur, pool_eur, finish)


def dispatch_selfishly(problem: Problem, crew: Crew, choice: Ints) -> Operation:
    """Every member minds its own bill alone."""
    coordinator = Coordinator(problem, crew)
    coordinator.balance(problem.panels[choice], problem.batteries[choice], 1, SELFISH)
    return coordinator.operate(Finish.THOROUGH)
