"""Prices of energy. Only the part per kWh counts: fixed charges are outside the model."""

from typing import Annotated, Literal

from pydantic import Field

from recsize.services.schema.fields import EurosPerUnit, EurPerKwh, Kw, Number, Part
from recsize.services.schema.series import FileSeries, InlineSeries
from recsize.services.schema.time_of_use import TimeOfUsePrice


class FlatPrice(Part):
    """One price for every hour."""

    kind: Literal["flat"]
    eur_per_kwh: EurPerKwh = Field(examples=[0.28])
    """The price."""


class BandPrice(Part):
    """A price in €/kWh for each Italian time band, on the local clock."""

    kind: Literal["bands"]
    f1: EurPerKwh = Field(examples=[0.32])
    """Monday to Friday 08:00–19:00."""
    f2: EurPerKwh = Field(examples=[0.31])
    """Monday to Friday 07:00–08:00 and 19:00–23:00; Saturday 07:00–23:00."""
    f3: EurPerKwh = Field(examples=[0.28])
    """Nights, Sundays and holidays."""


class MarketPrice(Part):
    """A generated day-ahead price: lowest at midday, highest at 19:00–21:00."""

    kind: Literal["market"]
    mean_eur_per_kwh: EurPerKwh = Field(examples=[0.11])
    """The mean over all hours. PV earns about 86 % of it."""


_AnyPrice = FlatPrice | BandPrice | TimeOfUsePrice | MarketPrice | InlineSeries | FileSeries
Price = Annotated[_AnyPrice, Field(discriminator="kind")]


class SizeRate(Part):
    """A sum a kW, up to a size."""

    up_to_kw: Kw
    """The size at which the rate ends."""
    eur_per_kw: EurosPerUnit
    """The rate."""


SizeRates = Annotated[list[SizeRate], Field(min_length=1, max_length=10)]


class RitiroDedicato(Part):
    """GSE buys the exports at the zonal price. The defaults are those of 2026."""

    kind: Literal["ritiro_dedicato"]
    zonal_price: Price | None = None
    """The day-ahead price of the market zone; that of the CACER incentive if null."""
    loss_factor: Annotated[Number, Field(ge=1, le=1.2)] = 1.052
    """Multiplies the price, for the grid losses avoided at low voltage."""
    minimum_eur_per_kwh: EurPerKwh = 0.0475
    """Paid in every hour instead, where the meter's generation would earn less over the year."""
    fee_free_up_to_kw: Annotated[Number, Field(ge=0, le=1e6)] = 3
    """A plant up to this size pays no fee."""
    fees: SizeRates = Field(
        [SizeRate(up_to_kw=kw, eur_per_kw=eur) for kw, eur in ((20, 0.7), (200, 0.65), (1e6, 0.6))]
    )
    """The yearly fee of a larger one, by rising size: each kW pays the rate of its bracket."""


SellPrice = Annotated[_AnyPrice | RitiroDedicato, Field(discriminator="kind")]


class Tariff(Part):
    """Prices in €/kWh. The defaults are the paper's, and dated."""

    buy: Price = BandPrice(kind="bands", f1=0.195, f2=0.165, f3=0.125)
    """What a member pays for a kWh from the grid, taxes included."""
    sell: SellPrice = BandPrice(kind="bands", f1=0.075, f2=0.055, f3=0.035)
    """What a member gets for a kWh fed into the grid."""


class MemberTariff(Part):
    """A member's own prices. What is null follows the community's `tariff`."""

    buy: Price | None = None
    """What it pays for a kWh from the grid."""
    sell: SellPrice | None = None
    """What it gets for a kWh fed into the grid."""
