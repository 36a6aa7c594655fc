"""Warnings of money that a spec counts, and CACER's rules may not grant."""

from collections.abc import Iterator

from recsize.services.errors import Notice
from recsize.services.intake.site import is_in_italy, site_coordinates
from recsize.services.schema.members import BillsLoad, Member
from recsize.services.schema.money import CacerIncentive
from recsize.services.schema.presets import PNRR_EUR_PER_KW
from recsize.services.schema.prices import FlatPrice, MarketPrice
from recsize.services.schema.spec import Spec
from recsize.services.schemes.cacer import LAST_START, OLD_BEFORE
from recsize.services.wording import quoted

_MOST_PRICE_RATIO = 1.5  # between what exports fetch and the zonal price
# South, north, west and east of each region's municipalities (Istat, Openpolis and GeoNames).
_REGION_EDGES_DEG = {
    "Abruzzo": (41.7, 42.9, 13.0, 14.7),
    "Basilicata": (40.0, 41.0, 15.4, 16.7),
    "Calabria": (37.9, 40.1, 15.6, 17.1),
    "Campania": (40.0, 41.5, 13.9, 15.7),
    "Emilia-Romagna": (43.8, 45.1, 9.3, 12.7),
    "Friuli-Venezia Giulia": (45.6, 46.6, 12.4, 13.9),
    "Lazio": (40.8, 42.8, 11.6, 14.0),
    "Liguria": (43.8, 44.6, 7.5, 10.0),
    "Lombardia": (44.8, 46.5, 8.5, 11.3),
    "Marche": (42.8, 44.0, 12.3, 13.9),
    "Molise": (41.4, 42.0, 14.0, 15.0),
    "Piemonte": (44.1, 46.4, 6.7, 9.2),
    "Puglia": (39.8, 42.1, 15.0, 18.5),
    "Sardegna": (38.9, 41.2, 8.2, 9.7),
    "Sicilia": (35.5, 38.7, 11.9, 15.6),
    "Toscana": (42.4, 44.4, 9.8, 12.3),
    "Trentino-Alto Adige": (45.7, 47.0, 10.5, 12.3),
    "Umbria": (42.4, 43.5, 12.0, 13.1),
    "Valle d'Aosta": (45.6, 45.9, 7.0, 7.9),
    "Veneto": (44.9, 46.6, 10.7, 13.0),
}
_REGION_MARGIN_DEG = 0.4


def cacer_cautions(spec: Spec, incentive: CacerIncentive) -> Iterator[Notice]:
    yield from _eligibility(spec, incentive)
    yield from _region(spec, incentive)
    yield from _two_prices(spec, incentive)
    investors = {name for host in spec.members for name in host.owners if name != host.id}
    for member in spec.members:
        yield from _type(member, is_investor=member.id in investors and not member.load)
        yield from _grant(spec, incentive, member)
        yield from _size(spec, incentive, member)
        yield from _existing_plant(incentive, member)


def _region(spec: Spec, incentive: CacerIncentive) -> Iterator[Notice]:
    if not is_in_italy(spec.site) or (coordinates := site_coordinates(spec.site)) is None:
        return
    latitude, longitude = coordinates
    south, north, west, east = _REGION_EDGES_DEG[incentive.region]
    if (
        max(south - latitude, latitude - north, west - longitude, longitude - east)
        > _REGION_MARGIN_DEG
    ):
        yield Notice(
            "site_outside_region",
            f"The site, at {latitude:g}° N and {longitude:g}° E, is not in {incentive.region}. The "
            "premium follows the region and the sun the coordinates: correct one of them.",
        )


def _eligibility(spec: Spec, incentive: CacerIncentive) -> Iterator[Notice]:
    if spec.site.country != "IT":
        yield Notice("cacer_abroad", "The CACER premium is paid only in Italy; the site is abroad.")
    starts_on, founded_on = incentive.starts_on, incentive.founded_on
    if starts_on and starts_on > LAST_START:
        yield Notice(
            "start_after_deadline",
            f"The plants start on {starts_on}, and CACER admits none after {LAST_START}. The "
            "premium is counted all the same, but would be lost unless the scheme is extended.",
        )
    if starts_on and founded_on and starts_on < founded_on:
        yield Notice(
            "plant_before_community",
            f"The new plants start on {starts_on}, before the community is founded. The premium "
            "is counted all the same, but would be lost: found the community first, or correct "
            "incentive.starts_on.",
        )
    areas = list({m.substation.strip().upper(): None for m in spec.members if m.substation})
    if len(areas) > 1:
        yield Notice(
            "substations_differ",
            f"The meters lie under {len(areas):,} primary substations, such as {quoted(areas[0])} "
            f"and {quoted(areas[1])}. Sharing among all is counted, but CACER pays only within "
            "one: size each substation's members as a spec of its own.",
        )


