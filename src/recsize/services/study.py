"""A whole study: spec → profiles → sizing → finance → result."""

from collections.abc import Iterable
from dataclasses import dataclass

from recsize.services.errors import Notice
from recsize.services.finance.settlement import settle
from recsize.services.flows import StudyFlows
from recsize.services.intake.prepare import prepare
from recsize.services.intake.sources import Sources
from recsize.services.methods import Optimiser
from recsize.services.monitor import Monitor
from recsize.services.plan import SolverOptions
from recsize.services.results import comparisons
from recsize.services.results.build import build_result
from recsize.services.results.energy import tally_energy
from recsize.services.results.priced import PricedPlan
from recsize.services.results.reasons import why_nothing
from recsize.services.results.warnings import plan_warnings
from recsize.services.schema.result import Result
from recsize.services.schema.spec import Spec
from recsize.services.stages import Stages


@dataclass(frozen=True)
class Study:
    result: Result
    flows: StudyFlows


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
        community = prepared.community
    with stages.run("standalone") as step:
        alone_eur = comparisons.standalone_npv_eur(community, optimiser, step)
        if spec.finance.no_worse_than_alone:
            community = comparisons.no_worse_than(community, alone_eur)
    with stages.run("sizing") as step:
        sizing = optimiser.size(community, step)
    with stages.run("pricing") as step:
        plan, settlement = sizing.plan, settle(community, sizing.plan)
        full_year_eur = settlement.npv_eur
        if method != "full_year":
            hourly = Optimiser("full_year", options)
            full_year_eur = comparisons.npv_of_sizes_eur(prepared.whole_year, plan, hourly, step)
    with stages.run("risk") as step:
        risks = comparisons.assess_risks(community, plan, optimiser, step)
    with stages.run("results") as step:
        priced = PricedPlan(community, sizing, settlement, alone_eur, full_year_eur, risks)
        energy = tally_energy(prepared, plan, step)
        notices = [
            *plan_warnings(priced, spec.solver, comparisons_cut_short=optimiser.cut_short),
            *why_nothing(priced, energy.community(), step),
            *prepared.warnings,
        ]
    return Study(build_result(method, prepared, priced, energy, notices, stages.seconds), energy)
