"""The dispatch of given sizes, and the multipliers that support it, by the method of multipliers.

Batteries answer in turn to prices that rise with the community's net import, and the multipliers
then move toward what they saw. Nothing here proves anything: any multipliers give a bound.
"""

from dataclasses import dataclass
from enum import Enum, auto
from functools import partial

import numpy as np

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.model.plan import Plan
from recsize.services.sizing.full_year.favours import Favours, Standing
from recsize.services.sizing.full_year.kernels.dispatch import (
    ABOVE_COARSE,
    ABOVE_LAST,
    HULL,
    best_response,
)
from recsize.services.sizing.full_year.kernels.flows import (
    Prices,
    bill_eur,
    channel_flows,
    clip_charge,
)
from recsize.services.sizing.full_year.kernels.multipliers import (
    Penalty,
    reset_multipliers,
    step_multipliers,
)
from recsize.services.sizing.full_year.problem import Problem, add_to_channels
from recsize.services.sizing.full_year.threads import Threads

SELFISH = 1e6  # a weight on its own money at which a meter serves the community only for free

_TURNS = 8  # the meters of one turn answer at once; their number does not depend on the threads
_RAMP = 0.15  # the penalty's width, as a share of how far all batteries can move the net import
_COARSEST, _FINEST = 0.12, 0.02  # its resolution in the first sweep and in the last
_SHEER = 1e6  # on a penalty this much steeper, each meter faces the pools as they are really paid
# Sweeps on the true costs start gently, where meters are free to take turns at exporting.
_STEEPENING = (0.25, 0.5, 0.5, 1.0, 1.0, 2.0, 4.0)
# Mending one party's dispatch changes the pool for the others, so each round leaves more to spare.
_MARGINS_EUR = (0.1, 0.5, 2.0, 8.0)
_RAISES = (1.5, 2.0, 4.0, 10.0)  # of the weight of a party's own money, until it has enough


class Polish(Enum):
    """How much work goes into fitting a dispatch to the true costs."""

    NONE = auto()
    QUICK = auto()
    THOROUGH = auto()


@dataclass(frozen=True, eq=False)
class Dispatch:
    """A physical dispatch, keyed by subproblem."""

    charge_kwh: dict[int, Floats]
    income_eur: float  # lower bills and the pools, less the common costs
    pooled_kwh: Floats  # by pool and step
    polish: Polish


@dataclass(eq=False)
class _State:
    charge_kwh: dict[int, Floats]
    channels_kwh: Floats
    multipliers: Floats  # by side and step

    def copy(self) -> "_State":
        return _State(dict(self.charge_kwh), self.channels_kwh.copy(), self.multipliers)