def _two_prices(spec: Spec, incentive: CacerIncentive) -> Iterator[Notice]:
    sell, zonal = _mean(spec.tariff.sell), _mean(incentive.zonal_price)
    causes = []
    if sell and zonal and not 1 / _MOST_PRICE_RATIO <= sell / zonal <= _MOST_PRICE_RATIO:
        causes.append(f"Exports fetch {sell:g} €/kWh and the zonal price is {zonal:g}.")
    is_one_price = any(map(spec.ritiro_dedicato, spec.members))
    stands_still = incentive.zonal_price_escalation is None and not is_one_price
    if spec.finance.sell_price_escalation and stands_still:
        causes.append("Sell prices escalate and the zonal price stands still.")
    if causes:
        yield Notice(
            "zonal_price_differs",
            f"{' '.join(causes)} Under Ritiro dedicato they are one price: check both, or give a "
            'tariff.sell of kind "ritiro_dedicato".',
        )


def _mean(price: object) -> float | None:
    """Where the spec itself states it."""
    if isinstance(price, FlatPrice):
        return price.eur_per_kwh
    return price.mean_eur_per_kwh if isinstance(price, MarketPrice) else None


def _type(member: Member, *, is_investor: bool) -> Iterator[Notice]:
    if "type" in member.model_fields_set:
        return
    if isinstance(member.load, BillsLoad) and member.load.profile != "household":
        yield Notice(
            "type_assumed",
            "The member's bills are not a household's, but its type is left to that default. "
            "Under CACER a business gets less, and a preset taxes it otherwise: set type.",
            member.id,
        )
    elif is_investor:
        yield Notice(
            "type_assumed",
            "The member only invests, and its type is left to the default, a household. A town "
            "or a company has other rights under CACER, and a preset taxes it otherwise: set type.",
            member.id,
        )


def _grant(spec: Spec, incentive: CacerIncentive, member: Member) -> Iterator[Notice]:
    if member.grant_share > (most := incentive.rules.max_grant_share):
        yield Notice(
            "grant_forfeits_premium",
            f"Under CACER a plant with a grant above {100 * most:g} % "
            "earns no premium, only the transmission refund.",
            member.id,
        )
    if not member.grant_share or spec.finance.grant_ceilings:
        return
    pv = spec.pv.overridden(member.pv)
    is_dear = pv.price_list or pv.fixed_cost_eur or pv.cost_eur_per_kw > PNRR_EUR_PER_KW[-1][1]
    if is_dear and spec.most_panels(member):
        yield Notice(
            "grant_unlimited",
            "The grant is counted on the whole price. The PNRR grant, closed since November 2025, "
            f"is paid on at most {PNRR_EUR_PER_KW[0][1]:,} to {PNRR_EUR_PER_KW[-1][1]:,} €/kW by "
            "size: if it is that one, set finance.grant_ceilings or a preset.",
            member.id,
        )


def _size(spec: Spec, incentive: CacerIncentive, member: Member) -> Iterator[Notice]:
    limit_kw, plant = incentive.rules.tiers[-1].up_to_kw, member.existing_plant
    sizes_kw = [
        (plant.kw or 0) if plant and plant.earns_premium else 0,
        spec.most_pv_kw(member),
        *(each.most_units * each.unit_kw for each in member.generators or []),
    ]
    if max(sizes_kw) > limit_kw:
        yield Notice(
            "plant_above_cacer_limit",
            f"The member's plant is or may be above {limit_kw:,g} kW ({limit_kw / 1000:g} MW), "
            "the limit of CACER. A plant that large earns no premium, only the transmission "
            "refund.",
            member.id,
        )


def _existing_plant(incentive: CacerIncentive, member: Member) -> Iterator[Notice]:
    plant = member.existing_plant
    if not (plant and plant.earns_premium):
        return
    if plant.started_on is None:
        yield Notice(
            "premium_term_assumed",
            f"The existing plant is given the premium for {incentive.rules.years} more years, but "
            "its term runs from its own start: give existing_plant.started_on.",
            member.id,
        )
    elif plant.started_on < max(incentive.founded_on or OLD_BEFORE, OLD_BEFORE):
        event = "the community was founded" if plant.started_on >= OLD_BEFORE else OLD_BEFORE
        yield Notice(
            "plant_before_community",
            f"The existing plant started before {event}, so it has no right to the premium. That "
            "is counted all the same: set earns_premium to false.",
            member.id,
        )
