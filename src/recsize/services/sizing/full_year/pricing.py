"""Upper bounds on what each member could earn at each size, under one market."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.crew import Crew
from recsize.services.sizing.full_year.kernels.ceiling import ceiling
from recsize.services.sizing.full_year.kernels.inputs import Feedback, Market, Meter
from recsize.services.sizing.full_year.kernels.metering import earnings_without_battery
from recsize.services.sizing.full_year.kernels.response import RELAXED, respond
from recsize.services.sizing.full_year.problem import Problem, Site

_MOST_VISITS = 40


@dataclass(frozen=True, eq=False)
class Cut:
    """For every plan: own_weight × (NPV − pool) + pool_weight × pool ≤ Σ cells + constant."""

    market: Market
    pool_weight: float
    cells_eur: Floats
    constant_eur: float


class Pricer:
    """Tables of upper bounds on a site's earnings, less its costs, under one market."""

    def __init__(self, problem: Problem, market: Market) -> None:
        self._problem, self._market = problem, market
        self._fixed = Feedback(market.split, problem.zeros, problem.zeros, 0.0)
        self._gains_eur: dict[tuple[int, int], float] = {}

    @classmethod
    def selfish(cls, problem: Problem) -> "Pricer":
        """With no incentive, so that the tables bound a member's own bill."""
        return cls(problem, Market(1.0, problem.zeros, problem.zeros))

    def others_eur(self) -> float:
        """What the market pays the members that can buy nothing."""
        problem, (_, rate, split) = self._problem, self._market
        return float(
            np.sum((rate - split) * problem.other_import_kwh + split * problem.other_export_kwh)
        )

    def first_table(self, site: Site) -> Floats:
        """Exact without a battery, and rough with one."""
        menu = site.menu
        table_eur = self._base_eur(site)
        table_eur += earnings_without_battery(site.meter, self._market, menu.panel_counts)
        if menu.battery_counts[-1]:
            table_eur += menu.battery_counts[:, None] * self._most_gain_eur(site.meter)
        return table_eur

    def tighten(self, site: Site, table_eur: Floats, cell: int) -> None:
        """Solve one cell's dispatch, which lowers the bound of the cells around it as well."""
        menu, unit = site.menu, self._problem.unit
        row, column = divmod(int(cell), menu.shape[1])
        panels, batteries = menu.panel_counts[column], menu.battery_counts[row]
        if batteries:
            market = self._market
            _, worth = respond(
                site.meter,
                unit,
                market,
                self._fixed,
                float(panels),
                float(batteries),
                RELAXED,
            )
            bound_eur = ceiling(
                site.meter, unit, market, worth, menu.panel_counts, menu.battery_counts, row, column
            )
            np.minimum(table_eur, bound_eur + self._base_eur(site), out=table_eur)

    def find_top(
        self,
        site: Site,
        table_eur: Floats,
        bias_eur: Floats,
        first: Sequence[int],
        tolerance_eur: float,
    ) -> None:
        """Tighten the `first` cells, then the highest of table + bias until it is nearly exact."""
        solved = np.repeat(site.menu.battery_counts == 0, site.menu.shape[1])
        waiting = list(first)
        for _ in range(_MOST_VISITS):
            if not waiting:
                score_eur = table_eur.ravel() + bias_eur
                top = int(score_eur.argmax())
                if score_eur[top] <= score_eur.max(where=solved, initial=-np.inf) + tolerance_eur:
                    return
                waiting.append(top)
            cell = waiting.pop()
            self.tighten(site, table_eur, cell)
            solved[cell] = True

    def _base_eur(self, site: Site) -> Floats:
        return self._market.own_weight * (site.bill_before_eur + site.menu.cash_eur())

    def _most_gain_eur(self, meter: Meter) -> float:
        tariff = (id(meter.buy), id(meter.sell))
        if tariff not in self._gains_eur:
            self._gains_eur[tariff] = _ideal_gain_eur(self._problem, self._market, meter)
        return self._gains_eur[tariff]


def _ideal_gain_eur(problem: Problem, market: Market, meter: Meter) -> float:
    """What one battery gains at most on this tariff, whatever the member's load and panels.

    It is as if it could always charge in daylight at the lower of the two prices, and always
    discharge at the higher.
    """
    unit, zeros, lit = problem.unit, problem.zeros, problem.has_generation
    buy = market.own_weight * meter.buy - market.rate + market.split
    sell = market.own_weight * meter.sell + market.split
    higher = np.where(lit | unit.may_export, np.maximum(buy, sell), buy)
    balanced_kwh = np.where(lit, unit.charge_kw, 0.0)
    ideal = Meter(balanced_kwh, balanced_kwh, zeros, np.minimum(buy, sell), higher, balanced_kwh)
    unit, plain = unit._replace(may_export=True), Market(1.0, zeros, zeros)
    _, worth = respond(ideal, unit, plain, Feedback(zeros, zeros, zeros, 0.0), 0.0, 1.0, RELAXED)
    return float(ceiling(ideal, unit, plain, worth, np.array([0]), np.array([1]), 0, 0)[0, 0])


def make_cut(
    problem: Problem,
    crew: Crew,
    market: Market,
    pool_weight: float,
    bias_eur: Floats,
    cells: Ints,
    tolerance_eur: float,
) -> Cut:
    """A cut that is tight at `cells`, and within the tolerance at each site's best cell."""
    pricer = Pricer(problem, market)
    bounds = np.searchsorted(cells, problem.starts)

    def price(number: int) -> Floats:
        site = problem.sites[number]
        table_eur = pricer.first_table(site)
        if market.own_weight and site.menu.battery_counts[-1]:
            first = cells[bounds[number] : bounds[number + 1]] - problem.starts[number]
            bias = bias_eur[problem.cells(number)]
            pricer.find_top(site, table_eur, bias, first.tolist(), tolerance_eur)
        return table_eur

    tables = crew.map(price, range(len(problem.sites)))
    return Cut(market, pool_weight, problem.join(tables), pricer.others_eur())
