"""A member: what it uses, what it has, and what it may buy."""

from typing import Annotated, Literal

from pydantic import Field

from recsize.services.model.scheme import MemberType
from recsize.services.schema.assets import MemberBattery, MemberPv
from recsize.services.schema.fields import (
    WHOLE,
    Azimuth,
    Euros,
    Flag,
    Kw,
    Kwh,
    Number,
    Part,
    Share,
    Text,
    Tilt,
    whole,
)
from recsize.services.schema.limits import MAX_BATTERIES, MAX_PANELS
from recsize.services.schema.money import Years
from recsize.services.schema.prices import MemberTariff
from recsize.services.schema.series import FileSeries, InlineSeries, Series

BatteryCount = Annotated[int, whole(0, MAX_BATTERIES), WHOLE]


class BandKwh(Part):
    """A month's energy by time band, as on an Italian bill."""

    f1: Kwh
    """kWh in F1."""
    f2: Kwh
    """kWh in F2."""
    f3: Kwh
    """kWh in F3."""


class BillsLoad(Part):
    """An hourly load generated to match bills. Give one of the three totals."""

    kind: Literal["bills"]
    profile: Literal["household", "office", "shop", "school", "farm", "workshop"] = "household"
    """The kind of consumer, which shapes days, weeks and seasons."""
    annual_kwh: Kwh | None = Field(None, examples=[2700])
    """The year's total."""
    monthly_kwh: Annotated[list[Kwh], Field(min_length=12, max_length=12)] | None = None
    """Each month's total, January first."""
    monthly_band_kwh: Annotated[list[BandKwh], Field(min_length=12, max_length=12)] | None = None
    """Each month's totals by time band, January first."""


Load = Annotated[BillsLoad | InlineSeries | FileSeries, Field(discriminator="kind")]


class ExistingPv(Part):
    """A PV plant that already runs, modelled from the weather."""

    kind: Literal["pv"]
    kw: Kw = Field(examples=[6])
    """Its peak power."""
    tilt_deg: Tilt | None = None
    """Its tilt; the member's if null."""
    azimuth_deg: Azimuth | None = None
    """The way it faces; the member's if null."""
    earns_premium: Flag = False
    """Whether the energy it shares earns the premium. The transmission refund is always paid."""


class ExistingGeneration(Part):
    """Any plant that already runs, given by its output."""

    kind: Literal["generation"]
    generation: Series
    """Its output, in kWh per interval."""
    technology: Literal["pv", "wind", "hydro", "other"] = "other"
    """Only PV earns the regional part of the CACER premium."""
    kw: Kw | None = None
    """Its rated power, which sets its CACER tier; its highest hourly output if null."""
    earns_premium: Flag = False
    """Whether the energy it shares earns the premium. The transmission refund is always paid."""


ExistingPlant = Annotated[ExistingPv | ExistingGeneration, Field(discriminator="kind")]


class Member(Part):
    """One meter of the community."""

    id: Text = Field(examples=["bakery"])
    """Its name in the result; unique in the spec."""
    meter_id: Text | None = Field(None, examples=["IT001E12345678"])
    """Its POD, CUPS or EAN. The workbook lists it, and the start page finds its files by it."""
    type: MemberType = "household"
    """Who it is, for the CACER rules and the tax deduction."""
    load: Load | None = None
    """What it uses; null for a pure producer."""
    roof_area_m2: Annotated[Number, Field(ge=0, le=1e7)] = Field(0, examples=[60])
    """The roof free for new panels."""
    tilt_deg: Tilt = 30
    """The tilt of its panels: 0 is flat."""
    azimuth_deg: Azimuth = 180
    """The way its panels face: 90 is east, 180 south, 270 west."""
    max_batteries: BatteryCount = 20
    """The most battery units it may buy."""
    panels: Annotated[int, whole(0, MAX_PANELS), WHOLE] | None = None
    """Pins the number of panels, whatever the roof."""
    batteries: BatteryCount | None = None
    """Pins the number of battery units, whatever `max_batteries`."""
    existing_plant: ExistingPlant | None = None
    """A plant behind its meter that shares energy and costs nothing more."""
    tariff: MemberTariff | None = None
    """Its own prices."""
    pv: MemberPv | None = None
    """Its own PV costs."""
    battery: MemberBattery | None = None
    """Its own battery costs."""
    max_payback_years: Years | None = None
    """Its own payback limit; that of `finance` if null."""
    budget_eur: Euros | None = None
    """The most it may pay in year 0, after its grant."""
    grant_share: Share = 0
    """The fraction of its investment that a capital grant pays."""
    tax_deduction_share: Share = 0
    """The fraction of its investment that comes back from income tax, in ten yearly parts."""