class Coordinator:
    """Each balance starts from the last."""

    def __init__(self, problem: Problem, threads: Threads) -> None:
        self._problem, self._threads = problem, threads
        self._state: _State | None = None
        self._sizes = self._slopes = problem.zeros
        self._own_weight = 1.0
        self._favours: Favours | None = None
        self._rng = np.random.default_rng(0)

    def balance(
        self,
        sizes: Floats | Ints,
        sweeps: int,
        own_weight: float = 1.0,
        favours: Favours | None = None,
    ) -> Floats:
        """The multipliers that best bound these sizes.

        Each meter's own money counts `own_weight` times. `favours` follow the dispatch meanwhile.
        """
        self._sizes, self._own_weight, self._favours = sizes.astype(float), own_weight, favours
        state = self._state = self._resized()
        sweeps = sweeps if self._slopes.any() or (favours and favours.is_following) else 1
        for done, resolution in enumerate(np.geomspace(_COARSEST, _FINEST, sweeps)):
            if done:
                self._follow(state)
            self._sweep(state, self._slopes, resolution, HULL)
        return state.multipliers

    @property
    def channels_kwh(self) -> Floats:
        """The community's flows at the last balance."""
        assert self._state is not None
        return self._state.channels_kwh

    def dispatch(self, polish: Polish) -> Dispatch:
        """The last balance, polished against the true costs."""
        assert self._state is not None
        problem, last = self._problem, self._state
        state = last.copy()
        if polish is Polish.THOROUGH and not problem.is_convex:
            for steepness in _STEEPENING if self._slopes.any() else (0.0,):
                self._sweep(state, steepness * self._slopes, _COARSEST, ABOVE_COARSE)
                self._follow(state)
        if polish is not Polish.NONE and (self._slopes.any() or not problem.is_convex):
            self._sweep(state, _SHEER * self._slopes, 0.0, ABOVE_LAST)
        if self._favours and self._favours.is_following:
            self._keep_floors(state, self._favours)
        income_eur = -problem.common_costs_eur
        for number, each in enumerate(problem.subproblems):
            charge_kwh = state.charge_kwh.get(number, problem.zeros)
            if self._sizes[number].any():
                flows_kwh = channel_flows(each.series, self._sizes[number, 1:], charge_kwh)
                income_eur += each.bill_today_eur - bill_eur(each.buy, each.sell, flows_kwh)
        pooled_kwh = problem.pooled_kwh(state.channels_kwh)
        income_eur += float(np.sum(problem.rates * pooled_kwh))
        return Dispatch(state.charge_kwh, income_eur, pooled_kwh, polish)

    def plan(self, sizes: Ints, sweeps: int, polish: Polish, own_weight: float = 1.0) -> Plan:
        self.balance(sizes, sweeps, own_weight)
        return self._problem.plan(sizes, self.dispatch(polish).charge_kwh)

    def _resized(self) -> _State:
        """The last state, fitted to the new sizes."""
        problem, last = self._problem, self._state
        channels_kwh, room_kwh = problem.other_kwh.copy(), np.zeros((2, problem.steps))
        last_kwh, charges_kwh = last.charge_kwh if last else {}, {}
        for number, each in enumerate(problem.subproblems):
            batteries, units = self._sizes[number, 0], self._sizes[number, 1:]
            charge_kwh = problem.zeros
            if batteries > 0:
                charges_kwh[number] = charge_kwh = last_kwh.pop(number, problem.zeros).copy()
                clip_charge(each.series, problem.storage, units, batteries, charge_kwh, room_kwh)
            add_to_channels(
                channels_kwh, each.channels, channel_flows(each.series, units, charge_kwh)
            )

        sides_kwh, room_kwh = (
            problem.sides_kwh(channels_kwh),
            problem.community.period_mean(room_kwh),
        )
        multipliers = last.multipliers.copy() if last else np.zeros_like(sides_kwh)
        side_starts = problem.pools.side_starts
        # A pool that loses money is priced as it stands, so it counts as settled.
        room_kwh = room_kwh * (problem.rates > 0).any(axis=0)
        is_open = reset_multipliers(sides_kwh, side_starts, room_kwh, multipliers, bool(last))
        self._slopes = is_open * (problem.rates > 0) * (self._own_weight < SELFISH)
        if self._slopes.any():
            self._slopes /= _RAMP * room_kwh.sum(axis=0)[self._slopes.any(axis=0)].mean()
        return _State(charges_kwh, channels_kwh, multipliers)

    def _follow(self, state: _State) -> None:
        if self._favours and self._favours.is_following:
            self._favours.follow(self._standing(state, self._favours))

    def _standing(self, state: _State, favours: Favours) -> Standing:
        return favours.measure(state.charge_kwh, self._problem.pooled_kwh(state.channels_kwh))

    def _keep_floors(self, state: _State, favours: Favours) -> None:
        """A party that is short moves toward a dispatch that favours it more, as far as it must."""
        for margin_eur in _MARGINS_EUR:
            before = self._standing(state, favours)
            is_left = is_short = before.spare_eur < _MARGINS_EUR[0] / 2
            if not is_short.any() or (before.most_eur[is_short] < 0).any():
                break
            favoured, self._favours = state.copy(), favours.copy()
            for factor in _RAISES:
                self._favours.scale(is_left, factor)
                self._sweep(favoured, _SHEER * self._slopes, 0.0, ABOVE_LAST, is_left)
                after_eur = self._standing(favoured, favours).spare_eur
                if not (is_left := is_short & (after_eur < margin_eur)).any():
                    break
            for number in np.flatnonzero(is_short & (after_eur > before.spare_eur)).tolist():
                spare_eur = before.spare_eur[number]
                part = min((margin_eur - spare_eur) / (after_eur[number] - spare_eur), 1.0)
                ends_kwh = state.charge_kwh[number], favoured.charge_kwh[number]
                charge_kwh = self._between(*ends_kwh, part)
                self._move(state, number, charge_kwh, self._change_kwh(state, number, charge_kwh))
        self._favours = favours

    def _between(self, first_kwh: Floats, second_kwh: Floats, part: float) -> Floats:
        """Mixed as stored energy, so that the store neither overflows nor runs dry."""
        storage = self._problem.storage
        into, out_of = storage.charge_efficiency, 1 / storage.discharge_efficiency
        first_kwh, second_kwh = (
            np.minimum(kwh * into, kwh * out_of) for kwh in (first_kwh, second_kwh)
        )
        stored_kwh = first_kwh + part * (second_kwh - first_kwh)
        return np.maximum(stored_kwh / into, stored_kwh / out_of)

    def _move(self, state: _State, number: int, charge_kwh: Floats, change_kwh: Floats) -> None:
        add_to_channels(state.channels_kwh, self._problem.subproblems[number].channels, change_kwh)
        state.charge_kwh[number] = charge_kwh

    def _change_kwh(self, state: _State, number: int, charge_kwh: Floats) -> Floats:
        series, units = self._problem.subproblems[number].series, self._sizes[number, 1:]
        change_kwh = channel_flows(series, units, charge_kwh)
        change_kwh -= channel_flows(series, units, state.charge_kwh[number])
        return change_kwh

    def _sweep(
        self,
        state: _State,
        slopes: Floats,
        resolution: float,
        stand_in: int,
        only: Bools | None = None,
    ) -> None:
        """Every battery, or `only` these, answers once; then the multipliers follow the flows."""
        problem, favours = self._problem, self._favours
        rates = problem.rates + favours.pool_rates if favours else problem.rates

        def step() -> tuple[Floats, Floats]:
            sides_kwh, side_starts = (
                problem.sides_kwh(state.channels_kwh),
                problem.pools.side_starts,
            )
            return step_multipliers(sides_kwh, side_starts, rates, slopes, state.multipliers)

        order = self._rng.permutation(
            list(state.charge_kwh) if only is None else np.flatnonzero(only)
        )
        for turn in np.array_split(order, min(_TURNS, len(order))) if len(order) else ():
            multipliers, (level, slope, height) = step()
            # Each expects the rest of its turn to move as it does, which prevents overshooting.
            penalty = Penalty(level, slope * len(turn), height, problem.zeros, resolution)
            answer = partial(
                self._answer, state, problem.credits(rates, multipliers), penalty, stand_in
            )
            numbers = turn.tolist()
            for number, (charge_kwh, change_kwh) in zip(
                numbers, self._threads.map(answer, numbers), strict=True
            ):
                self._move(state, number, charge_kwh, change_kwh)
        if len(order):
            state.multipliers = step()[0]

    def _answer(
        self, state: _State, credits: Floats, penalty: Penalty, stand_in: int, number: int
    ) -> tuple[Floats, Floats]:
        """The meter's new dispatch, and the change in its flows."""
        each, last_kwh = self._problem.subproblems[number], state.charge_kwh[number]
        if self._favours:
            each = self._favours.subproblem(number)
        batteries, units = self._sizes[number, 0], self._sizes[number, 1:]
        prices = Prices(self._own_weight, each.buy, each.sell, *(credits[c] for c in each.channels))
        penalty = penalty._replace(last_kwh=last_kwh)
        charge_kwh, _ = best_response(
            each.series, self._problem.storage, prices, penalty, units, batteries, stand_in
        )
        return charge_kwh, self._change_kwh(state, number, charge_kwh)
