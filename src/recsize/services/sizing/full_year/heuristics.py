"""From the master's answer to an allowed plan, by rounding and repair. Both only guess."""

import numpy as np

from recsize.services.arrays import Bools, Floats, Ints, ratio
from recsize.services.finance.allocation import shares_depend_on_plan
from recsize.services.sizing.full_year.coordination import Coordinator, Dispatch
from recsize.services.sizing.full_year.favours import Favours, Standing
from recsize.services.sizing.full_year.kernels.master import best_candidates
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.proof.cuts import Cut
from recsize.services.sizing.full_year.proof.master import LpSolution, Master
from recsize.services.sizing.full_year.proof.needs import Needs
from recsize.services.sizing.incumbent import Incumbent, Trial

_SPARE_CANDIDATES, _MOST_UNDECIDED, _MOST_MOVES = 1500, 50, 200  # of a rounding
_MOST_REPAIRS, _REPAIR_SWEEPS = 16, 3
# Of the pool. Smaller plants shrink it in turn, so each repair leaves twice more.
_FIRST_MARGIN = 1e-4
_MOST_FAVOURS = 3  # times that a party may miss its floor at the same sizes


def round_choice(problem: Problem, master: Master, lp: LpSolution) -> tuple[Ints, float]:
    """Each meter's main candidate, improved by one change at a time; and its NPV by the master."""
    candidates = _worth_trying(problem, lp)
    fractions = np.zeros(len(candidates))
    fractions[np.searchsorted(candidates, lp.candidates)] = lp.fractions
    picked = best_candidates(fractions, np.searchsorted(candidates, problem.starts))
    numbers, entries_eur = problem.subproblem_of(candidates), master.at(candidates)
    for _ in range(_MOST_MOVES):
        totals_eur = (
            entries_eur[:, picked].sum(axis=1, keepdims=True) - entries_eur[:, picked[numbers]]
        )
        after_eur = master.npv_eur(totals_eur + entries_eur)
        move = int(after_eur.argmax())
        if after_eur[move] <= after_eur[picked[0]] + 1e-6:
            break
        picked[numbers[move]] = move
    return candidates[picked], float(after_eur[move])


def _worth_trying(problem: Problem, lp: LpSolution) -> Ints:
    """The lowest reduced costs, and the whole row of each candidate that is used in part."""
    cost_eur = lp.reduced_cost_eur
    count = min(_SPARE_CANDIDATES + len(problem.subproblems), len(cost_eur) - 1)
    chosen = np.zeros(len(cost_eur), dtype=bool)
    chosen[np.argpartition(cost_eur, count)[: count + 1]] = True
    undecided = lp.candidates[lp.fractions < 1 - 1e-6][:_MOST_UNDECIDED]
    for candidate, number in zip(undecided, problem.subproblem_of(undecided), strict=True):
        width = problem.subproblems[number].shape[1]
        first = candidate - (candidate - problem.starts[number]) % width
        chosen[first : first + width] = True
    chosen[lp.candidates] = True
    return np.flatnonzero(chosen & np.isfinite(cost_eur))


