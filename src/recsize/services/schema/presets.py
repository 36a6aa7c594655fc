"""Dated sets of defaults, and how one fills in a spec. A released preset never changes."""

from typing import Any, Literal, TypeVar

from pydantic import Field, ValidationError

from recsize.services.schema.fields import Answer, Part
from recsize.services.schema.limits import MAX_MEMBERS
from recsize.services.schema.money import CommunityCosts, Finance
from recsize.services.schema.prices import Price, RitiroDedicato, Tariff
from recsize.services.schema.result import PresetValue, UsedPreset, UsedValue
from recsize.services.schemes.cacer import REGIONAL_EUR_PER_MWH

PresetName = Literal["italy-2026"]
Fields = dict[str, Any]
_Part = TypeVar("_Part", bound=Part)

# Limits of the law in 2026, of which a spec without a preset is warned.
DEDUCTION_CAP_EUR, DEDUCTION_MAX_KW = 96_000, 20
PNRR_EUR_PER_KW = ((20, 1_500), (200, 1_200), (600, 1_100), (1_000, 1_050))  # up to each kW
OWN_LEGAL_BODY = CommunityCosts(setup_eur=2_500, yearly_eur=1_200)  # in Italy, in 2026

_OF_MEMBER = "members[]."


class Preset(Answer):
    """A dated set of defaults."""

    name: str
    description: str
    as_of: str = Field(examples=["2026-12"])
    """The month in which its figures were gathered."""
    values: list[PresetValue]


class Presets(Answer):
    items: list[Preset]


def _flat(eur_per_kwh: float) -> Fields:
    return {"kind": "flat", "eur_per_kwh": eur_per_kwh}


_PV_EUR = {1.5: 3_900, 3: 5_700, 6: 9_300, 35: 43_750, 100: 100_000, 200: 170_000}
_ROUND_TRIP = "90 % for the round trip."
_IN_A_BODY = (
    "As part of a legal body that already exists. Founding one costs about "
    f"{OWN_LEGAL_BODY.setup_eur:,.0f} €, and {OWN_LEGAL_BODY.yearly_eur:,.0f} € a year."
)
_ITALY_2026: dict[str, tuple[Any, str]] = {
    "tariff.buy": (
        _flat(0.26),
        "What a household avoids on a kWh, with taxes and without fixed charges. A long-run "
        "level, below the spike of late 2026; weakly sourced.",
    ),
    "members[].tariff.buy": (
        _flat(0.23),
        "The same for businesses and public bodies, without VAT; weakly sourced. Not applied "
        "where tariff.buy is given.",
    ),
    "tariff.sell": (
        RitiroDedicato(kind="ritiro_dedicato").model_dump(exclude={"zonal_price"}),
        "GSE's Ritiro dedicato at low voltage in 2026, on the zonal price.",
    ),
    "incentive.kind": ("cacer", "DM 414/2023, for site.region."),
    "incentive.zonal_price": (
        {"kind": "market", "mean_eur_per_kwh": 0.11},
        "A long-run level, on a generated shape. A given tariff.sell takes its place.",
    ),
    "incentive.starts_on": ("2027-01-01", "Plants that are ordered at the end of 2026."),
    "allocation": (
        {"kind": "split", "producers_share": 0.5},
        "A choice, not a rule: half to those who export and half to those who draw in that hour.",
    ),
    "community_costs.setup_eur": (600, _IN_A_BODY),
    "community_costs.yearly_eur": (300, _IN_A_BODY),
    "pv.price_list": (
        [{"kw": kw, "eur": eur} for kw, eur in _PV_EUR.items()],
        "Installed prices of 2026, with VAT up to 6 kW; weakly sourced but for 6 kW. Not applied "
        "where pv.cost_eur_per_kw is given.",
    ),
    "pv.opex_eur_per_kw_year": (25, "A usual figure for all upkeep."),
    "pv.contract_eur_per_kw_year": (0, "GSE's fees are counted by their own rules."),
    "pv.degradation_per_year": (0.005, "A usual figure for silicon panels."),
    "pv.inverter_eur_per_kw": (120, "A usual price in 2026."),
    "pv.inverter_life_years": (12, "A usual life."),
    "battery.cost_eur_per_kwh": (650, "An installed price of 2026."),
    "battery.charge_efficiency": (0.9487, _ROUND_TRIP),
    "battery.discharge_efficiency": (0.9487, _ROUND_TRIP),
    "battery.life_years": (15, "A usual life."),
    "battery.opex_eur_per_kwh_year": (1, "A home battery needs next to no upkeep."),
    "battery.contract_eur_per_kwh_year": (0, "A battery has no contract of its own."),
    "finance.objective": (
        "cautious",
        "A choice: at these prices the highest NPV fills every roof, for a gain that a small fall "
        "in sell prices would undo.",
    ),
    "finance.grant_ceilings": (
        [{"up_to_kw": kw, "eur_per_kw": eur} for kw, eur in PNRR_EUR_PER_KW],
        "Those of the PNRR grant, which closed in November 2025. Applied where there is a grant.",
    ),
    "members[].sales_tax_rate": (0.23, "For households: the lowest rate of income tax."),
    "members[].tax_deduction_share": (
        0.36,
        "For households without a grant: the rate for a main home, paid in 2027.",
    ),
    "members[].tax_deduction_cap_eur": (DEDUCTION_CAP_EUR, "For households: the limit of the law."),
    "members[].tax_deduction_max_kw": (DEDUCTION_MAX_KW, "For households: the ordinary limit."),
}

