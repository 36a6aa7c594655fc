"""Payback limits and NPV floors, turned into one number a cell: the pool that it needs.

By any year, a member has at most what a selfish dispatch would have earned it, plus its share of
the pool so far. So a cell can meet the member's floors only if the pool is large enough.
"""

from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.finance.allocation import highest_shares, shares_depend_on_plan
from recsize.services.finance.limits import TOLERANCE_EUR, npv_floors_eur, shortfalls_eur
from recsize.services.finance.settlement import Settlement
from recsize.services.sizing.full_year.crew import Crew
from recsize.services.sizing.full_year.pricing import Pricer
from recsize.services.sizing.full_year.problem import Problem, Site


@dataclass(frozen=True, eq=False)
class _Check:
    """By `year` a cell is above its floor by at most scale × table + costs + share × pool."""

    year: int
    floor_eur: float
    view: int
    scale: float


class _Limits:
    """One site's floors. Years with proportional prices share a table of selfish earnings."""

    def __init__(self, problem: Problem, pricer: Pricer, site: Site) -> None:
        self._pricer, self._menu = pricer, site.menu
        self._views: list[Site] = []
        self._checks: list[_Check] = []
        self._solved: set[int] = set()
        floors_eur = npv_floors_eur(problem.community, site.member)
        # Tables are differences of large sums, and their rounding must not rule a cell out.
        meter = site.meter
        gross_eur = (abs(meter.buy) + abs(meter.sell)) @ (meter.demand_kwh + meter.existing_kwh)
        floors_eur -= TOLERANCE_EUR + 1e-10 * gross_eur
        annuities: list[Floats] = []
        for year in _tight_years(floors_eur, site):
            factors = problem.factors
            annuity = np.array(
                problem.annuity(factors.buy, year) + problem.annuity(factors.sell, year)
            )
            scales = [annuity[0] / other[0] for other in annuities]
            view = next(
                (
                    view
                    for view, scale in enumerate(scales)
                    if np.allclose(annuity, scale * annuities[view], rtol=1e-12, atol=0)
                ),
                len(annuities),
            )
            if view == len(annuities):
                annuities.append(annuity)
                scales.append(1.0)
                meter = problem.meter_until(site.member, year)
                self._views.append(problem.site(site.index, meter, site.menu.at_no_cost()))
            self._checks.append(_Check(year, floors_eur[year], view, scales[view]))
        self._tables = [pricer.first_table(view) for view in self._views]

    def tighten(self, cell: int) -> None:
        if cell not in self._solved:
            self._solved.add(cell)
            for view, table_eur in zip(self._views, self._tables, strict=True):
                self._pricer.tighten(view, table_eur, cell)

    def deficits_eur(self) -> dict[int, Floats]:
        """By year, what each cell must get from the pool at least."""
        return {
            check.year: check.floor_eur
            - check.scale * self._tables[check.view]
            - self._menu.cash_eur(check.year)
            for check in self._checks
        }


