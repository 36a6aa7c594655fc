"""What is known before the search starts: a market to begin with, and safe plans."""

from dataclasses import replace

import numpy as np

from recsize.services.arrays import Ints
from recsize.services.community import Allocation, Community, Member
from recsize.services.sizing.full_year.coordination import Coordinator, Finish
from recsize.services.sizing.full_year.crew import Crew
from recsize.services.sizing.full_year.incumbent import Incumbent
from recsize.services.sizing.full_year.kernels.choosing import best_cells
from recsize.services.sizing.full_year.kernels.inputs import Market
from recsize.services.sizing.full_year.pricing import Pricer
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.search import Search
from recsize.services.sizing.full_year.trials import Trials

_SAMPLE_SITES = 40
_SAMPLE_GAP = 0.003


def first_market(problem: Problem, crew: Crew) -> tuple[Market, float]:
    """A market to start from, and by how many euros its bound may be off."""
    if len(problem.sites) < 4 * _SAMPLE_SITES:
        return guessed_market(problem, crew)

    # A sample of a large community has much the same market, and finds it at little cost.
    share = _SAMPLE_SITES / len(problem.sites)
    sample = Problem(_sample(problem, share), problem.rates)
    trials = Trials(sample, crew, Incumbent(sample.community), sample.cheapest)
    search = Search(sample, crew, trials, _SAMPLE_GAP)
    search.run(*guessed_market(sample, crew), lambda _: crew.check())
    market, _ = search.tree.best_market(1.0)
    return market, _SAMPLE_GAP * max(trials.kept_eur, 1.0) / share


def _sample(problem: Problem, share: float) -> Community:
    """A share of the sites and of the other members, spread over their demand, with no floors."""
    community, is_site = problem.community, {site.index for site in problem.sites}
    members: list[Member] = []
    for side in (True, False):
        peers = [m for index, m in enumerate(community.members) if (index in is_site) == side]
        peers.sort(key=lambda member: member.demand_kwh.sum())
        members += [peers[int(at)] for at in np.arange(0.5 / share, len(peers), 1 / share)]
    budget_eur = community.terms.budget_eur
    return replace(
        community,
        members=tuple(replace(m, max_payback_years=None, min_npv_eur=None) for m in members),
        terms=replace(community.terms, budget_eur=budget_eur and share * budget_eur),
        allocation=Allocation(),
    )


def guessed_market(problem: Problem, crew: Crew) -> tuple[Market, float]:
    """As `first_market`, for panels that yield most of the community's yearly demand."""
    most = np.array([site.menu.panel_counts[-1] for site in problem.sites], dtype=float)
    yield_kwh = most @ [site.meter.panel_kwh.sum() for site in problem.sites]
    demand_kwh = problem.sites[0].meter.community_kwh.sum()
    coordinator = Coordinator(problem, crew)
    panels = most * min(0.6 * demand_kwh / max(yield_kwh, 1e-9), 1.0)
    market = coordinator.balance(panels, np.zeros(len(most)), 1)
    return market, max(0.15 * coordinator.operate(Finish.NONE).income_eur, 1.0)


def modest_choice(problem: Problem, crew: Crew) -> Ints:
    """The panels that pay best with no incentive and no battery beyond those pinned."""
    pricer = Pricer.selfish(problem)
    score_eur = problem.join(crew.map(pricer.first_table, problem.sites))
    fewest = np.repeat(problem.batteries[problem.cheapest], np.diff(problem.starts))
    allowed = problem.affordable & (problem.batteries == fewest)
    return best_cells(np.where(allowed, score_eur, -np.inf), problem.starts)
