"""The spec: a community, and the question asked about it."""

import re
from collections.abc import Iterator
from datetime import date
from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field

from recsize.services.model.accounting import METERED, PUBLISHED, Accounting
from recsize.services.model.assets import units_within
from recsize.services.model.plan import Method
from recsize.services.schema.assets import Battery, Pv
from recsize.services.schema.fields import WHOLE, Number, Part, Text, not_percent, whole
from recsize.services.schema.limits import FIRST_YEAR, LAST_YEAR, MAX_MEMBERS, MAX_TIME_LIMIT_S
from recsize.services.schema.members import Member
from recsize.services.schema.money import (
    Allocation,
    DemandAllocation,
    Finance,
    FixedIncentive,
    Incentive,
)
from recsize.services.schema.prices import Tariff
from recsize.services.schema.series import FileSeries
from recsize.services.schema.weather import FileWeather, PvgisWeather, Site, Weather


def _iso_date(value: Any) -> Any:
    if isinstance(value, date) or (isinstance(value, str) and re.match(r"\d{4}-", value)):
        return value
    raise ValueError("Give a date such as 2025-01-15.")


def _http_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or not url.isprintable() or " " in url:
        raise ValueError("Give a full http or https address, such as https://example.org/hook.")
    return url


Day = Annotated[date, BeforeValidator(_iso_date)]
Url = Annotated[str, Field(strict=True, max_length=2000), AfterValidator(_http_url)]


class Solver(Part):
    """How the plan is found."""

    method: Method = "full_year"
    """Every hour, four seasonal days, those counted as in the paper, or every hour as a MILP."""
    gap: Annotated[Number, Field(ge=0, le=0.5), not_percent(0.5)] = 0.001
    """Stop once the plan is proven to be within this fraction of the best."""
    time_limit_s: Annotated[Number, Field(gt=0, le=MAX_TIME_LIMIT_S)] = 300
    """Return the best plan so far after this long. Standalone NPVs and risks take extra."""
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
    site: Site = Site()
    """Where the community is."""
    year: Annotated[int, whole(FIRST_YEAR, LAST_YEAR), WHOLE] | None = Field(None, examples=[2025])
    """The calendar year of all series: the latest of those the readings cover most, or 2025."""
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
    allocation: Allocation = DemandAllocation(kind="demand")
    """How the incentive is split among the members."""
    solver: Solver = Solver()
    """The method, and when it stops."""
    webhook_url: Url | None = None
    """Called when the job ends. The operator lists the hosts allowed."""

    def roof_panels(self, member: Member) -> int:
        return units_within(member.roof_area_m2, self.pv.panel_area_m2)

    def most_panels(self, member: Member) -> int:
        """Its pin; else what its roof holds, if that is no less than the smallest plant."""
        if member.panels is not None:
            return member.panels
        held = self.roof_panels(member)
        return held if held >= self.pv.overridden(member.pv).fewest_panels else 0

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
