"""CACER's limit on old plants, which only a finished plan can break or keep."""

from collections.abc import Iterator

from recsize.services.errors import Notice
from recsize.services.model.community import Community
from recsize.services.model.plan import Plan
from recsize.services.schemes.cacer import MOST_OLD_SHARE, OLD_BEFORE, CacerIncentive


def old_plants(community: Community, plan: Plan) -> Iterator[Notice]:
    existing = [meter.existing for meter in community.meters if meter.existing]
    old_kw = sum(p.kw or 0 for p in existing if p.started_on and p.started_on < OLD_BEFORE)
    if not (old_kw and isinstance(community.scheme, CacerIncentive)):
        return
    all_kw = sum(plant.kw or 0 for plant in existing) + sum(
        count * offer.unit_kw
        for meter, units in zip(community.meters, plan.units, strict=True)
        for offer, count in zip(meter.plants, meter.counts(units)[1:].tolist(), strict=True)
    )
    if round(old_kw / all_kw, 9) > MOST_OLD_SHARE:
        yield Notice(
            "old_plants_above_limit",
            f"Plants from before {OLD_BEFORE} are {old_kw:,.4g} of the community's {all_kw:,.4g} "
            f"kW, above CACER's limit of {100 * MOST_OLD_SHARE:g} %. The premium is counted all "
            "the same, but would be lost: leave an old plant out, or build more.",
            figures={"old_share": old_kw / all_kw},
        )
