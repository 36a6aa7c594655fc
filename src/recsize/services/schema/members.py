"""A member: what it uses, what it has, and what it may buy."""

from functools import lru_cache
from typing import Annotated, Literal

from pydantic import Field

from recsize.services.model.scheme import MemberType
from recsize.services.schema.assets import MemberBattery, MemberPv, PlantKw
from recsize.services.schema.fields import (
    WHOLE,
    Azimuth,
    Euros,
    EurosPerUnit,
    Kwh,
    Number,
    Part,
    Share,
    Text,
    Tilt,
    per_kwh,
    whole,
)
from recsize.services.schema.limits import (
    MAX_ADDED_LOADS,
    MAX_BATTERIES,
    MAX_MEMBERS,
    MAX_OWNERS,
    MAX_PLANTS,
)
from recsize.services.schema.money import Loan, Years
from recsize.services.schema.plants import Area, ExistingPlant, Generator, PanelCount, Roof
from recsize.services.schema.prices import MemberTariff
from recsize.services.schema.series import FileSeries, InlineSeries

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


class ElectricCar(Part):
    """A car that is charged at this meter."""

    kind: Literal["ev"]
    annual_kwh: Kwh = 2000
    """What it draws in a year."""
    charging: Literal["night", "evening", "day"] = "night"
    """Every day, evenly: 23:00–06:00, 18:00–22:00 or 10:00–16:00."""


class HeatPump(Part):
    """An air heat pump for space heating. It needs weather with a temperature."""

    kind: Literal["heat_pump"]
    annual_heat_kwh: Kwh = Field(examples=[9000])
    """The heat that it delivers in a year, not the electricity that it draws."""
    supply_c: Annotated[Number, Field(ge=25, le=75)] = 50
    """The temperature of the water: 35 for floors, 50 for radiators."""


AddedLoad = Annotated[ElectricCar | HeatPump, Field(discriminator="kind")]


class Ownership(Part):
    """Who pays for a member's new assets and gets their sales, and what the host pays and gets."""

    owners: dict[Text, Share] = Field(min_length=1, max_length=MAX_OWNERS, examples=[{"town": 1}])
    """A fraction by member id. They add up to 1, and may include the host."""
    onsite_eur_per_kwh: Annotated[Number, Field(ge=0, le=1), per_kwh(1)] = 0
    """What the host pays the owners on each kWh that it no longer buys. It does not escalate."""
    rent_eur_per_kw_year: EurosPerUnit = 0
    """What the owners pay the host on each new kW. It does not escalate."""


class Member(Part):
    """One meter of the community."""

    id: Text = Field(examples=["bakery"])
    """Its name in the result; unique in the spec."""
    meter_id: Text | None = Field(None, examples=["IT001E12345678"])
    """Its POD, CUPS or EAN. The workbook lists it, and the start page finds its files by it."""
    type: MemberType = "household"
    """Who it is, for the CACER rules and the tax deduction."""
    load: Load | None = None
    """What it uses; null for a pure producer or investor."""
    added_loads: Annotated[list[AddedLoad], Field(max_length=MAX_ADDED_LOADS)] | None = None
    """Demand to come, counted with and without the plan."""
    roof_area_m2: Area = Field(0, examples=[60])
    """The roof free for new panels."""
    tilt_deg: Tilt = 30
    """The tilt of its panels: 0 is flat."""
    azimuth_deg: Azimuth = 180
    """The way its panels face: 90 is east, 180 south, 270 west."""
    roofs: Annotated[list[Roof], Field(max_length=MAX_PLANTS)] | None = None
    """Roofs sized as one plant, in place of `roof_area_m2`, `tilt_deg`, `azimuth_deg`, `panels`."""
    generators: Annotated[list[Generator], Field(max_length=MAX_PLANTS)] | None = None
    """Wind, hydro or other generators that it may buy."""
    max_pv_kw: PlantKw | None = None
    """A cap on its new PV."""
    export_limit_kw: PlantKw | None = None
    """The most that its meter may feed in. Output above it is stored or curtailed."""
    max_batteries: BatteryCount = 20
    """The most battery units it may buy."""
    panels: PanelCount | None = None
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
    tax_deduction_cap_eur: Euros | None = Field(None, examples=[96000])
    """The most spending that counts for the deduction."""
    tax_deduction_max_kw: PlantKw | None = Field(None, examples=[20])
    """A larger plant earns no deduction."""
    sales_tax_rate: Share = 0
    """Income tax on its part of the sales that the plan adds, as a fraction."""
    loan: Loan | None = None
    """How it finances its part of the first investment."""
    ownership: Ownership | None = None
    """Who owns the new assets at its meter; the member itself if null."""
    substation: Text | None = Field(None, examples=["AC001E00934"])
    """The code of its primary substation's area. CACER shares energy only within one."""

    @property
    def all_roofs(self) -> list[Roof]:
        """`roofs`, or the one that its own fields describe."""
        if self.roofs:
            return self.roofs
        return [_only_roof(self.roof_area_m2, self.tilt_deg, self.azimuth_deg, self.panels)]

    @property
    def owners(self) -> dict[str, float]:
        """The fraction of its new assets that each member owns, where that is any."""
        owners = self.ownership.owners if self.ownership else {self.id: 1.0}
        return {name: part / sum(owners.values()) for name, part in owners.items() if part}


@lru_cache(MAX_MEMBERS)
def _only_roof(area_m2: float, tilt_deg: float, azimuth_deg: float, panels: int | None) -> Roof:
    return Roof(id="pv", area_m2=area_m2, tilt_deg=tilt_deg, azimuth_deg=azimuth_deg, panels=panels)
