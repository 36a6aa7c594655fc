"""The entry points of the full-year method."""

from dataclasses import replace

import numpy as np

from recsize.services.arrays import Ints
from recsize.services.community import Community, Offer
from recsize.services.monitor import Monitor
from recsize.services.plan import Plan, Sizing, SolverOptions
from recsize.services.sizing.full_year.alone import best_plan_alone
from recsize.services.sizing.full_year.coordination import Coordinator, Finish
from recsize.services.sizing.full_year.crew import Crew
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.sizer import Sizer


def size(community: Community, options: SolverOptions, monitor: Monitor) -> Sizing:
    """The sizes and dispatch with the highest NPV, and a bound that no plan can exceed."""
    with Crew(options.threads, monitor) as crew:
        return Sizer(community, options, crew).run()


def size_alone(community: Community, options: SolverOptions, monitor: Monitor) -> Plan:
    """Each member's best plan with no incentive, within its own budget and payback limit."""
    with Crew(options.threads, monitor) as crew:
        return best_plan_alone(community, crew)


def dispatch(
    community: Community, panels: Ints, batteries: Ints, options: SolverOptions, monitor: Monitor
) -> Plan:
    """The best dispatch of the given sizes, whatever the members' limits."""
    members = tuple(
        replace(member, panels=_pin(member.panels, count), batteries=_pin(member.batteries, units))
        for member, count, units in zip(community.members, panels, batteries, strict=True)
    )
    problem = Problem(replace(community, members=members))
    # Many batteries even out one another's errors, and settle sooner than a few.
    sweeps = 12 if np.count_nonzero(batteries) < 30 else 3
    with Crew(options.threads, monitor) as crew:
        coordinator = Coordinator(problem, crew)
        coordinator.balance(problem.panels, problem.batteries, sweeps)
        return problem.plan(problem.cheapest, coordinator.operate(Finish.THOROUGH).charge_kwh)


def _pin(offer: Offer, count: int) -> Offer:
    return replace(offer, fewest=int(count), most=int(count), pinned=True)
