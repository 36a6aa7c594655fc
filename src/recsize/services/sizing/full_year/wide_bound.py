"""A bound over every size on offer, one member at a time, for menus too large to hold at once."""

from dataclasses import replace

import numpy as np

from recsize.services.sizing.full_year.crew import Crew
from recsize.services.sizing.full_year.kernels.inputs import Market
from recsize.services.sizing.full_year.master import Master
from recsize.services.sizing.full_year.pricing import Cut, Pricer
from recsize.services.sizing.full_year.problem import Problem, Site
from recsize.services.sizing.full_year.relaxation import relax


def wide_bound_eur(
    problem: Problem,
    crew: Crew,
    market: Market,
    tolerance_eur: float | None,
    budget_price: float = 0.0,
) -> float:
    """Floors are ignored. Without a tolerance no dispatch is solved, and the bound is rough."""
    pricer = Pricer(problem, market)

    def top_eur(site: Site) -> float:
        site = replace(site, menu=problem.whole_menu(site.member))
        bias_eur = np.where(problem.can_afford(site), budget_price * site.menu.cash_eur(0), -np.inf)
        table_eur = pricer.first_table(site)
        if tolerance_eur is not None:
            pricer.find_top(
                site, table_eur, bias_eur.ravel(), (), tolerance_eur / len(problem.sites)
            )
        return float((table_eur + bias_eur).max())

    budget_eur = budget_price * problem.budget_eur if budget_price else 0.0
    return sum(crew.map(top_eur, problem.sites)) + pricer.others_eur() + budget_eur


def best_wide_bound_eur(
    problem: Problem, crew: Crew, cuts: list[Cut], tolerance_eur: float
) -> float:
    """The bound under the mix of these cuts' markets that is best on the thinned menus."""
    cuts = [cut for cut in cuts if cut.market.own_weight == cut.pool_weight]
    master = Master.of(problem, cuts)
    weights = relax(
        problem, crew, master, problem.affordable, 0.0, tolerance_eur, problem.cheapest
    ).weights
    split = np.clip(weights[: len(cuts)] @ [cut.market.split for cut in cuts], 0, problem.rate)
    budget_price = float(weights[len(cuts) :].sum())
    return wide_bound_eur(
        problem, crew, Market(1.0, problem.rate, split), tolerance_eur, budget_price
    )