PRESETS = {
    "italy-2026": Preset(
        name="italy-2026",
        description="An Italian community under CACER, at long-run prices. It needs site.region.",
        as_of="2026-12",
        values=[
            PresetValue(field=field, value=value, basis=basis)
            for field, (value, basis) in _ITALY_2026.items()
        ],
    )
}


def with_preset(document: Any) -> Any:
    """A copy of a spec's data with its preset's values filled in. Faulty parts stay as they are."""
    if not isinstance(document, dict):
        return document
    name = document.get("preset")
    if not isinstance(name, str) or name not in PRESETS:
        return document
    draft = _Draft(document, PRESETS[name])
    _fill_italy(draft)
    return draft.document | {"from_preset": draft.filled}


def used_preset(name: str, pointers: list[str], member_ids: list[str]) -> UsedPreset:
    takers: dict[str, list[str]] = {}
    for pointer in pointers:
        match pointer.split("/")[1:]:
            case ["members", index, *rest] if int(index) < len(member_ids):
                takers.setdefault(_OF_MEMBER + ".".join(rest), []).append(member_ids[int(index)])
            case path:
                takers[".".join(path)] = []
    values = [
        UsedValue(**dict(each), member_ids=takers[each.field] or None)
        for each in PRESETS[name].values
        if each.field in takers
    ]
    return UsedPreset(name=name, values=values)


class _Draft:
    """A spec's data before validation. Null counts as not given."""

    def __init__(self, document: Fields, preset: Preset) -> None:
        self.document = dict(document)
        self.values = {each.field: each.value for each in preset.values}
        self.filled: list[str] = []
        earlier, members = document.get("from_preset"), document.get("members")
        self._earlier = set(map(str, earlier)) if isinstance(earlier, list) else set()
        self.members: dict[int, Fields] = {}
        if isinstance(members, list) and len(members) <= MAX_MEMBERS:
            copies = enumerate(map(_fields, members))
            self.members = {index: copy for index, copy in copies if copy is not None}
            self.document["members"] = [self.members.get(*each) for each in enumerate(members)]

    def get(self, field: str, member: int | None = None) -> Any:
        value: Any = self.document if member is None else self.members[member]
        for name in field.removeprefix(_OF_MEMBER).split("."):
            value = (_fields(value) or {}).get(name)
        return value

    def put(self, field: str, value: Any, member: int | None = None) -> bool:
        """Sets a field that is not given, and says whether it did."""
        *parents, name = field.removeprefix(_OF_MEMBER).split(".")
        holder = self.document if member is None else self.members[member]
        for parent in parents:
            if (copy := {} if holder.get(parent) is None else _fields(holder[parent])) is None:
                return False
            holder[parent] = copy
            holder = copy
        if holder.get(name) is not None:
            return False
        holder[name] = value
        return True

    def fill(self, field: str, member: int | None = None) -> bool:
        """Says whether the value is the preset's: set now, or earlier and not changed since."""
        pointer = "/" + field.replace("[]", f".{member}").replace(".", "/")
        value = self.values[field]
        if self.put(field, value, member) or (
            pointer in self._earlier and self._holds(field, member)
        ):
            self.filled.append(pointer)
            return True
        return False

    def _holds(self, field: str, member: int | None) -> bool:
        held, value = self.get(field, member), self.values[field]
        if isinstance(value, dict) and isinstance(held, dict):  # a stored part has all its fields
            return all(held.get(name) == each for name, each in value.items())
        return bool(held == value)


