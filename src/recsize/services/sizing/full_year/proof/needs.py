"""Payback limits, NPV floors and budgets, as the master sees them.

By any year, a party has at most what a dispatch for its own sake would have earned it, plus its
highest share of the pools so far. So a candidate can meet the party's floors only if the pools are
large enough: that is its *need*. The *pool* in which needs are measured is the discounted sum of
the pools up to one year, that in which floors were first missed most.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.finance.allocation import highest_shares
from recsize.services.finance.limits import Limits
from recsize.services.finance.returns import TOLERANCE_EUR
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.proof.cuts import Cut, Lagrangian, Table
from recsize.services.sizing.full_year.proof.floors import Floor
from recsize.services.sizing.full_year.threads import Threads

_MOST_JOINT_ROWS, _MOST_DEFICIT_ROWS = 24, 3  # each is as long as a cut
_ROUNDING = 1e-10  # tables are differences of large sums, whose rounding must not rule a plan out


class OwnMoney:
    """Upper bounds on what one subproblem's candidates bring one party, the pools aside.

    Years with proportional prices share a table.
    """

    def __init__(self, selfish: Lagrangian, number: int, party: int, years: list[int]) -> None:
        problem = self._problem = selfish.problem
        self._subproblem, self._party = problem.subproblems[number], party
        priced: list[tuple[Floats, Table]] = []
        self._by_year: dict[int, tuple[float, Table]] = {}
        for year in years:
            view = problem.for_account(self._subproblem, problem.valuation.npv(party, year))
            prices = np.concatenate([view.buy, view.sell])
            for known, table in priced:
                scale = float(prices @ known / (known @ known)) if known.any() else 0.0
                if scale > 0 and np.allclose(prices, scale * known, rtol=1e-12, atol=0):
                    self._by_year[year] = scale, table
                    break
            else:
                priced.append((prices, Table(selfish, view, 0.0)))
                self._by_year[year] = 1.0, priced[-1][1]
        series = self._subproblem.series
        gross_eur = (abs(self._subproblem.buy) + abs(self._subproblem.sell)) @ (
            series.demand_kwh + series.existing_kwh
        )
        self.slack_eur = TOLERANCE_EUR + _ROUNDING * gross_eur
        self._tables = [table for _, table in priced]

    def tighten(self, candidate: int) -> None:
        for table in self._tables:
            table.tighten(candidate)

    def eur(self, year: int) -> Floats:
        scale, table = self._by_year[year]
        cash_eur = self._problem.table_eur(
            self._subproblem, self._problem.valuation.npv(self._party, year)
        )
        return (scale * table.eur + cash_eur + self.slack_eur).ravel()


class Needs:
    """`need_eur` never asks more than a candidate truly needs, and `rows` hold for every plan.

    A party with money at one subproblem gives needs; one with money at several gives a row, once a
    plan has broken its limit. Nothing is worked out until `activate`, so limits that never bind
    cost nothing.
    """

    def __init__(self, problem: Problem, threads: Threads, limits: Limits) -> None:
        self.problem, self.limits, self._threads = problem, limits, threads
        self.need_eur = np.zeros(problem.starts[-1])
        self.is_active, self.year, self.most_pool_eur = False, 0, 0.0
        self.pool_rates = np.zeros_like(problem.rates)
        self.own: dict[int, dict[int, OwnMoney]] = {}  # by party and subproblem
        self.floors: dict[int, list[Floor]] = {}  # by subproblem, those that cuts may price
        self.joint_floors: list[tuple[int, int]] = []  # each a party and a year
        self._deficits_eur: dict[int, Floats] = {}  # by year and candidate, of all its parties
        self._budgets: dict[int | None, Cut] = {}
        self._add_budget(None, limits.common_budget_eur)
        self.common_budget = self._budgets.get(None)
        number_of = {meter: number for number, meter in enumerate(problem.meters.tolist())}
        self.subproblems_of = [
            [number_of[meter] for meter in meters if meter in number_of]
            for meters in problem.valuation.meters_of_party
        ]
        self.parties_at: dict[int, list[int]] = {}  # whose needs fall on each subproblem
        self._selfish = Lagrangian(problem)
        self._rates: dict[int, Floats] = {}
        self._ratios: dict[int, tuple[float, float]] = {}
        self.shares = np.ones(len(self.subproblems_of))
        self._given: list[Cut] = []
        self.rows = list(self._budgets.values())

    def restrict(self, rows: list[Cut]) -> None:
        """From now on, "every plan" means those within these rows."""
        self._given += rows
        self._update_rows()

    def activate(self, year: int) -> None:
        problem = self.problem
        self.is_active, self.year, self.shares = True, year, highest_shares(problem.valuation)
        self.pool_rates = self.rates(year)
        self.most_pool_eur = float(np.sum(self.pool_rates * problem.community_kwh))
        for party, numbers in enumerate(self.subproblems_of):
            if len(numbers) == 1 and np.isfinite(self.limits.floors_eur[party]).any():
                self.parties_at.setdefault(numbers[0], []).append(party)

        if self.shares.sum() > 1 + _ROUNDING:
            # Each may get its highest share, but all together get the pools only once.
            parties = [party for own in self.parties_at.values() for party in own]
            years = Counter(year for party in parties for year in self.years(party)[:2])
            for year, _ in years.most_common(_MOST_DEFICIT_ROWS):
                self._deficits_eur[year] = np.zeros_like(self.need_eur)

        def price(number: int) -> None:
            for party in self.parties_at[number]:
                self.own[party] = {
                    number: OwnMoney(self._selfish, number, party, self.years(party))
                }
            self._update(number)

        self._threads.map(price, list(self.parties_at))
        for number, parties in self.parties_at.items():
            if problem.subproblems[number].grid.batteries[-1]:
                buyer = max(parties, key=lambda party: self.limits.may_buy[party])
                self.floors[number] = [self._floor(buyer, number, y) for y in self.years(buyer)]
        self._update_rows()

    def add_rows(self, missed_eur: Floats, overspent: Ints) -> None:
        """For the parties with money at several subproblems that miss a limit, the worst first."""
        worst_eur = missed_eur.max(axis=1)
        for party in overspent.tolist():
            if len(self.subproblems_of[party]) > 1 and len(self._budgets) < _MOST_JOINT_ROWS:
                self._add_budget(party, self.limits.budgets_eur[party])
        for party in np.argsort(-worst_eur)[: np.sum(worst_eur > TOLERANCE_EUR)].tolist():
            floor = party, int(missed_eur[party].argmax())
            is_new = floor not in self.joint_floors and len(self.joint_floors) < _MOST_JOINT_ROWS
            if is_new and len(numbers := self.subproblems_of[party]) > 1:
                self.joint_floors.append(floor)
                years = [year for other, year in self.joint_floors if other == party]
                self.own[party] = {n: OwnMoney(self._selfish, n, party, years) for n in numbers}
        self._update_rows()

    def tighten(self, candidates: Ints) -> None:
        """Solves the parties' own dispatch of these candidates, which may raise their needs."""
        problem = self.problem
        candidates = candidates[problem.batteries[candidates] > 0]
        at: dict[int, list[OwnMoney]] = {}
        for own in self.own.values():
            for number, money in own.items():
                at.setdefault(number, []).append(money)
        numbers = problem.subproblem_of(candidates)

        def tighten_one(number: int) -> None:
            for money in at[number]:
                for candidate in candidates[numbers == number] - problem.starts[number]:
                    money.tighten(candidate)
            self._update(number)

        self._threads.map(tighten_one, sorted(at.keys() & set(numbers.tolist())))
        self._update_rows()

    def pool_eur(self, pooled_kwh: Floats) -> float:
        return float(np.sum(self.pool_rates * pooled_kwh))

    def rates(self, year: int) -> Floats:
        """By pool and step, what a kWh adds to the pools up to `year`."""
        if year not in self._rates:
            rates = np.maximum(self.problem.pools.limit_rates(year), 0.0)
            self._rates[year] = rates.reshape(-1, self.problem.steps)
        return self._rates[year]

    def rates_through(self, weights: Iterable[tuple[int, float]]) -> Floats | float:
        """The sum of the rates of some years, each with its weight."""
        by_year: dict[int, float] = defaultdict(float)
        for year, weight in weights:
            by_year[year] += weight
        return sum((weight * self.rates(year) for year, weight in by_year.items() if weight), 0.0)

    def pool_ratio(self, year: int) -> float:
        """The most that the pools up to `year` can be, for each euro of the pool."""
        return self._pool_ratios(year)[1]

    def years(self, party: int) -> list[int]:
        """Those in which a floor can bind first: its start, its end, and where costs change."""
        valuation = self.problem.valuation
        is_limited = np.isfinite(self.limits.floors_eur[party])
        is_turn = np.zeros_like(is_limited)
        is_turn[[is_limited.argmax(), -2, -1]] = True
        for meter in valuation.meters_of_party[party]:
            for payment in valuation.payments[meter]:
                is_turn[:-1] |= (payment.party == party) & (np.diff(payment.years) > 0)
        return np.flatnonzero(is_turn & is_limited).tolist()

    def deficits_eur(self, party: int) -> dict[int, Floats]:
        """By year and candidate of its subproblem, the least that the party needs of the pools."""
        [(number, money)] = self.own[party].items()
        deficits_eur = {}
        for year in self.years(party):
            own_eur, floor_eur = money.eur(year), self._floors_eur(party, number, year)
            deficits_eur[year] = np.where(
                own_eur < self.limits.pinned_npv_eur[party, year], floor_eur - own_eur, -np.inf
            )
        return deficits_eur

    def most_spare_eur(self, number: int, floor: Floor) -> Floats:
        """By candidate of the subproblem, the most that a floor has to spare, the pools aside."""
        party, year = floor.party, floor.year
        return self.own[party][number].eur(year) - self._excused_floors_eur(party, number, year)

    def need(self, deficits_eur: dict[int, Floats], share: Floats | float) -> Floats:
        """With a share of nothing, any deficit is impossible."""
        needs_eur = [
            np.maximum(deficit_eur, 0.0) / np.maximum(share * self.pool_ratio(year), 1e-30)
            for year, deficit_eur in deficits_eur.items()
        ]
        need_eur = np.max(needs_eur, axis=0)
        return np.where(need_eur > self.most_pool_eur, np.inf, need_eur)

    def floor_row(self, party: int, year: int) -> Cut:
        """The party's own money at all its subproblems + its share of the pool ≥ its floor.

        The floor is lowered to what the party has where it is excused from it.
        """
        problem, limits = self.problem, self.limits
        own_eur, idle_eur = np.zeros(problem.starts[-1]), 0.0
        for number, money in self.own[party].items():
            own_eur[problem.candidates(number)] = eur = money.eur(year)
            idle_eur += eur[~self._buys(party, number)].min(initial=np.inf)
        excused_eur = min(
            max(idle_eur, limits.idle_floors_eur[party, year]), limits.pinned_npv_eur[party, year]
        )
        floor_eur = min(limits.floors_eur[party, year], excused_eur)
        return Cut(0.0, -self.shares[party] * self.pool_ratio(year), own_eur, -floor_eur)

    def _floor(self, party: int, number: int, year: int) -> Floor:
        problem = self.problem
        subproblem, account = problem.subproblems[number], problem.valuation.npv(party, year)
        own = problem.for_account(subproblem, account)
        fixed_eur = problem.table_eur(subproblem, account) + own.bill_today_eur
        fixed_eur += self.own[party][number].slack_eur
        fixed_eur -= self._excused_floors_eur(party, number, year).reshape(subproblem.shape)
        return Floor(party, year, own, fixed_eur, self.shares[party], self._pool_ratios(year))

    def _floors_eur(self, party: int, number: int, year: int) -> Floats:
        limits, buys = self.limits, self._buys(party, number)
        return np.where(buys, limits.floors_eur[party, year], limits.idle_floors_eur[party, year])

    def _excused_floors_eur(self, party: int, number: int, year: int) -> Floats:
        pinned_eur = self.limits.pinned_npv_eur[party, year]
        return np.minimum(self._floors_eur(party, number, year), pinned_eur)

    def _buys(self, party: int, number: int) -> np.ndarray:
        """By candidate of the subproblem: whether it gives the party more than its pins."""
        problem, index = self.problem, self.problem.meters[number]
        least = self.limits.least_units[index]
        own = problem.candidates(number)
        is_more = (problem.batteries[own] != least[0]) | (
            problem.generating_units[own] != least[1:].sum()
        )
        return is_more & any(owner == party for owner, _ in problem.community.owners(index))

    def _pool_ratios(self, year: int) -> tuple[float, float]:
        if year not in self._ratios:
            pays = (self.rates(year) > 0) | (self.pool_rates > 0)
            with np.errstate(divide="ignore"):
                ratios = np.minimum(self.rates(year)[pays] / self.pool_rates[pays], 1 / _ROUNDING)
            self._ratios[year] = (
                (float(ratios.min()), float(ratios.max())) if pays.any() else (0, 0)
            )
        return self._ratios[year]

    def _add_budget(self, party: int | None, budget_eur: float) -> None:
        if np.isfinite(budget_eur) and party not in self._budgets:
            outlay_eur = self.problem.by_candidate(self.problem.valuation.outlay(party))
            self._budgets[party] = Cut(0.0, 0.0, -outlay_eur, budget_eur + TOLERANCE_EUR / 2)

    def _update(self, number: int) -> None:
        own = self.problem.candidates(number)
        for total_eur in self._deficits_eur.values():
            total_eur[own] = 0.0
        for party in self.parties_at.get(number, ()):
            deficits_eur = self.deficits_eur(party)
            need_eur = self.need(deficits_eur, self.shares[party])
            self.need_eur[own] = np.maximum(self.need_eur[own], need_eur)
            for year in deficits_eur.keys() & self._deficits_eur.keys():
                self._deficits_eur[year][own] += np.maximum(deficits_eur[year], 0.0)

    def _update_rows(self) -> None:
        self.rows = [
            *self._budgets.values(),
            *self._given,
            *(self.floor_row(*each) for each in self.joint_floors),
            *(Cut(0.0, -self.pool_ratio(y), -eur, 0.0) for y, eur in self._deficits_eur.items()),
        ]
