"""The full-year method as a `Solver`."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from recsize.services.arrays import Ints
from recsize.services.finance.limits import Limits
from recsize.services.finance.valuation import Valuation
from recsize.services.model.plan import Plan, SolverOptions
from recsize.services.monitor import Monitor
from recsize.services.sizing.full_year.alone import Alone, modest_choice, selfish_plan
from recsize.services.sizing.full_year.benders import Benders
from recsize.services.sizing.full_year.coordination import Coordinator, Polish
from recsize.services.sizing.full_year.losses import Secants, branch_on_totals
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.proof import all_sizes
from recsize.services.sizing.full_year.proof.cuts import Lagrangian
from recsize.services.sizing.full_year.threads import OutOfTimeError, Threads
from recsize.services.sizing.incumbent import Incumbent
from recsize.services.sizing.local_search import Dispatcher

# Many batteries even out one another's errors, and settle in fewer sweeps than a few.
_MANY_BATTERIES, _FEW_SWEEPS, _MANY_SWEEPS = 30, 3, 12
_ALL_SIZES_ERROR = 0.1  # of the gap asked for


def search(valuation: Valuation, incumbent: Incumbent, on_bound: Callable[[float], None]) -> None:
    problem = Problem(valuation, incumbent.limits)
    if problem.starts[-1] == len(problem.subproblems) and not problem.batteries.any():
        # There is only one plan.
        on_bound(
            incumbent.offer(problem.plan(problem.units(problem.smallest), {})).settlement.npv_eur
        )
        return
    exact, secants = problem, Secants(problem) if problem.rates[0].min() < 0 else None
    if secants:
        problem = secants.relaxed(secants.whole)
    with Threads(incumbent.options.threads, incumbent.monitor) as threads:
        benders = Benders(problem, threads, incumbent)
        threads.deadline = incumbent.deadline
        try:
            if problem.is_thinned:
                benders.prove(lambda _: incumbent.report())
                on_bound(_bound_on_all_sizes_eur(benders, problem, threads, incumbent))
            else:
                benders.prove(on_bound)
            bound_eur = benders.tree.bound_eur
            benders.guess()
            has_floors = benders.needs.is_active
            del benders  # its cuts may be large
            with suppress(OutOfTimeError):
                if secants and not problem.is_thinned:
                    branch_on_totals(exact, secants, threads, incumbent, bound_eur, on_bound)
                for part in _parts(problem, incumbent, has_floors=has_floors):
                    if not incumbent.is_proven and part.subproblems:
                        benders = Benders(part, threads, incumbent)
                        benders.prove(lambda _: incumbent.report())
                        benders.guess()
        except OutOfTimeError:
            # A useful plan and a rough bound take a few milliseconds a meter, and are always made.
            threads.deadline = np.inf
            for choice in (problem.smallest, modest_choice(problem, threads)):
                incumbent.offer(selfish_plan(problem, threads, choice))
            lagrangian = Lagrangian(problem, benders.multipliers.sides)
            on_bound(all_sizes.bound_eur(lagrangian, threads, 0.0, np.inf))


def _bound_on_all_sizes_eur(
    benders: Benders, problem: Problem, threads: Threads, incumbent: Incumbent
) -> float:
    """At the mix of the cuts' multipliers that gives the thinned grids their lowest bound."""
    tolerance_eur = _ALL_SIZES_ERROR * incumbent.options.gap * max(incumbent.npv_eur, 1.0)
    multipliers, budget_price = benders.best_multipliers(tolerance_eur)
    return all_sizes.bound_eur(
        Lagrangian(problem, multipliers), threads, budget_price, tolerance_eur
    )


def _parts(problem: Problem, incumbent: Incumbent, *, has_floors: bool) -> Iterator[Problem]:
    """Parts of the problem that may hide a better plan. Searching them proves nothing."""

    def part(ranges: list[tuple[Ints, Ints]]) -> Problem:
        meters = list(problem.community.meters)
        for index, (least, most) in zip(problem.meters.tolist(), ranges, strict=True):
            meters[index] = meters[index].within(least, most)
        valuation = Valuation(
            replace(problem.community, meters=tuple(meters)), problem.valuation.years
        )
        return Problem(valuation, incumbent.limits)

    if has_floors and problem.batteries.any() and not incumbent.is_proven:
        # With no batteries to choose, the needs are exact.
        ends = [
            np.array([[a.least, a.most] for a in each.meter.assets]).T
            for each in problem.subproblems
        ]
        yield part([(least, np.append(least[0], most[1:])) for least, most in ends])
    if problem.is_thinned and incumbent.best and not incumbent.is_proven:
        # Every size between the grid's neighbours of the best plan.
        sizes = problem.sizes(incumbent.best.plan.units)
        near = [
            [
                (c[c < n].max(initial=min(c[0], n)), c[c > n].min(initial=max(c[-1], n)))
                for c, n in zip(axes, own, strict=False)
            ]
            for axes, own in zip(problem.axes, sizes, strict=True)
        ]
        yield part([(least, most) for least, most in (np.transpose(each) for each in near)])


def size_independently(valuation: Valuation, options: SolverOptions, monitor: Monitor) -> Plan:
    limits = Limits(valuation)
    with Threads(options.threads, monitor) as threads:
        return Alone(Problem(valuation, limits), threads, limits).best_plan()


def dispatch(valuation: Valuation, units: Ints, options: SolverOptions, monitor: Monitor) -> Plan:
    if not units[:, 0].any():
        return valuation.idle_plan(units)
    problem = Problem(valuation.pinned(units))
    sweeps = _FEW_SWEEPS if np.count_nonzero(units[:, 0]) >= _MANY_BATTERIES else _MANY_SWEEPS
    with Threads(options.threads, monitor) as threads:
        return Coordinator(problem, threads).plan(problem.sizes(units), sweeps, Polish.THOROUGH)


def dispatcher(incumbent: Incumbent) -> Dispatcher:
    problem = Problem(incumbent.valuation)
    coordinator = Coordinator(problem, Threads(incumbent.options.threads, incumbent.monitor))
    return lambda units, _: coordinator.plan(problem.sizes(units), _FEW_SWEEPS, Polish.QUICK)
