"""The multipliers of the floors, which tilt a dispatch until each party just keeps its own.

They only guess: `proof/floors.py` makes a bound of any.
"""

from copy import copy
from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.sizing.full_year.kernels.flows import bill_eur, channel_flows
from recsize.services.sizing.full_year.problem import Subproblem
from recsize.services.sizing.full_year.proof.floors import MOST_MULTIPLIER, Floor, PricedFloor
from recsize.services.sizing.full_year.proof.needs import Needs

# What a party gives up for the pool falls about as the square of 1 + its multiplier.
_GAIN = 0.5
_LONGEST_STEP, _LENGTHENING = 0.7, 1.2  # of the logarithm of 1 + a multiplier
_POOL_GAIN = 4.0  # the pool grows by about a tenth if its weight doubles
_POOL_MARGIN = 1.0002  # so that a dispatch settles just above the need
# A cut at a higher multiplier says little of other sizes, so it waits until the same come again.
_MOST_FOR_POOL = 0.5
_MOST_KEPT = 2.0  # of a multiplier, when the sizes change
_DUST_EUR = 1e-6


@dataclass(eq=False)
class _Aim:
    """The floors of one meter at given sizes. Arrays are by floor."""

    floors: list[Floor]
    units: Floats
    share: float
    fixed_eur: Floats
    most_eur: Floats  # to spare, the pools aside, if its batteries served it alone
    binding: int = 0


@dataclass(frozen=True, eq=False)
class Standing:
    """By subproblem, at its tightest floor under one dispatch."""

    spare_eur: Floats  # infinite without a floor
    most_eur: Floats  # with the same pools, if its batteries served it alone
    pool_eur: float


