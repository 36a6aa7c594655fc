"""From a spec to the community that its method sizes."""

from collections.abc import Iterable
from dataclasses import dataclass

from recsize.services.arrays import Ints
from recsize.services.errors import Notice
from recsize.services.intake.build import build_community
from recsize.services.intake.cautions import cautions
from recsize.services.intake.findings import Findings
from recsize.services.intake.resolve.profiles import resolve
from recsize.services.intake.rules import check_rules
from recsize.services.intake.sources import Sources
from recsize.services.model.community import Community
from recsize.services.monitor import Monitor
from recsize.services.schema.presets import used_preset
from recsize.services.schema.result import UsedPreset
from recsize.services.schema.spec import Spec


@dataclass(frozen=True, eq=False)
class Prepared:
    year: int
    timezone: str
    community: Community  # on the method's own steps, with its accounting
    whole_year: Community  # on every step, metered; the same object unless the method has days
    month_of_step: Ints  # from 0
    row_of_step: Ints  # the step of `community` that stands for each step of the year
    measured_fraction: list[float]
    yearly_changes: list[tuple[float, ...]]  # of each load, where it has further years
    warnings: list[Notice]
    preset: UsedPreset | None


def prepare(
    spec: Spec, sources: Sources, monitor: Monitor, warnings: Iterable[Notice] = ()
) -> Prepared:
    """Raises `InvalidSpecError` if the spec or its files no longer pass the checks."""
    findings = Findings()
    findings.warn(warnings)
    check_rules(spec, findings)
    findings.warn(cautions(spec))
    resolved = resolve(spec, sources, findings, monitor)
    whole_year = build_community(spec, resolved.whole_year)
    ids = [member.id for member in spec.members]
    return Prepared(
        resolved.year.year,
        resolved.year.timezone,
        build_community(spec, resolved.days) if resolved.days else whole_year,
        whole_year,
        resolved.year.month,
        resolved.row_of_step,
        resolved.measured_fraction,
        resolved.yearly_changes,
        findings.warnings,
        used_preset(spec.preset, spec.from_preset or [], ids) if spec.preset else None,
    )
