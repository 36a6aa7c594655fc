"""The panel and the battery unit on offer, and what they cost."""

from typing import Annotated, Literal, Self

from pydantic import Field

from recsize.services.model.assets import units_within
from recsize.services.schema.fields import (
    WHOLE,
    Euros,
    EurosPerUnit,
    Flag,
    Kw,
    Number,
    Part,
    not_percent,
    whole,
)
from recsize.services.schema.limits import MAX_PRICE_POINTS

Life = Annotated[int, whole(1, 100), WHOLE]
Efficiency = Annotated[Number, Field(ge=0.1, le=1), not_percent(1)]
PlantKw = Annotated[Number, Field(ge=0, le=1e5)]
BatterySize = Annotated[Number, Field(ge=0.01, le=1e4)]

NOCT_C_BY_MOUNTING = {"free_standing": 45, "building_integrated": 55}


class PricePoint(Part):
    """The whole installed price of a PV plant of one size."""

    kw: Kw = Field(examples=[6])
    """Its peak power."""
    eur: Euros = Field(examples=[9300])
    """Its price."""


PriceList = Annotated[list[PricePoint], Field(min_length=1, max_length=MAX_PRICE_POINTS)]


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
    price_list: PriceList | None = None
    """Prices by rising size, in place of the two above. Nothing smaller than the first is sold."""
    inverter_eur_per_kw: EurosPerUnit = Field(0, examples=[120])
    """What a new inverter costs. The first is in the plant's price."""
    inverter_life_years: Life = 12
    """The inverter is bought again at every multiple of its life."""
    opex_eur_per_kw_year: EurosPerUnit = 24
    """Upkeep."""
    contract_eur_per_kw_year: EurosPerUnit = 1
    """Contract charges."""

    def overridden(self, own: Part | None) -> Self:
        """A member's own price a kW also displaces the common price list."""
        pv = super().overridden(own)
        if isinstance(own, MemberPv) and own.cost_eur_per_kw is not None and not own.price_list:
            return pv.model_copy(update={"price_list": None})
        return pv

    def panels_for(self, kw: float) -> int:
        """The fewest that reach this power."""
        return max(-units_within(-kw, self.panel_kw), 1)

    @property
    def fewest_panels(self) -> int:
        return self.panels_for(max(self.min_kw, self.price_list[0].kw if self.price_list else 0))

    @property
    def upkeep_eur_per_kw_year(self) -> float:
        return self.opex_eur_per_kw_year + self.contract_eur_per_kw_year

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

    @property
    def upkeep_eur_per_kwh_year(self) -> float:
        return self.opex_eur_per_kwh_year + self.contract_eur_per_kwh_year


class MemberPv(Part):
    """A member's own PV quote. What is null follows the community's `pv`."""

    min_kw: PlantKw | None = None
    """The smallest plant."""
    cost_eur_per_kw: EurosPerUnit | None = None
    """The installed price."""
    fixed_cost_eur: Euros | None = None
    """Paid once for an installation."""
    price_list: PriceList | None = None
    """Prices by rising size, in place of the two above."""
    inverter_eur_per_kw: EurosPerUnit | None = None
    """What a new inverter costs."""
    inverter_life_years: Life | None = None
    """How long an inverter lasts."""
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
