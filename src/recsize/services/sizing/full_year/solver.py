"""The entry points of the full-year method."""

import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from recsize.services.arrays import Ints
from recsize.services.community import Community, Offer
from recsize.services.finance.incentives import rates_depend_on_plan
from recsize.services.monitor import Monitor
from recsize.services.plan import Plan, Sizing, SolverOptions, Status, relative_gap
from recsize.services.sizing.full_year.alone import best_plan_alone
from recsize.services.sizing.full_year.coordination import dispatch_choice
from recsize.services.sizing.full_year.crew import Crew, OutOfTimeError
from recsize.services.sizing.full_year.incumbent import Incumbent
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.search import Search

_DISPATCH_SWEEPS = 12


def size(community: Community, options: SolverOptions, monitor: Monitor) -> Sizing:
    """The sizes and dispatch with the highest NPV, and a bound that no plan can exceed."""
    started = time.monotonic()
    with Crew(options.threads, monitor) as crew:
        problem, incumbent = Problem(community), Incumbent(community)
        refuge = problem.cheapest
        if any(member.min_npv_eur is not None for member in community.members):
            alone = best_plan_alone(community, crew)
            refuge = problem.choice_of(alone.panels, alone.batteries)
        everyone = frozenset(range(len(problem.sites)))
        operation = dispatch_choice(problem, crew, refuge, 1, everyone)
        incumbent.offer(problem, refuge, operation.charge_kwh)
        if not problem.sites:
            return Sizing(incumbent.plan, incumbent.npv_eur, "optimal")

        def report() -> None:
            monitor.report("sizing", 0.5, None)

        search = Search(problem, crew, incumbent, options.gap, report)
        search.refuge = refuge
        status: Status = "stalled"
        crew.deadline = started + options.time_limit_s
        search.run()
        bound_eur = search.bound_eur
        if search.floors is not None and relative_gap(incumbent.npv_eur, bound_eur) > options.gap:
            search.run_on_likely_needs()
        if relative_gap(incumbent.npv_eur, bound_eur) <= options.gap:
            status = "optimal"
        return Sizing(incumbent.plan, max(bound_eur, incumbent.npv_eur), status)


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
    with Crew(options.threads, monitor) as crew:
        operation = dispatch_choice(problem, crew, problem.cheapest, _DISPATCH_SWEEPS)
    return problem.plan(problem.cheapest, operation.charge_kwh)


def warm_up() -> None:
    pass


def _pin(offer: Offer, count: int) -> Offer:
    return replace(offer, fewest=int(count), most=int(count), pinned=True)