class LikelyNeeds:
    """The proven needs, raised by what plans that missed a floor have shown."""

    def __init__(self, needs: Needs) -> None:
        self._needs, self._problem = needs, needs.problem
        self._learnt_eur = np.zeros_like(needs.need_eur)
        self._margins_eur: dict[int, Floats | float] = {}  # by party; by candidate if it has needs
        # Each party's share, as a part for consuming and a part for each unit that it generates.
        self._base: Floats | None = None
        self._per_unit, self._pool_eur = np.zeros(len(needs.shares)), 0.0

    @property
    def need_eur(self) -> Floats:
        return np.maximum(self._learnt_eur, self._needs.need_eur)

    @property
    def most_pool_eur(self) -> float:
        return self._needs.most_pool_eur

    @property
    def rows(self) -> list[Cut]:
        return [*self._needs.rows, *(self._row(*floor) for floor in self._needs.joint_floors)]

    def learn(self, choice: Ints, trial: Trial, pool_eur: float, stuck: Ints) -> None:
        """Raises the needs until they explain the shortfalls of the `stuck` parties."""
        needs, problem, changed = self._needs, self._problem, stuck.tolist()
        self._pool_eur = pool_eur
        if shares_depend_on_plan(problem.valuation):
            self._learn_shares(choice, trial)
            changed = list(needs.own)
        for party in needs.own.keys() & set(stuck.tolist()):
            missed_eur, (number, *others) = trial.shortfalls_eur[party], needs.own[party]
            if others:
                self._margins_eur[party] = 0.0
                rows = [self._row(*floor) for floor in needs.joint_floors if floor[0] == party]
                room_eur = min(
                    r.candidates_eur[choice].sum() + r.constant_eur - r.pool_weight * pool_eur
                    for r in rows
                )
                self._margins_eur[party] = max(missed_eur + room_eur, 0.0)
                continue
            own, chosen = problem.candidates(number), choice[number] - problem.starts[number]
            share = self._shares(party, number)[chosen]
            expected_eur = max(
                deficit_eur[chosen] - share * needs.pool_ratio(year) * pool_eur
                for year, deficit_eur in needs.deficits_eur(party).items()
            )
            # What was misjudged shrinks with the plant, and says nothing of candidates with no
            # battery if this one has some. Buying nothing is never misjudged.
            units, batteries = problem.generating_units[own], problem.batteries[own]
            likeness = np.minimum(units / max(units[chosen], 1), 1) * (
                batteries >= min(batteries[chosen], 1)
            )
            likeness[chosen], likeness[0] = 1.0, 0.0
            unexplained_eur = missed_eur - max(expected_eur, -pool_eur)
            self._margins_eur[party] = np.maximum(
                self._margins_eur.get(party, 0.0), likeness * unexplained_eur
            )
        numbers = {number for party in changed for number in needs.own.get(party, ())}
        for number in numbers & needs.parties_at.keys():
            likely_eur = [self._need(party, number) for party in needs.parties_at[number]]
            self._learnt_eur[problem.candidates(number)] = np.max(likely_eur, axis=0)

    def _learn_shares(self, choice: Ints, trial: Trial) -> None:
        needs, settlement = self._needs, trial.settlement
        shares = ratio(settlement.npv_of("incentive")[:, needs.year], self._pool_eur)
        generating = self._problem.generating_units[choice]
        units = np.array([generating[numbers].sum() for numbers in needs.subproblems_of])
        units *= needs.limits.may_buy
        demand_kwh = self._problem.community.yearly_demand_kwh
        per_kwh = shares[units == 0].sum() / max(demand_kwh[units == 0].sum(), 1e-9)
        self._base = np.where(
            needs.limits.may_buy, np.minimum(per_kwh * demand_kwh, shares), shares
        )
        usual = (shares - self._base)[units > 0].sum() / max(units.sum(), 1)
        self._per_unit = np.where(
            units > 0, (shares - self._base) / np.maximum(units, 1), usual * needs.limits.may_buy
        )

    def _shares(self, party: int, number: int) -> Floats:
        base = self._needs.shares if self._base is None else self._base
        return (
            base[party]
            + self._per_unit[party]
            * self._problem.generating_units[self._problem.candidates(number)]
        )

    def _need(self, party: int, number: int) -> Floats:
        margin_eur = self._margins_eur.get(party, 0.0)
        deficits_eur = {
            year: eur + margin_eur for year, eur in self._needs.deficits_eur(party).items()
        }
        return self._needs.need(deficits_eur, self._shares(party, number))

    def _row(self, party: int, year: int) -> Cut:
        """The proven row, with the part of the share that follows generation paid as in the last
        plan; and with the margin spread over that plan's units."""
        needs, problem = self._needs, self._problem
        row, pool_ratio = needs.floor_row(party, year), needs.pool_ratio(year)
        for number in needs.own[party]:
            own = problem.candidates(number)
            row.candidates_eur[own] += (
                self._per_unit[party] * pool_ratio * self._pool_eur * problem.generating_units[own]
            )
        pool_weight = (
            row.pool_weight if self._base is None else -max(self._base[party], 0.0) * pool_ratio
        )
        return Cut(
            0.0,
            pool_weight,
            row.candidates_eur,
            row.constant_eur - float(self._margins_eur.get(party, 0.0)),
        )


