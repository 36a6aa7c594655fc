"""A whole study: spec → model → valuation → plan → analyses → result."""

from collections.abc import Iterable
from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from recsize.services.analyses.advice import Advice
from recsize.services.analyses.alternatives import at_low_prices
from recsize.services.analyses.reasons import why_nothing
from recsize.services.analyses.standalone import go_alone, no_worse_than
from recsize.services.errors import Notice
from recsize.services.finance.settlement import settle
from recsize.services.finance.valuation import Valuation
from recsize.services.flows import StudyFlows
from recsize.services.intake.prepare import prepare
from recsize.services.intake.sources import Sources
from recsize.services.model.plan import SolverOptions
from recsize.services.monitor import Monitor
from recsize.services.results.build import PricedPlan, build_result
from recsize.services.results.energy import tally_energy
from recsize.services.results.warnings import plan_warnings
from recsize.services.schema.result import Result
from recsize.services.schema.spec import Spec
from recsize.services.sizing.optimiser import Optimiser
from recsize.services.stages import Stages

# BLAS would split its sums among the cores, and their rounding can steer the search.
one_blas_thread = threadpool_limits.wrap(limits=1, user_api="blas")


@dataclass(frozen=True)
class Study:
    result: Result
    flows: StudyFlows


@one_blas_thread
def run_study(
    spec: Spec,
    sources: Sources,
    monitor: Monitor,
    *,
    threads: int | None = None,
    warnings: Iterable[Notice] = (),
) -> Study:
    """`warnings` are those given at submission, which a filled-in spec no longer shows."""
    stages, method = Stages(monitor), spec.solver.method
    options = SolverOptions(spec.solver.gap, spec.solver.time_limit_s, threads)
    optimiser = Optimiser(method, options)
    with stages.run("profiles") as step:
        prepared = prepare(spec, sources, step, warnings)
        valuation = aim = Valuation(prepared.community)
        if is_cautious := spec.finance.objective == "cautious":
            aim = at_low_prices(valuation, spec.uncertainty)
    alone = alone_eur = None
    if spec.finance.no_worse_than_alone:
        with stages.run("floors") as step:
            alone, alone_eur = go_alone(aim, optimiser, step)
            aim = no_worse_than(aim, alone_eur)
    with stages.run("sizing") as step:
        sizing = optimiser.size(aim, step, alone=alone)
        del alone  # its dispatch is as large as the plan's
    with stages.run("pricing") as step:
        plan = sizing.plan
        settlement = full_year = settle(valuation, plan)
        cautious = settle(aim, plan) if is_cautious else None
        if not spec.solver.is_whole_year:
            hourly = Valuation(prepared.whole_year)
            dispatched = Optimiser("full_year", options).dispatch(hourly, plan.units, step)
            full_year = settle(hourly, dispatched)
    advice = Advice(spec, prepared, valuation, aim, plan)
    advice.run(stages, optimiser, options, settlement, alone_eur)
    with stages.run("results") as step:
        priced = PricedPlan(
            aim, sizing, settlement, advice.alone_eur, full_year.npv_eur, advice.risks, cautious
        )
        energy = tally_energy(prepared, plan, settlement.earnings.shared_kwh, step)
        notices = [
            *plan_warnings(priced, spec, comparisons_cut_short=optimiser.cut_short),
            *why_nothing(aim, sizing, priced.as_sized, step),
            *advice.notices,
            *prepared.warnings,
        ]
    result = build_result(method, prepared, priced, energy, notices, stages.seconds)
    return Study(advice.added_to(result), energy)
