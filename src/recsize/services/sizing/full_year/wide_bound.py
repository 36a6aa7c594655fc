"""A bound over every size on offer, one member at a time, for menus too large to hold at once."""

from dataclasses import replace

import numpy as np

from recsize.services.sizing.full_year.crew import Crew
from recsize.services.sizing.full_year.kernels.inputs import Market
from recsize.services.sizing.full_year.pricing import Pricer
from recsize.services.sizing.full_year.problem import Problem, Site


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
