"""What generates behind a member's meter: roofs and generators to size, and a plant that runs."""

from typing import Annotated, Literal

from pydantic import Field

from recsize.services.schema.assets import Life
from recsize.services.schema.fields import (
    WHOLE,
    Azimuth,
    Day,
    Euros,
    Flag,
    Kw,
    Number,
    Part,
    Share,
    Text,
    Tilt,
    whole,
)
from recsize.services.schema.limits import MAX_GENERATOR_UNITS, MAX_PANELS
from recsize.services.schema.series import Series

Area = Annotated[Number, Field(ge=0, le=1e7)]
PanelCount = Annotated[int, whole(0, MAX_PANELS), WHOLE]
UnitCount = Annotated[int, whole(0, MAX_GENERATOR_UNITS), WHOLE]


class Roof(Part):
    """One of a member's roofs. Give `area_m2` or `panels`."""

    id: Text = Field(examples=["east"])
    """Its name in the result's `assets`; unique among the member's roofs and generators."""
    area_m2: Area = Field(0, examples=[30])
    """The area free for new panels."""
    tilt_deg: Tilt = 30
    """The tilt of its panels: 0 is flat."""
    azimuth_deg: Azimuth = 180
    """The way its panels face: 90 is east, 180 south, 270 west."""
    shading_loss: Share = 0
    """The fraction of every hour's yield that shade takes, also of `kwh_per_kwp`."""
    kwh_per_kwp: Series | None = None
    """What one kW makes here in each interval, in place of the weather, tilt and azimuth."""
    panels: PanelCount | None = None
    """Pins the number of panels, whatever the area."""


class Generator(Part):
    """A model of generator, bought in whole units. The series and the money are of one unit."""

    id: Text = Field(examples=["turbine"])
    """Its name in the result's `assets`; unique among the member's roofs and generators."""
    technology: Literal["wind", "hydro", "other"] = "other"
    """What drives it. None of these earns the regional part of the CACER premium."""
    unit_kw: Kw = Field(examples=[20])
    """The rated power."""
    generation: Series
    """The output, in kWh per interval."""
    max_units: UnitCount = 1
    """The most units that may be bought."""
    units: UnitCount | None = None
    """Pins the number of units, whatever `max_units`."""
    cost_eur: Euros = Field(examples=[70000])
    """The installed price."""
    upkeep_eur_per_year: Euros = 0
    """Upkeep."""
    life_years: Life = 20
    """It is bought again at every multiple of its life."""

    @property
    def most_units(self) -> int:
        return self.max_units if self.units is None else self.units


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
    started_on: Day | None = None
    """When it was connected. Under CACER the premium's term runs from then."""


class ExistingGeneration(Part):
    """Any plant that already runs, given by its output."""

    kind: Literal["generation"]
    generation: Series
    """Its output, in kWh per interval."""
    technology: Literal["pv", "wind", "hydro", "other"] = "other"
    """Only PV earns the regional part of the CACER premium."""
    kw: Kw | None = None
    """Its rated power, which sets its CACER tier; its highest in any step if null."""
    earns_premium: Flag = False
    """Whether the energy it shares earns the premium. The transmission refund is always paid."""
    started_on: Day | None = None
    """When it was connected. Under CACER the premium's term runs from then."""


ExistingPlant = Annotated[ExistingPv | ExistingGeneration, Field(discriminator="kind")]
