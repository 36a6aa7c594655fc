"""The panel and the battery unit on offer, and what they cost."""

from typing import Annotated, Literal

from pydantic import Field

from recsize.services.model.assets import units_within
from recsize.services.schema.fields import (
    WHOLE,
    Euros,
    EurosPerUnit,
    Flag,
    Number,
    Part,
    not_percent,
    whole,
)

Life = Annotated[int, whole(1, 100), WHOLE]
Efficiency = Annotated[Number, Field(ge=0.1, le=1), not_percent(1)]
PlantKw = Annotated[Number, Field(ge=0, le=1e5)]
BatterySize = Annotated[Number, Field(ge=0.01, le=1e4)]

NOCT_C_BY_MOUNTING = {"free_standing": 45, "building_integrated": 55}


class Pv(Part):
    """One panel, and the costs of a PV plant."""

    panel_kw: Annotated[Number, Field(ge=0.01, le=100)] = 0.43
    """The peak power of one panel."""
    panel_area_m2: Annotated[Number, Field(ge=0.1, le=1000)] = 2.4
    """The roof that one panel takes."""
    life_years: Life = 25
    """A plant is bought again at every multiple of its life."""
    temperature_coefficient_pct_per_c: Annotated[Number, Field(ge=0, le=1)] = 0.43
    """Power lost for each degree above 25 °C, without the datasheet's minus sign."""
    mounting: Literal["free_standing", "building_integrated"] = "free_standing"
    """Whether air flows behind the panels. Built into a roof, they run hotter and yield less."""
    noct_c: Annotated[Number, Field(ge=20, le=80)] = NOCT_C_BY_MOUNTING["free_standing"]
    """Nominal operating cell temperature as mounted, in place of `mounting`."""
    losses: Annotated[Number, Field(ge=0, le=0.9), not_percent(0.9)] = 0.14
    """The fraction lost in cables, inverter and dirt."""
    degradation_per_year: Annotated[Number, Field(ge=0, le=0.03), not_percent(0.03)] = Field(
        0, examples=[0.005]
    )
    """The fraction of output that new panels lose each year."""
    min_kw: PlantKw = Field(0, examples=[2])
    """The smallest plant: a member buys none, or at least this."""
    cost_eur_per_kw: EurosPerUnit = 1200
    """The installed price."""
    fixed_cost_eur: Euros = Field(0, examples=[1500])
    """Paid once for an installation, whatever its size."""
    opex_eur_per_kw_year: EurosPerUnit = 24
    """Upkeep."""
    contract_eur_per_kw_year: EurosPerUnit = 1
    """Contract charges."""

    @property
    def fewest_panels(self) -> int:
        return max(-units_within(-self.min_kw, self.panel_kw), 1)  # rounded up

    @property
    def mounted_noct_c(self) -> float:
        """`noct_c` or `mounting`, whichever is not at its default."""
        return self.noct_c if self.mounting == Pv().mounting else NOCT_C_BY_MOUNTING[self.mounting]


class Battery(Part):
    """One battery unit. It charges only from its owner's generation."""

    capacity_kwh: BatterySize = 5
    """The nominal capacity, on which costs are counted."""
    min_soc_kwh: Annotated[Number, Field(ge=0, le=1e4)] = 0.5
    """The lowest state of charge."""
    max_soc_kwh: BatterySize = 4.5
    """The highest state of charge."""
    charge_kw: BatterySize = 1.25
    """The highest charging power."""
    discharge_kw: BatterySize = 1.25
    """The highest discharging power."""
    charge_efficiency: Efficiency = 0.9
    """The fraction of the energy drawn that is stored."""
    discharge_efficiency: Efficiency = 0.9
    """The fraction of the stored energy that comes out."""
    life_years: Life = 12
    """A battery is bought again at every multiple of its life."""
    may_export: Flag = False
    """Whether it may discharge into the grid, beyond its owner's demand."""
    cost_eur_per_kwh: EurosPerUnit = 250
    """The installed price."""
    fixed_cost_eur: Euros = Field(0, examples=[500])
    """Paid once for an installation, whatever its size."""
    opex_eur_per_kwh_year: EurosPerUnit = 24
    """Upkeep."""
    contract_eur_per_kwh_year: EurosPerUnit = 1
    """Contract charges."""


class MemberPv(Part):
    """A member's own PV quote. What is null follows the community's `pv`."""

    min_kw: PlantKw | None = None
    """The smallest plant."""
    cost_eur_per_kw: EurosPerUnit | None = None
    """The installed price."""
    fixed_cost_eur: Euros | None = None
    """Paid once for an installation."""
    opex_eur_per_kw_year: EurosPerUnit | None = None
    """Upkeep."""
    contract_eur_per_kw_year: EurosPerUnit | None = None
    """Contract charges."""


class MemberBattery(Part):
    """A member's own battery quote. What is null follows the community's `battery`."""

    cost_eur_per_kwh: EurosPerUnit | None = None
    """The installed price."""
    fixed_cost_eur: Euros | None = None
    """Paid once for an installation."""
    opex_eur_per_kwh_year: EurosPerUnit | None = None
    """Upkeep."""
    contract_eur_per_kwh_year: EurosPerUnit | None = None
    """Contract charges."""
