"""Everything that can be known about a spec without solving it. Uses no network and no solver."""

from collections.abc import Callable
from dataclasses import dataclass

from recsize.services.errors import Notice
from recsize.services.intake.cautions import cautions
from recsize.services.intake.findings import Findings
from recsize.services.intake.inputs import Inputs
from recsize.services.intake.rules import check_days, check_rules
from recsize.services.intake.site import check_site
from recsize.services.intake.sources import Sources
from recsize.services.intake.sunlight import read_sunlight
from recsize.services.intake.validation import validate
from recsize.services.schema.parse import parse_json
from recsize.services.schema.spec import Spec


@dataclass(frozen=True)
class CheckedSpec:
    spec: Spec  # with its study year filled in
    warnings: list[Notice]


def check_spec(
    body: bytes, sources: Sources, *, check_webhook: Callable[[str], object] | None = None
) -> CheckedSpec:
    """Raises `InvalidSpecError` with every fault.

    `check_webhook` raises a `RecsizeError` for an address that the operator does not allow.
    """
    findings = Findings()
    spec = validate(parse_json(body), findings)
    inputs = checked_inputs(spec, sources, findings)
    read_sunlight(inputs)
    for _ in inputs.members():
        pass  # reading them is the check
    if spec.webhook_url and check_webhook:
        with findings.at("/webhook_url"):
            check_webhook(spec.webhook_url)
    findings.raise_faults()
    return CheckedSpec(spec.model_copy(update={"year": inputs.year.year}), findings.warnings)


def checked_inputs(spec: Spec, sources: Sources, findings: Findings) -> Inputs:
    """Checks the fields against each other, and opens the spec's series."""
    check_site(spec, findings)
    check_rules(spec, findings)
    findings.warn(cautions(spec))
    inputs = Inputs(spec, sources, findings)
    check_days(spec, inputs.year.year, findings)
    return inputs
