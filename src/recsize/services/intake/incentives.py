"""All that intake knows of each kind of incentive, in one class a kind."""

from collections.abc import Iterator
from datetime import date

from recsize.services.arrays import Floats
from recsize.services.errors import Notice
from recsize.services.intake.cacer_cautions import cacer_cautions
from recsize.services.intake.findings import Findings
from recsize.services.intake.member_rules import check_rising
from recsize.services.intake.supply_cautions import contradictions, supply_cautions
from recsize.services.schema import money
from recsize.services.schema.prices import Price
from recsize.services.schema.spec import Spec
from recsize.services.schemes.cacer import REGIONAL_EUR_PER_MWH, CacerIncentive, CacerRules, Tier
from recsize.services.schemes.fixed import FixedIncentive
from recsize.services.schemes.shared_supply import SharedSupply

_YEAR_DAYS = 365.25


class _Kind:
    """What holds unless a kind says otherwise."""

    prices: dict[str, Price]  # to be resolved, by field

    def check(self, spec: Spec, findings: Findings) -> None:
        """Its fields are each valid alone."""

    def years_used(self, started_on: date) -> int:
        return 0  # every plant has the same term

    def price_cautions(self, eur_per_kwh: dict[str, Floats], owner: str | None) -> Iterator[Notice]:
        """About its resolved prices beside any `buy` and `sell`, a member's or the common ones."""
        yield from ()


class _Fixed(_Kind):
    def __init__(self, incentive: money.FixedIncentive) -> None:
        self._incentive, self.prices = incentive, {}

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


class _Cacer(_Kind):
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


class _SharedSupply(_Kind):
    def __init__(self, incentive: money.SharedSupplyIncentive) -> None:
        self.prices = {field: price for field, price in incentive if field != "kind"}

    def check(self, spec: Spec, findings: Findings) -> None:
        if spec.solver.method == "published":
            findings.fault(
                "/incentive/kind",
                "published is the paper's model, which has no place for shared supply: set "
                'solver.method to "full_year" or "seasonal_days".',
            )

    def cautions(self, spec: Spec) -> Iterator[Notice]:
        return supply_cautions(spec)

    def price_cautions(self, eur_per_kwh: dict[str, Floats], owner: str | None) -> Iterator[Notice]:
        return contradictions(eur_per_kwh, owner)

    def scheme(self, spec: Spec, eur_per_kwh: dict[str, Floats]) -> SharedSupply:
        return SharedSupply(
            eur_per_kwh["fee"], eur_per_kwh["consumer_price"], eur_per_kwh["producer_price"]
        )


def incentive_of(spec: Spec) -> _Fixed | _Cacer | _SharedSupply:
    match spec.incentive.kind:
        case "fixed":
            return _Fixed(spec.incentive)
        case "cacer":
            return _Cacer(spec.incentive)
        case "shared_supply":
            return _SharedSupply(spec.incentive)
