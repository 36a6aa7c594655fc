"""Each member's best plan with no community."""

from dataclasses import replace

import numpy as np

from recsize.services.arrays import Ints
from recsize.services.community import Allocation, Community
from recsize.services.finance.risk import without_incentive
from recsize.services.plan import Plan
from recsize.services.sizing.full_year.coordination import dispatch_selfishly
from recsize.services.sizing.full_year.crew import Crew
from recsize.services.sizing.full_year.floors import Floors
from recsize.services.sizing.full_year.incumbent import Verdict, judge
from recsize.services.sizing.full_year.kernels.choosing import best_cells
from recsize.services.sizing.full_year.pricing import Pricer
from recsize.services.sizing.full_year.problem import Problem

_TOLERANCE_EUR = 0.01
_MOST_ROUNDS = 30
_EXPLORING_ROUNDS = 3


def best_plan_alone(community: Community, crew: Crew) -> Plan:
    """With no incentive the members are independent, so each takes the top of its own table."""
    community = replace(
        without_incentive(community),
        members=tuple(replace(member, min_npv_eur=None) for member in community.members),
        terms=replace(community.terms, budget_eur=None),
        allocation=Allocation(),
    )
    problem = Problem(community)
    pricer = Pricer.selfish(problem)
    tables = crew.map(pricer.first_table, problem.sites)
    bias_eur = np.where(problem.affordable, 0.0, -np.inf)

    def choose(numbers: Ints) -> Ints:
        def find_top(n: int) -> None:
            pricer.find_top(
                problem.sites[n], tables[n], bias_eur[problem.cells(n)], (), _TOLERANCE_EUR
            )

        crew.map(find_top, numbers.tolist())
        return best_cells(problem.join(tables) + bias_eur, problem.starts)

    def try_out(choice: Ints) -> Verdict:
        return judge(
            community, problem, choice, dispatch_selfishly(problem, crew, choice).charge_kwh
        )

    choice, floors = choose(np.arange(len(problem.sites))), None
    is_exact = problem.batteries == 0
    for round_number in range(_MOST_ROUNDS):
        verdict = try_out(choice)
        # Where costs are not convex a table may promise more than the dispatch earns.
        npv_eur = verdict.settlement.npv_by_year_eur[[site.index for site in problem.sites], -1]
        excess_eur = (problem.join(tables) + bias_eur)[choice] - npv_eur
        misled = np.flatnonzero((excess_eur > _TOLERANCE_EUR) & ~is_exact[choice])
        if verdict.is_allowed and not len(misled):
            return verdict.plan
        bias_eur[choice[misled]] -= excess_eur[misled]
        is_exact[choice] = True
        if round_number >= _EXPLORING_ROUNDS:
            for cells in map(problem.cells, misled.tolist()):
                bias_eur[cells][~is_exact[cells]] = -np.inf

        bias_eur[choice[verdict.short]] = -np.inf
        if len(verdict.short):
            floors = floors or Floors(problem, crew)
        moving = np.union1d(verdict.short, misled)
        while len(moving):
            choice[moving] = choose(moving)[moving]
            if floors is None:
                break
            floors.tighten(choice)
            bias_eur[floors.need_eur > 0] = -np.inf
            moving = np.flatnonzero((floors.need_eur[choice] > 0) & (choice != problem.cheapest))
    verdict = try_out(choice)
    choice[verdict.short] = problem.cheapest[verdict.short]
    return try_out(choice).plan