def _fields(part: Any) -> Fields | None:
    """A copy of the fields given; None for what is no part."""
    if isinstance(part, Part):
        return {name: getattr(part, name) for name in part.model_fields_set}
    return dict(part) if isinstance(part, dict) else None


def _fill_italy(draft: _Draft) -> None:
    granted = _granted_owners(draft)
    displaced = {
        "pv.price_list": draft.get("pv.cost_eur_per_kw") is not None
        and draft.get("pv.price_list") is None,
        "finance.grant_ceilings": not granted,
    }
    for field in draft.values:
        if not (field.startswith((_OF_MEMBER, "tariff.", "incentive.")) or displaced.get(field)):
            draft.fill(field)
    _fill_sales(draft)
    has_preset_prices = draft.fill("tariff.buy")
    for index, member in draft.members.items():
        if member.get("type", "household") != "household":
            if has_preset_prices:
                draft.fill("members[].tariff.buy", index)
            continue
        for name in ("sales_tax_rate", "tax_deduction_cap_eur", "tax_deduction_max_kw"):
            draft.fill(_OF_MEMBER + name, index)
        if str(member.get("id")) not in granted:
            draft.fill("members[].tax_deduction_share", index)


def _granted_owners(draft: _Draft) -> set[str]:
    """The ids of those who have a grant, or own part of a plant that has one."""
    ids = set()
    for member in draft.members.values():
        if member.get("grant_share"):
            owners = _fields((_fields(member.get("ownership")) or {}).get("owners")) or {}
            ids |= {str(member.get("id")), *(name for name, part in owners.items() if part)}
    return ids


def _fill_sales(draft: _Draft) -> None:
    """The sell price and CACER's zonal price are one: whichever is given sets the other."""
    region = draft.get("site.region")
    has_region = isinstance(region, str) and region in REGIONAL_EUR_PER_MWH
    if has_region:  # else the rules ask for it
        draft.fill("incentive.kind")
    given = _given_zonal_price(draft)
    draft.fill("tariff.sell")
    if draft.get("incentive.kind") != "cacer":
        if draft.get("tariff.sell.kind") == "ritiro_dedicato":
            draft.put("tariff.sell.zonal_price", draft.values["incentive.zonal_price"])
        return
    if has_region:
        draft.put("incentive.region", region)
    draft.fill("incentive.starts_on")
    if given is None:
        draft.fill("incentive.zonal_price")
    elif draft.put("incentive.zonal_price", given):
        rise = draft.get("finance.sell_price_escalation")
        if rise and _if_valid(Finance, sell_price_escalation=rise):
            draft.put("incentive.zonal_price_escalation", rise)


def _given_zonal_price(draft: _Draft) -> Price | None:
    """What `tariff.sell` says of it. A fault there is reported there alone."""
    tariff = _if_valid(Tariff, sell=draft.get("tariff.sell"))
    if tariff is None:
        return None
    return tariff.sell.zonal_price if isinstance(tariff.sell, RitiroDedicato) else tariff.sell


def _if_valid(part: type[_Part], **fields: Any) -> _Part | None:
    try:
        return part.model_validate(fields)
    except ValidationError:
        return None
