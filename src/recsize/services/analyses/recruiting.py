"""What one more consumer of each kind would add to the incentive, the plan staying."""

from collections.abc import Iterator

import numpy as np

from recsize.services.analyses.one_meter import totals_kwh
from recsize.services.arrays import Floats
from recsize.services.errors import Notice
from recsize.services.finance.settlement import Settlement
from recsize.services.finance.valuation import Valuation
from recsize.services.intake.prepare import Prepared
from recsize.services.model.flows import meter_flows
from recsize.services.model.plan import Plan
from recsize.services.model.scheme import MemberType
from recsize.services.profiles.bills import load_from_bills
from recsize.services.profiles.load_shapes import Profile
from recsize.services.profiles.study_year import StudyYear
from recsize.services.schema.advice import Recruit

_TYPES: dict[Profile, MemberType] = {"household": "household", "school": "public_body"}
# Judgement: the sizes that a village or a district has to offer.
_ANNUAL_KWH: dict[Profile, float] = {
    "household": 2_700,
    "office": 15_000,
    "shop": 20_000,
    "school": 50_000,
    "farm": 30_000,
    "workshop": 50_000,
}
_LITTLE_SHARED = 0.3  # of the export


def recruits(valuation: Valuation, plan: Plan, prepared: Prepared, country: str) -> list[Recruit]:
    """A recruit has the prices of the largest consumer."""
    community, sharing = valuation.community, valuation.sharing
    year = StudyYear(prepared.year, prepared.timezone, country, community.timeline.step_minutes)
    planned_kwh = totals_kwh(valuation, plan, 0)
    direct_eur = np.zeros((2, community.timeline.steps))  # if all imports, or exports, were shared
    for index, meter in enumerate(community.meters if sharing.pays_directly else ()):
        flows = meter_flows(community, plan, index)
        for gain in sharing.gains(meter):
            kwh = flows.export_kwh if gain.is_export else flows.import_kwh
            direct_eur[int(gain.is_export)] += gain.eur_per_kwh * kwh
    gains = sharing.gains(community.meters[np.argmax(community.yearly_demand_kwh)])
    own_eur_per_kwh = sum(gain.eur_per_kwh for gain in gains if not gain.is_export)

    def incentive_eur(member_type: MemberType, demand_kwh: Floats) -> float:
        key = community.scheme.import_class(member_type)
        earnings = sharing.earnings({**planned_kwh, key: planned_kwh.get(key, 0.0) + demand_kwh}, 0)
        step_eur = (direct_eur[0] + own_eur_per_kwh * demand_kwh) * earnings.shared_part(False)
        step_eur += direct_eur[1] * earnings.shared_part(True)
        return sum(earnings.first_year_eur.values()) + float(community.timeline.weight @ step_eur)

    now_eur, found = incentive_eur("household", np.zeros(community.timeline.steps)), []
    for profile, annual_kwh in _ANNUAL_KWH.items():
        year_kwh = load_from_bills(annual_kwh, year, "recruit", profile)
        eur = incentive_eur(_TYPES.get(profile, "business"), _on_steps(year_kwh, prepared))
        found.append(
            Recruit(profile=profile, annual_kwh=annual_kwh, added_incentive_eur=eur - now_eur)
        )
    return found


def little_shared(
    valuation: Valuation, settlement: Settlement, found: list[Recruit]
) -> Iterator[Notice]:
    weight, earnings = valuation.community.timeline.weight, settlement.earnings
    shared_kwh, export_kwh = (
        float(weight @ earnings.shared_kwh),
        float(weight @ earnings.export_kwh),
    )
    best = max(found, key=lambda recruit: recruit.added_incentive_eur)
    if shared_kwh < _LITTLE_SHARED * export_kwh and best.added_incentive_eur >= 1:
        yield Notice(
            "little_export_shared",
            f"Only {100 * shared_kwh / export_kwh:.0f} % of the export is shared. The rest is only "
            f"sold. Recruit members who use power by day: one more {best.profile} of "
            f"{best.annual_kwh:,.0f} kWh would add {best.added_incentive_eur:,.0f} € a year.",
            figures={"shared_share": shared_kwh / export_kwh},
        )


def _on_steps(year_kwh: Floats, prepared: Prepared) -> Floats:
    return np.bincount(prepared.row_of_step, year_kwh) / np.bincount(prepared.row_of_step)