class Favours:
    """A meter with batteries has a multiplier on its tightest floor. The others can only be helped
    through the pool, which has one multiplier for all of them."""

    def __init__(self, needs: Needs) -> None:
        self._needs, self._problem = needs, needs.problem
        self._choice = needs.problem.smallest
        self._aims: dict[int, _Aim] = {}
        self._multipliers = np.zeros(len(self._choice))
        self._last_steps = np.zeros(len(self._choice) + 1)  # the pool's last
        self._longest_steps, self._most_for_pool = self._last_steps + _LONGEST_STEP, _MOST_FOR_POOL
        self.is_following, self.pool_multiplier, self._need_eur = False, 0.0, 0.0

    def aim_at(self, choice: Ints | None, need_eur: float) -> None:
        """At the proven floors of these candidates, and at a pool of `need_eur`. With None the
        multipliers stand still."""
        self.is_following = False
        if choice is not None:
            self._aims.clear()
            self.move(choice, need_eur)

    def move(self, choice: Ints, need_eur: float) -> None:
        """To other sizes. The floors of the meters that keep theirs stay as they are."""
        problem, needs, moved = self._problem, self._needs, choice != self._choice
        self._choice, units = choice.copy(), problem.units(choice).astype(float)
        self._multipliers[moved] = np.minimum(self._multipliers[moved], _MOST_KEPT)
        self._most_for_pool = min(3 * self._most_for_pool, MOST_MULTIPLIER)
        if moved.any():
            self._last_steps = np.zeros_like(self._last_steps)
            self._longest_steps = self._last_steps + _LONGEST_STEP
            self._most_for_pool = _MOST_FOR_POOL
        for number, floors in needs.floors.items():
            if moved[number] or number not in self._aims:
                candidate = choice[number] - problem.starts[number]
                held = [each for each in floors if np.isfinite(each.fixed_eur.flat[candidate])]
                if not (held and units[number, 0]):
                    self._aims.pop(number, None)
                    self._multipliers[number] = 0.0
                    continue
                fixed_eur = np.array([each.fixed_eur.flat[candidate] for each in held])
                most_eur = np.array([needs.most_spare_eur(number, f)[candidate] for f in held])
                share = needs.shares[held[0].party]
                self._aims[number] = _Aim(
                    held, units[number, 1:], share, fixed_eur, most_eur, int(most_eur.argmin())
                )
        self._need_eur = need_eur * _POOL_MARGIN if units[:, 0].any() else 0.0
        self.pool_multiplier = min(self.pool_multiplier, self._most_for_pool) * bool(self._need_eur)
        self.is_following = bool(self._aims or self._need_eur)

    def correct(
        self, shares: Floats, missed_eur: Floats, charge_kwh: dict[int, Floats], pooled_kwh: Floats
    ) -> None:
        """Makes the floors agree with what `settle` found for this dispatch, by party and year."""
        pools_eur = self._pools_eur(pooled_kwh)
        for number, aim in self._aims.items():
            party, years = aim.floors[0].party, [each.year for each in aim.floors]
            aim.share = shares[party]
            error_eur = _own_eur(aim, charge_kwh[number]) + aim.share * pools_eur[years]
            error_eur += missed_eur[party, years]
            aim.fixed_eur, aim.most_eur = aim.fixed_eur - error_eur, aim.most_eur - error_eur

    @property
    def priced(self) -> dict[int, PricedFloor]:
        """By subproblem. A meter that is not favoured offers its first floor, at no price."""
        priced = {n: PricedFloor(floors[0], 0.0) for n, floors in self._needs.floors.items()}
        for number, aim in self._aims.items():
            priced[number] = PricedFloor(aim.floors[aim.binding], self._multipliers[number])
        return priced

    @property
    def pool_rates(self) -> Floats | float:
        """What the pools pay through the floors."""
        weights = [
            (aim.floors[aim.binding].year, aim.share * self._multipliers[number])
            for number, aim in self._aims.items()
        ]
        return self._needs.rates_through([*weights, (self._needs.year, self.pool_multiplier)])

    def subproblem(self, number: int) -> Subproblem:
        each, aim = self._problem.subproblems[number], self._aims.get(number)
        return aim.floors[aim.binding].favoured(each, self._multipliers[number]) if aim else each

    def measure(self, charge_kwh: dict[int, Floats], pooled_kwh: Floats) -> Standing:
        """Also moves each multiplier to the floor that is now the tightest."""
        pools_eur, count = self._pools_eur(pooled_kwh), len(self._choice)
        standing = Standing(
            np.full(count, np.inf), np.full(count, -np.inf), self._needs.pool_eur(pooled_kwh)
        )
        for number, aim in self._aims.items() if self.is_following else ():
            shared_eur = aim.share * pools_eur[[each.year for each in aim.floors]]
            spare_eur = _own_eur(aim, charge_kwh[number]) + shared_eur
            aim.binding = int(spare_eur.argmin())
            standing.spare_eur[number] = spare_eur[aim.binding]
            standing.most_eur[number] = (aim.most_eur + shared_eur)[aim.binding]
        return standing

    def follow(self, standing: Standing) -> None:
        """Moves each multiplier toward that at which the party gives up all that it can afford.

        As in Rprop, the longest step that one may take is halved whenever it turns back.
        """
        aimed, steps = np.isfinite(standing.spare_eur), np.zeros(len(self._last_steps))
        affordable_eur = standing.most_eur[aimed]
        given_eur = affordable_eur - standing.spare_eur[aimed]
        steps[:-1][aimed] = _GAIN * _log_ratio(given_eur, affordable_eur)
        steps[-1] = _POOL_GAIN * _log_ratio(self._need_eur, standing.pool_eur)
        longest = self._longest_steps * np.where(steps * self._last_steps < 0, 0.5, _LENGTHENING)
        self._longest_steps, self._last_steps = np.minimum(longest, _LONGEST_STEP), steps
        factors = np.exp(np.clip(steps, -self._longest_steps, self._longest_steps))
        self.scale(aimed, factors[:-1][aimed])
        weight = (1 + self.pool_multiplier) * factors[-1]
        self.pool_multiplier = float(np.clip(weight - 1, 0.0, self._most_for_pool))

    def scale(self, chosen: Bools, factors: Floats | float) -> None:
        """Multiplies the weight of these parties' own money."""
        weights = (1 + self._multipliers[chosen]) * factors
        self._multipliers[chosen] = np.clip(weights - 1, 0.0, MOST_MULTIPLIER)

    def copy(self) -> "Favours":
        twin = copy(self)
        twin._multipliers, twin._aims = self._multipliers.copy(), dict(self._aims)
        return twin

    def _pools_eur(self, pooled_kwh: Floats) -> Floats:
        """By year, for those in which a floor is aimed at."""
        pools_eur = np.zeros(self._problem.valuation.years.horizon + 1)
        for year in {floor.year for aim in self._aims.values() for floor in aim.floors}:
            pools_eur[year] = np.vdot(self._needs.rates(year), pooled_kwh)
        return pools_eur


def _own_eur(aim: _Aim, charge_kwh: Floats) -> Floats:
    flows_kwh = channel_flows(aim.floors[0].own.series, aim.units, charge_kwh)
    return aim.fixed_eur - [bill_eur(f.own.buy, f.own.sell, flows_kwh) for f in aim.floors]


def _log_ratio(first_eur: Floats | float, second_eur: Floats | float) -> Floats:
    return np.log(np.maximum(first_eur, _DUST_EUR) / np.maximum(second_eur, _DUST_EUR))
