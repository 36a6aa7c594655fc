"""All that intake knows of each kind of incentive, in one class a kind."""

from collections.abc import Iterator
from datetime import date

from recsize.services.arrays import Floats
from recsize.services.errors import Notice
from recsize.services.intake.cacer_cautions import cacer_cautions
from recsize.services.intake.findings import Findings
from recsize.services.intake.member_rules import check_rising
from recsize.services.schema import money
from recsize.services.schema.prices import Price
from recsize.services.schema.spec import Spec
from recsize.services.schemes.cacer import REGIONAL_EUR_PER_MWH, CacerIncentive, CacerRules, Tier
from recsize.services.schemes.fixed import FixedIncentive

_YEAR_DAYS = 365.25


class _Fixed:
    def __init__(self, incentive: money.FixedIncentive) -> None:
        self._incentive = incentive
        self.prices: dict[str, Price] = {}  # to be resolved, by field

    def check(self, spec: Spec, findings: Findings) -> None:
        """Its fields are each valid alone."""

    def years_used(self, started_on: date) -> int:
        return 0  # every plant has the same term

    def cautions(self, spec: Spec) -> Iterator[Notice]:
        if "sharing_eur_per_kwh" not in self._incentive.model_fields_set:
            yield Notice(
                "default_incentive",
                "The incentive is left to its default, the paper's 0.11 €/kWh, from a scheme that "
                'has closed. For a new Italian community set preset to "italy-2026", or give an '
                'incentive of kind "cacer".',
                figures={"sharing_eur_per_kwh": self._incentive.sharing_eur_per_kwh},
            )

    def scheme(self, spec: Spec, eur_per_kwh: dict[str, Floats]) -> FixedIncentive:
        return FixedIncentive(**self._incentive.model_dump(exclude={"kind"}))


class _Cacer:
    def __init__(self, incentive: money.CacerIncentive) -> None:
        self._incentive = incentive
        self.prices = {"zonal_price": incentive.zonal_price}

    def check(self, spec: Spec, findings: Findings) -> None:
        incentive = self._incentive
        check_rising(incentive.rules.tiers, "/incentive/rules/tiers", findings)
        if spec.site.region not in (None, incentive.region):
            detail = f"site.region is {spec.site.region}: give the same region in both."
            findings.fault("/incentive/region", detail)
        plants = (member.existing_plant for member in spec.members)
        if not incentive.starts_on and any(p and p.earns_premium and p.started_on for p in plants):
            findings.fault(
                "/incentive/starts_on",
                "Give the day on which the new plants start, to tell how much is left of the "
                "premium of an existing plant that has started_on.",
            )

    def years_used(self, started_on: date) -> int:
        """Of the premium's term, to the nearest year, when the new plants start."""
        days = ((self._incentive.starts_on or started_on) - started_on).days
        return min(max(round(days / _YEAR_DAYS), 0), self._incentive.rules.years)

    def cautions(self, spec: Spec) -> Iterator[Notice]:
        return cacer_cautions(spec, self._incentive)

    def scheme(self, spec: Spec, eur_per_kwh: dict[str, Floats]) -> CacerIncentive:
        incentive, figures = self._incentive, self._incentive.rules.model_dump()
        regional = figures["regional_eur_per_mwh"]
        figures["tiers"] = tuple(Tier(**tier) for tier in figures["tiers"])
        figures["regional_eur_per_mwh"] = (
            REGIONAL_EUR_PER_MWH if regional is None else {incentive.region: regional}
        )
        return CacerIncentive(
            incentive.region,
            eur_per_kwh["zonal_price"],
            incentive.transmission_eur_per_kwh,
            CacerRules(**figures),
            spec.zonal_price_escalation,
            incentive.one_building,
        )


def incentive_of(spec: Spec) -> _Fixed | _Cacer:
    return _Cacer(spec.incentive) if spec.incentive.kind == "cacer" else _Fixed(spec.incentive)
