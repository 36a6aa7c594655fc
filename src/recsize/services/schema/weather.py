"""Where a community is, and the sunlight it gets."""

import re
from functools import cache
from typing import Annotated, Literal
from zoneinfo import available_timezones

import holidays
from pydantic import Field, field_validator

from recsize.services.schema.fields import Number, Part, Text
from recsize.services.schema.money import Region
from recsize.services.schema.series import FileIds, Series
from recsize.services.wording import did_you_mean

_timezones = cache(available_timezones)


class Site(Part):
    """Coordinates clearly outside Italy need `timezone` and `country`."""

    latitude: Annotated[Number, Field(ge=-90, le=90)] | None = Field(None, examples=[41.37])
    """Degrees north."""
    longitude: Annotated[Number, Field(ge=-180, le=180)] | None = Field(None, examples=[15.1])
    """Degrees east."""
    timezone: Text = "Europe/Rome"
    """The IANA time zone of the local clock."""
    country: Text = "IT"
    """The ISO 3166 code of the country whose public holidays apply."""
    region: Region | None = Field(None, examples=["Puglia"])
    """The Italian region, which a preset needs."""

    @field_validator("timezone")
    @classmethod
    def _known_timezone(cls, name: str) -> str:
        if name not in _timezones():
            hint = did_you_mean(name, _timezones())
            raise ValueError(f"Unknown time zone: give an IANA name such as Europe/Rome.{hint}")
        return name

    @field_validator("country")
    @classmethod
    def _known_country(cls, code: str) -> str:
        # Listing the supported countries would load them all, which takes a second.
        if not (re.fullmatch("[A-Za-z]{2}", code) and hasattr(holidays, code.upper())):
            raise ValueError("Unknown country: give its two-letter ISO 3166 code, such as IT.")
        return code.upper()


class PvgisWeather(Part):
    """The typical year of PVGIS at the site's coordinates, fetched when the job runs."""

    kind: Literal["pvgis"]


class FileWeather(Part):
    """An uploaded PVGIS or EPW file."""

    kind: Literal["file"]
    file_ids: FileIds
    """Ids from `POST /v1/files`."""


class PlaneWeather(Part):
    """Sunlight on the plane of the panels, the same for every roof."""

    kind: Literal["plane"]
    irradiance_w_m2: Series
    """Mean irradiance of each interval."""
    temperature_c: Series
    """Air temperature."""


class YieldWeather(Part):
    """PV output, used as given for every roof: losses are already in it."""

    kind: Literal["yield"]
    kwh_per_kwp: Series
    """What one kW of panels makes in each interval."""


class MonthlyWeather(Part):
    """Twelve monthly figures, January first, from which hourly weather is generated."""

    kind: Literal["monthly"]
    irradiation_kwh_m2: list[Annotated[Number, Field(ge=0, le=350)]] = Field(
        min_length=12,
        max_length=12,
        examples=[[55, 72, 118, 153, 192, 213, 229, 201, 141, 101, 60, 49]],
    )
    """Each month's total on the horizontal."""
    temperature_c: list[Annotated[Number, Field(ge=-60, le=50)]] = Field(
        min_length=12, max_length=12, examples=[[5, 5, 8, 12, 16, 21, 24, 24, 19, 15, 10, 6]]
    )
    """Each month's mean air temperature."""


Weather = Annotated[
    PvgisWeather | FileWeather | PlaneWeather | YieldWeather | MonthlyWeather,
    Field(discriminator="kind"),
]
