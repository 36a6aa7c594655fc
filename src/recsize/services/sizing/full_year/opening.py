"""What is known before the search starts: a market to begin with, and safe plans."""

import numpy as np

from recsize.services.arrays import Ints
from recsize.services.sizing.full_year.coordination import Coordinator, Finish
from recsize.services.sizing.full_year.crew import Crew
from recsize.services.sizing.full_year.kernels.choosing import best_cells
from recsize.services.sizing.full_year.kernels.inputs import Market
from recsize.services.sizing.full_year.pricing import Pricer
from recsize.services.sizing.full_year.problem import Problem


def first_market(problem: Problem, crew: Crew) -> tuple[Market, float]:
    """The market of panels that yield most of the community's yearly demand; and a rough NPV."""
    most = np.array([site.menu.panel_counts[-1] for site in problem.sites], dtype=float)
    yield_kwh = most @ [site.meter.panel_kwh.sum() for site in problem.sites]
    demand_kwh = problem.sites[0].meter.community_kwh.sum()
    coordinator = Coordinator(problem, crew)
    panels = most * min(0.6 * demand_kwh / max(yield_kwh, 1e-9), 1.0)
    market = coordinator.balance(panels, np.zeros(len(most)), 1)
    return market, max(0.3 * coordinator.operate(Finish.NONE).income_eur, 1.0)


def modest_choice(problem: Problem, crew: Crew) -> Ints:
    """The panels that pay best with no incentive and no battery beyond those pinned."""
    pricer = Pricer(problem, Market(1.0, problem.zeros, problem.zeros))
    score_eur = problem.join(crew.map(pricer.first_table, problem.sites))
    fewest = np.repeat(problem.batteries[problem.cheapest], np.diff(problem.starts))
    allowed = problem.affordable & (problem.batteries == fewest)
    return best_cells(np.where(allowed, score_eur, -np.inf), problem.starts)
