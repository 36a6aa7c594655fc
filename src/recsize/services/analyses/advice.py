"""All analyses of a plan, in the order in which they get the time that there is."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from threading import Event
from typing import Any

from recsize.services.analyses.alternatives import OtherPlans, describe
from recsize.services.analyses.draws import Draws, demand_spreads
from recsize.services.analyses.one_meter import Planned
from recsize.services.analyses.outlook import outlooks, risky_investments
from recsize.services.analyses.recruiting import little_shared, recruits
from recsize.services.analyses.risk import assess_risks
from recsize.services.analyses.self_consumption import plan_by_rule
from recsize.services.analyses.size_curve import (
    break_even,
    main_meter,
    oversized,
    panels_of,
    size_curve,
)
from recsize.services.analyses.standalone import go_alone, npv_alone_eur
from recsize.services.arrays import Floats, Ints
from recsize.services.errors import Notice
from recsize.services.finance.settlement import Settlement, settle
from recsize.services.finance.valuation import Valuation
from recsize.services.intake.prepare import Prepared
from recsize.services.model.plan import Plan, SolverOptions
from recsize.services.monitor import Monitor, StoppedError
from recsize.services.schema.advice import Alternative, Outlook
from recsize.services.schema.result import Result, RiskOutcome
from recsize.services.schema.spec import Spec
from recsize.services.schema.uncertainty import Analysis
from recsize.services.sizing.optimiser import Optimiser
from recsize.services.stages import Stages


class Advice:
    """`valuation` is at the spec's prices, and `aim` at those of its objective."""

    def __init__(
        self, spec: Spec, prepared: Prepared, valuation: Valuation, aim: Valuation, plan: Plan
    ) -> None:
        self._spec, self._prepared, self._plan = spec, prepared, plan
        self._valuation, self._aim = valuation, aim
        self.alone_eur: Floats | None = None
        self.risks: list[list[RiskOutcome]] | None = None
        self.notices: list[Notice] = []
        self._fields: list[dict[str, Any]] = [{} for _ in range(len(plan.units) + 1)]
        self._alternatives: list[Alternative] | None = None
        self._outlooks: dict[Plan, list[Outlook]] = {}
        self._cut_short: list[Analysis] = []

    def run(
        self,
        stages: Stages,
        optimiser: Optimiser,
        options: SolverOptions,
        settlement: Settlement,
        alone_eur: Floats | None,
    ) -> None:
        """`alone_eur` is given where the sizing needed it. A stage that runs out of time ends."""
        valuation, plan, asked = self._valuation, self._plan, self._spec.analyses
        limit_s = self._spec.solver.analyses_time_limit_s
        deadline = None if limit_s is None else time.monotonic() + limit_s
        if "standalone" in asked:
            self.alone_eur = alone_eur
            if alone_eur is None:
                with self._stage(stages, "standalone", deadline) as step:
                    self.alone_eur = go_alone(self._aim, optimiser, step)[1]
            if self.alone_eur is None:
                self.alone_eur = npv_alone_eur(self._aim, plan)
        if "risk" in asked:
            with self._stage(stages, "risk", deadline) as step:
                self.risks = assess_risks(valuation, plan, optimiser, step)
            if self.risks is None:
                by_rule = _ByRule("full_year", options)
                self.risks = assess_risks(valuation, plan, by_rule, Monitor(stop=stages.stop))
        if "outlook" in asked:
            with self._stage(stages, "outlook", deadline) as step:
                found = self._outlooks_of(settlement, step)
                for fields, outlook in zip(self._fields, found, strict=True):
                    fields["outlook"] = outlook
                self.notices += risky_investments(settlement, found)
        if "recruiting" in asked:
            with self._stage(stages, "recruiting", deadline) as step:
                step.check()
                kinds = recruits(valuation, plan, self._prepared, self._spec.site.country)
                self._fields[-1]["recruiting"] = kinds
                self.notices += little_shared(valuation, settlement, kinds)
        if "alternatives" in asked:
            with self._stage(stages, "alternatives", deadline) as step:
                self._add_curves(settlement, step.within(0, 0.3))
                self._add_alternatives(options, step.within(0.3, 1))
        if self._cut_short:
            detail = (
                f"The {limit_s:g} s for analyses ran out, which cut short: "
                f"{', '.join(self._cut_short)}. Standalone NPVs and risks that were cut short are "
                "quick estimates and may be too low; other fields that were not reached are null. "
                "Raise solver.analyses_time_limit_s."
            )
            self.notices.append(Notice("analyses_cut_short", detail))

    def added_to(self, result: Result) -> Result:
        *members, community = (
            outcome.model_copy(update=fields)
            for outcome, fields in zip(
                [*result.members, result.community], self._fields, strict=True
            )
        )
        update = {"members": members, "community": community, "alternatives": self._alternatives}
        return result.model_copy(update=update)

    @contextmanager
    def _stage(self, stages: Stages, name: Analysis, deadline: float | None) -> Iterator[Monitor]:
        with stages.run(name) as step:
            stop = step.stop if deadline is None else _StopBy(step.stop, deadline)
            try:
                yield Monitor(step.on_progress, stop)
            except StoppedError:
                step.check()
                self._cut_short.append(name)

    @cached_property
    def _draws(self) -> Draws:
        return Draws.of(self._spec.uncertainty, demand_spreads(self._spec, self._prepared))

    def _outlooks_of(self, settlement: Settlement, monitor: Monitor) -> list[Outlook]:
        if (plan := settlement.plan) not in self._outlooks:
            self._outlooks[plan] = outlooks(settlement, self._draws, monitor)
        return self._outlooks[plan]

    def _add_curves(self, settlement: Settlement, monitor: Monitor) -> None:
        plan, found = self._plan, self._outlooks_of(settlement, monitor)
        planned = as_sized = Planned(settlement)
        if self._spec.finance.objective == "cautious":
            as_sized = Planned(settle(self._aim, plan))
        meters = self._valuation.community.meters
        for party, own in enumerate(meters):
            monitor.report("alternatives", party / len(meters))
            index = main_meter(planned, party)
            curve = size_curve(planned, party, index, self._draws, found[party].chance_of_loss)
            self._fields[party] |= {"size_curve": curve, "break_even": break_even(as_sized, party)}
            units = plan.units[index]
            self.notices += oversized(own.id, curve, panels_of(meters[index], units), units[0])

    def _add_alternatives(self, options: SolverOptions, monitor: Monitor) -> None:
        valuation, quiet = self._valuation, Monitor(stop=monitor.stop)
        monitor.report("alternatives", 0)
        plans = OtherPlans(self._spec, self._prepared, valuation, options, quiet).beside(self._plan)
        monitor.report("alternatives", 0.6)
        settled = {name: settle(valuation, plan) for name, plan in plans.items()}
        self._alternatives = [
            describe(name, each, self._outlooks_of(each, quiet)) for name, each in settled.items()
        ]


class _StopBy(Event):
    """Reads as set once the caller's is, or the deadline has passed."""

    def __init__(self, stop: Event, deadline: float) -> None:
        super().__init__()
        self._stop, self._deadline = stop, deadline

    def is_set(self) -> bool:
        return self._stop.is_set() or time.monotonic() >= self._deadline


class _ByRule(Optimiser):
    def dispatch(self, valuation: Valuation, units: Ints, monitor: Monitor) -> Plan:
        return plan_by_rule(valuation, units)
