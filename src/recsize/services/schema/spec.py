"""The spec: a community, and the question asked about it."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from recsize.services.model.accounting import METERED, PUBLISHED, Accounting
from recsize.services.model.assets import units_within
from recsize.services.model.plan import Method
from recsize.services.schema.assets import Battery, Pv
from recsize.services.schema.fields import WHOLE, Day, Number, Part, Text, not_percent, whole
from recsize.services.schema.limits import FIRST_YEAR, LAST_YEAR, MAX_MEMBERS, MAX_TIME_LIMIT_S
from recsize.services.schema.members import Member
from recsize.services.schema.money import (
    Allocation,
    CommunityCosts,
    DemandAllocation,
    Finance,
    FixedIncentive,
    Incentive,
)
from recsize.services.schema.plants import Roof
from recsize.services.schema.presets import PresetName, with_preset
from recsize.services.schema.prices import RitiroDedicato, Tariff
from recsize.services.schema.series import FileSeries
from recsize.services.schema.uncertainty import ANALYSES, Analysis, Uncertainty
from recsize.services.schema.weather import FileWeather, PvgisWeather, Site, Weather
from recsize.services.series import STEP_NAMES


def _http_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or not url.isprintable() or " " in url:
        raise ValueError("Give a full http or https address, such as https://example.org/hook.")
    return url


Url = Annotated[str, Field(strict=True, max_length=2000), AfterValidator(_http_url)]


def _study_step(minutes: Any) -> int:
    if type(minutes) not in (int, float) or minutes not in STEP_NAMES:
        raise ValueError("Give 60 or 15, with no quotes. A series may have any step of its own.")
    return int(minutes)


class Solver(Part):
    """How the plan is found."""

    method: Method = "full_year"
    """Every step, four seasonal days, those counted as in the paper, or every step as a MILP."""
    gap: Annotated[Number, Field(ge=0, le=0.5), not_percent(0.5)] = 0.001
    """Stop once the plan is proven to be within this fraction of the best."""
    time_limit_s: Annotated[Number, Field(gt=0, le=MAX_TIME_LIMIT_S)] = 300
    """Return the best plan so far after this long. The analyses take extra."""
    analyses_time_limit_s: Annotated[Number, Field(gt=0, le=MAX_TIME_LIMIT_S)] | None = None
    """For all analyses together; no limit if null. A warning names those that are cut short."""
    days: Annotated[list[Day], Field(min_length=4, max_length=4)] | None = None
    """A date in each season of the study year, in place of the fitted seasonal days."""
    fista_penalty: Annotated[Number, Field(ge=0, le=1000)] | None = None
    """The L1 penalty (λ) of the load model; chosen on held-out weeks if null."""

    @property
    def is_whole_year(self) -> bool:
        return self.method in ("full_year", "milp")

    @property
    def accounting(self) -> Accounting:
        return PUBLISHED if self.method == "published" else METERED


_EXAMPLE: dict[str, Any] = {
    "name": "Roseto Valfortore",
    "site": {"latitude": 41.37, "longitude": 15.1},
    "weather": {
        "kind": "monthly",
        "irradiation_kwh_m2": [55, 72, 118, 153, 192, 213, 229, 201, 141, 101, 60, 49],
        "temperature_c": [5, 5, 8, 12, 16, 21, 24, 24, 19, 15, 10, 6],
    },
    "members": [
        {
            "id": "bakery",
            "load": {"kind": "bills", "profile": "shop", "annual_kwh": 18000},
            "roof_area_m2": 60,
        },
        {"id": "flat", "load": {"kind": "bills", "annual_kwh": 2700}},
    ],
    "tariff": {
        "buy": {"kind": "flat", "eur_per_kwh": 0.28},
        "sell": {"kind": "flat", "eur_per_kwh": 0.08},
    },
}


class Spec(Part):
    """A community to size. It needs `members`, and either `weather` or the site's coordinates."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    name: Text | None = None
    """The title of the job and its report."""
    preset: PresetName | None = None
    """A dated set of defaults in place of the paper's. Any field given still wins."""
    from_preset: (
        Annotated[list[Text], Field(max_length=10 * MAX_MEMBERS, fail_fast=True)] | None
    ) = None
    """Filled in by the service: a JSON pointer to each value that the preset gave."""
    site: Site = Site()
    """Where the community is."""
    year: Annotated[int, whole(FIRST_YEAR, LAST_YEAR), WHOLE] | None = Field(None, examples=[2025])
    """The calendar year of all series: the latest of those the readings cover most, or 2025."""
    step_minutes: Annotated[Literal[60, 15], BeforeValidator(_study_step)] = 60
    """The step of netting, dispatch and flows. `fixed` and `cacer` share by the hour at either."""
    weather: Weather = PvgisWeather(kind="pvgis")
    """The source of sunlight and temperature."""
    members: list[Member] = Field(min_length=1, max_length=MAX_MEMBERS)
    """The meters of the community."""
    pv: Pv = Pv()
    """The panel on offer."""
    battery: Battery = Battery()
    """The battery unit on offer."""
    tariff: Tariff = Tariff()
    """The prices of members that have none of their own."""
    incentive: Incentive = FixedIncentive(kind="fixed")
    """What shared energy earns."""
    finance: Finance = Finance()
    """The terms of the investment."""
    community_costs: CommunityCosts = CommunityCosts()
    """What it costs to found and run the community."""
    allocation: Allocation = DemandAllocation(kind="demand")
    """How the incentive, or shared supply's pool, is split among the members."""
    uncertainty: Uncertainty = Uncertainty()
    """How far prices, sun, cost and demand may be from what the spec says."""
    analyses: list[Analysis] = Field(list(ANALYSES), max_length=2 * len(ANALYSES))
    """What to work out beside the plan. The fields of one that is left out are null."""
    solver: Solver = Solver()
    """The method, and when it stops."""
    webhook_url: Url | None = None
    """Called when the job ends. The operator lists the hosts allowed."""

    @model_validator(mode="before")
    @classmethod
    def _resolve_preset(cls, document: Any) -> Any:
        return with_preset(document)

    def roof_panels(self, roof: Roof) -> int:
        """Its pin, or what it holds."""
        if roof.panels is not None:
            return roof.panels
        return units_within(roof.area_m2, self.pv.panel_area_m2)

    def room_panels(self, member: Member) -> int:
        """What its roofs hold within its cap."""
        held = sum(map(self.roof_panels, member.all_roofs))
        if member.max_pv_kw is None:
            return held
        return min(held, units_within(member.max_pv_kw, self.pv.panel_kw))

    def most_panels(self, member: Member) -> int:
        """Its room, if that is pinned or no less than the smallest plant."""
        room = self.room_panels(member)
        if not room or any(roof.panels for roof in member.all_roofs):
            return room
        return room if room >= self.pv.overridden(member.pv).fewest_panels else 0

    def most_pv_kw(self, member: Member) -> float:
        return self.most_panels(member) * self.pv.panel_kw

    def may_build(self, member: Member) -> bool:
        """Whether any plan has something new behind its meter."""
        may_store = member.batteries is None and member.max_batteries and member.existing_plant
        generators = (each.most_units for each in member.generators or [])
        return bool(self.most_panels(member) or member.batteries or may_store or any(generators))

    def payback_limit_years(self, member: Member | None) -> int | None:
        """The member's own, or else the common one; None where no limit applies."""
        finance, own = self.finance, member.max_payback_years if member else None
        years = own or finance.max_payback_years or finance.horizon_years
        return years if finance.require_payback else None

    def tariff_of(self, member: Member | None) -> Tariff:
        """The common prices, with any of the member's own in their place."""
        return self.tariff.overridden(member.tariff if member else None)

    def uses_common_price(self, side: str) -> bool:
        """Whether any member follows `tariff.buy`, or `tariff.sell`."""
        return any(getattr(member.tariff, side, None) is None for member in self.members)

    def ritiro_dedicato(self, member: Member) -> RitiroDedicato | None:
        """The terms on which GSE buys the member's exports, if it does."""
        sell = self.tariff_of(member).sell
        return sell if isinstance(sell, RitiroDedicato) else None

    @property
    def zonal_price_escalation(self) -> float:
        """CACER's own, or else that of sell prices where any member sells at the zonal price."""
        if self.incentive.kind == "cacer" and self.incentive.zonal_price_escalation is not None:
            return self.incentive.zonal_price_escalation
        is_sold_at_it = any(map(self.ritiro_dedicato, self.members))
        return self.finance.sell_price_escalation if is_sold_at_it else 0.0

    def file_ids(self) -> list[str]:
        """The uploaded files it uses, each once."""
        return list(dict.fromkeys(_file_ids(self)))


def _file_ids(part: Part) -> Iterator[str]:
    if isinstance(part, FileSeries | FileWeather):
        yield from part.file_ids
    for value in vars(part).values():
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, Part):
                yield from _file_ids(child)