class Repair:
    """Offers plans to the incumbent, and mends those in which parties miss their floors.

    `kept_eur` is the NPV, at the problem's rates, of the best allowed plan tried here.
    """

    def __init__(self, needs: Needs, incumbent: Incumbent, coordinator: Coordinator) -> None:
        self._problem, self._needs = needs.problem, needs
        self._incumbent, self._coordinator = incumbent, coordinator
        self.likely = LikelyNeeds(needs)
        self.kept_eur = incumbent.npv_eur

    def attempt(self, choice: Ints, dispatch: Dispatch, favours: Favours, lp: LpSolution) -> None:
        """The dispatch first favours a party that is short; failing that, its meter buys less."""
        problem, needs, choice = self._problem, self._needs, choice.copy()
        misses = np.zeros(len(choice), np.int64)
        for attempt in range(_MOST_REPAIRS):
            if (trial := self._offer(choice, dispatch)) is None:
                return
            needs.tighten(choice)
            pool_eur = needs.pool_eur(dispatch.pooled_kwh)
            parties = np.flatnonzero(trial.shortfalls_eur)
            at = [needs.subproblems_of[party] for party in parties]
            numbers = np.array([own[0] if len(own) == 1 else -1 for own in at])
            has_hope = self._aim(favours, choice, dispatch, trial).most_eur[numbers] > 0
            has_hope &= (numbers >= 0) & (misses[numbers] < _MOST_FAVOURS)
            misses[numbers[has_hope]] += 1
            self.likely.learn(choice, trial, pool_eur, parties[~has_hope])
            if (numbers < 0).all():
                return  # only the master's rows can move several meters at once

            moving = np.unique(numbers[~has_hope & (numbers >= 0)])
            is_safe = self.likely.need_eur <= pool_eur * (1 - _FIRST_MARGIN * 2.0**attempt)
            is_safe[choice[moving]] = False
            choice[moving], misses[moving] = self._best_among(is_safe, lp, moving), 0
            needs.tighten(choice[moving])
            favours.move(choice, 0.0)
            self._coordinator.balance(problem.units(choice), _REPAIR_SWEEPS, favours=favours)
            dispatch = self._coordinator.dispatch(dispatch.polish)

    def _aim(self, favours: Favours, choice: Ints, dispatch: Dispatch, trial: Trial) -> Standing:
        """Sets the favours on the floors as `settle` found them, with the shares that it gave."""
        needs, flows = self._needs, (dispatch.charge_kwh, dispatch.pooled_kwh)
        incentive_eur = trial.settlement.npv_of("incentive")[:, needs.year]
        missed_eur = needs.limits.missed_eur(trial.plan.units, trial.settlement)
        favours.aim_at(choice, 0.0)
        favours.correct(ratio(incentive_eur, needs.pool_eur(flows[1])), missed_eur, *flows)
        return favours.measure(*flows)

    def _offer(self, choice: Ints, dispatch: Dispatch) -> Trial | None:
        """The trial, if the plan would be the best so far but for parties that miss a limit."""
        problem, needs = self._problem, self._needs
        npv_eur = dispatch.income_eur + problem.cash_eur[choice].sum()
        if npv_eur <= self.kept_eur:
            return None
        trial = self._incumbent.offer(problem.plan(problem.units(choice), dispatch.charge_kwh))
        if trial.is_allowed:
            self.kept_eur = npv_eur
            return None
        missed_eur = needs.limits.missed_eur(trial.plan.units, trial.settlement)
        if trial.shortfalls_eur.any() and not needs.is_active:
            needs.activate(int(np.maximum(missed_eur, 0.0).sum(axis=0).argmax()))
        needs.add_rows(
            missed_eur, np.flatnonzero(trial.settlement.outlay_eur > needs.limits.budgets_eur)
        )
        return trial if trial.shortfalls_eur.any() else None

    def _best_among(self, is_safe: Bools, lp: LpSolution, numbers: Ints) -> Ints:
        """These meters' most promising safe candidates; those with none fall back."""
        problem = self._problem
        score_eur = np.where(
            is_safe & problem.affordable, -np.minimum(lp.reduced_cost_eur, 1e18), -np.inf
        )
        candidates = best_candidates(score_eur, problem.starts)[numbers]
        has_none = np.isinf(score_eur[candidates])
        if has_none.any():
            fallback = problem.nearest_choice(self._incumbent.fallback.units)
            candidates = np.where(has_none, fallback[numbers], candidates)
        return candidates
