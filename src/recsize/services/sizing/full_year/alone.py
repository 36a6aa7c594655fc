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
from recsize.services.sizing.full_year.kernels.inputs import Market
from recsize.services.sizing.full_year.pricing import Pricer
from recsize.services.sizing.full_year.problem import Problem

_TOLERANCE_EUR = 0.01
_MOST_ROUNDS = 30


def best_plan_alone(community: Community, crew: Crew) -> Plan:
    """With no incentive the members are independent, so each takes the top of its own table."""
    community = replace(
        without_incentive(community),
        members=tuple(replace(member, min_npv_eur=None) for member in community.members),
        terms=replace(community.terms, budget_eur=None),
        allocation=Allocation(),
    )
    problem = Problem(community)
    pricer = Pricer(problem, Market(1.0, problem.zeros, problem.zeros))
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

    choice = choose(np.arange(len(problem.sites)))
    verdict = try_out(choice)
    floors = None if verdict.is_allowed else Floors(problem, crew)
    for _ in range(_MOST_ROUNDS):
        if floors is None or verdict.is_allowed:
            return verdict.plan
        bias_eur[choice[verdict.short]] = -np.inf
        moving = verdict.short
        while len(moving):
            bias_eur[floors.need_eur > 0] = -np.inf
            choice[moving] = choose(moving)[moving]
            floors.tighten(choice)
            moving = moving[floors.need_eur[choice[moving]] > 0]
        verdict = try_out(choice)
    choice[verdict.short] = problem.cheapest[verdict.short]
    return try_out(choice).plan
