"""Each member's best plan with no community."""

from dataclasses import replace

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.community import Allocation, Community, FixedIncentive
from recsize.services.finance.limits import falls_short
from recsize.services.finance.settlement import settle
from recsize.services.plan import Plan
from recsize.services.sizing.full_year.coordination import dispatch_choice
from recsize.services.sizing.full_year.crew import Crew
from recsize.services.sizing.full_year.floors import Floors
from recsize.services.sizing.full_year.kernels.choosing import best_cells
from recsize.services.sizing.full_year.kernels.inputs import Market
from recsize.services.sizing.full_year.pricing import Pricer
from recsize.services.sizing.full_year.problem import Problem

_TOLERANCE_EUR = 0.01
_MOST_ROUNDS = 30


def best_plan_alone(community: Community, crew: Crew) -> Plan:
    """With no incentive the members are independent, so each takes the top of its own table."""
    community = replace(
        community,
        members=tuple(replace(member, min_npv_eur=None) for member in community.members),
        incentive=FixedIncentive(0.0, 0.0),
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

    def dispatch(choice: Ints) -> tuple[Plan, Ints]:
        operation = dispatch_choice(problem, crew, choice, 1)
        plan = problem.plan(choice, operation.charge_kwh)
        short = falls_short(community, settle(community, plan))
        return plan, np.flatnonzero(short[[site.index for site in problem.sites]])

    choice = choose(np.arange(len(problem.sites)))
    plan, short = dispatch(choice)
    if not len(short):
        return plan

    floors = Floors(problem, crew)
    for _ in range(_MOST_ROUNDS):
        bias_eur[choice[short]] = -np.inf
        moving = np.arange(len(problem.sites))
        while len(moving):
            bias_eur[floors.need_eur > 0] = -np.inf
            choice = choose(moving)
            floors.tighten(choice)
            moving = np.flatnonzero(floors.need_eur[choice] > 0)
        plan, short = dispatch(choice)
        if not len(short):
            return plan
    choice[short] = problem.cheapest[short]
    return dispatch(choice)[0]