class Floors:
    """`need_eur` never asks more than a cell truly needs, so bounds may rest on it.

    `likely_need_eur` adds what plans that missed a floor have shown, and serves to find plans.
    """

    def __init__(self, problem: Problem, crew: Crew) -> None:
        self._problem, self._crew = problem, crew
        community = problem.community
        pricer = Pricer.selfish(problem)
        numbers = [
            number
            for number, site in enumerate(problem.sites)
            if not site.member.has_decided
            and np.isfinite(npv_floors_eur(community, site.member)[-1])
        ]
        limits = crew.map(lambda number: _Limits(problem, pricer, problem.sites[number]), numbers)
        self._limits = dict(zip(numbers, limits, strict=True))

        paid = problem.rate > 0
        self._pool_so_far = [
            float(np.max(problem.rate_until(year)[paid] / problem.rate[paid], initial=0.0))
            for year in range(len(problem.discount))
        ]
        indices = [site.index for site in problem.sites]
        self._shares_vary = shares_depend_on_plan(community)
        self._highest_share = highest_shares(community)[indices]
        self._likely_share, self._share_per_panel = (
            self._highest_share.copy(),
            np.zeros(len(indices)),
        )
        self._margin_eur = np.zeros(problem.starts[-1])
        self.need_eur, self.likely_need_eur = np.zeros((2, problem.starts[-1]))
        for number in numbers:
            self._update(number)

    def tighten(self, cells: Ints) -> None:
        """Solve the selfish dispatch of these cells, which may raise their needs."""
        problem = self._problem
        with_battery = cells[problem.batteries[cells] > 0]
        by_site: dict[int, list[int]] = {}
        for cell, number in zip(
            with_battery.tolist(), problem.owners(with_battery).tolist(), strict=True
        ):
            if number in self._limits:
                by_site.setdefault(number, []).append(cell - problem.starts[number])

        def tighten_site(number: int) -> None:
            for cell in by_site[number]:
                self._limits[number].tighten(cell)
            self._update(number)

        self._crew.map(tighten_site, list(by_site))

    def learn(self, choice: Ints, settlement: Settlement, pool_eur: float, stuck: Ints) -> None:
        """Raise the likely needs until they explain the shortfalls of the `stuck` sites."""
        problem = self._problem
        missed_eur = shortfalls_eur(problem.community, settlement)
        changed = stuck.tolist()
        if self._shares_vary:
            self._learn_shares(choice, settlement)
            changed = list(self._limits)
        for number in stuck.tolist():
            cells, cell = problem.cells(number), choice[number] - problem.starts[number]
            share = self._likely_shares(number).ravel()[cell]
            expected_eur = max(
                deficit_eur.ravel()[cell] - share * self._pool_so_far[year] * pool_eur
                for year, deficit_eur in self._limits[number].deficits_eur().items()
            )
            unexplained_eur = missed_eur[problem.sites[number].index] - expected_eur
            # What was misjudged shrinks with the plant, and says nothing of cells with no battery
            # if this one has some.
            likeness = np.minimum(problem.panels[cells] / max(problem.panels[choice[number]], 1), 1)
            likeness *= problem.batteries[cells] >= min(problem.batteries[choice[number]], 1)
            likeness[cell] = cell > 0  # buying nothing is never misjudged
            self._margin_eur[cells] = np.maximum(
                self._margin_eur[cells], likeness * unexplained_eur
            )
        for number in changed:
            self._update(number)

    def _learn_shares(self, choice: Ints, settlement: Settlement) -> None:
        """Take each share as a part for consuming and a part for each panel, as in this plan."""
        indices = [site.index for site in self._problem.sites]
        panels, shares = self._problem.panels[choice], settlement.distribution_factor
        invests = np.zeros(len(shares), dtype=bool)
        invests[indices] = panels > 0
        demand_kwh = settlement.demand_kwh
        per_kwh = shares[~invests].sum() / max(demand_kwh[~invests].sum(), 1e-9)
        self._likely_share = np.minimum(per_kwh * demand_kwh, shares)[indices]
        for_panels = shares[indices] - self._likely_share
        usual = for_panels.sum() / max(panels.sum(), 1)
        self._share_per_panel = np.where(panels > 0, for_panels / np.maximum(panels, 1), usual)

    def _likely_shares(self, number: int) -> Floats:
        menu = self._problem.sites[number].menu
        share = self._likely_share[number] + self._share_per_panel[number] * menu.panel_counts
        return np.broadcast_to(share, menu.shape)

    def _update(self, number: int) -> None:
        cells = self._problem.cells(number)
        deficits_eur = self._limits[number].deficits_eur()
        self.need_eur[cells] = self._need(deficits_eur, self._highest_share[number], 0.0)
        margin_eur = self._margin_eur[cells].reshape(self._problem.sites[number].menu.shape)
        likely_eur = self._need(deficits_eur, self._likely_shares(number), margin_eur)
        self.likely_need_eur[cells] = np.maximum(likely_eur, self.need_eur[cells])

    def _need(
        self, deficits_eur: dict[int, Floats], share: Floats | float, margin_eur: Floats | float
    ) -> Floats:
        # A share of nothing makes the need impossible rather than undefined.
        needs_eur = [
            np.maximum(deficit_eur + margin_eur, 0.0)
            / np.maximum(share * self._pool_so_far[year], 1e-30)
            for year, deficit_eur in deficits_eur.items()
        ]
        return np.minimum(np.max(needs_eur, axis=0), self._problem.impossible_pool_eur).ravel()


def _tight_years(floors_eur: Floats, site: Site) -> list[int]:
    """The years in which a floor can bind first: its start, its end, and after each replacement."""
    horizon = len(floors_eur) - 1
    years = {int(np.isfinite(floors_eur).argmax()), horizon - 1, horizon}
    for offer in (site.member.panels, site.member.batteries):
        if offer.most:
            years.update(range(offer.life_years, horizon, offer.life_years))
    return sorted(year for year in years if year > 0 and np.isfinite(floors_eur[year]))
