"""Prices of energy. Only the part per kWh counts: fixed charges are outside the model."""

from typing import Annotated, Literal

from pydantic import Field

from recsize.services.schema.fields import EurPerKwh, Part
from recsize.services.schema.series import FileSeries, InlineSeries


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


Price = Annotated[FlatPrice | BandPrice | InlineSeries | FileSeries, Field(discriminator="kind")]


class Tariff(Part):
    """Prices in €/kWh. The defaults are the paper's, and dated."""

    buy: Price = BandPrice(kind="bands", f1=0.195, f2=0.165, f3=0.125)
    """What a member pays for a kWh from the grid, taxes included."""
    sell: Price = BandPrice(kind="bands", f1=0.075, f2=0.055, f3=0.035)
    """What a member gets for a kWh fed into the grid."""


class MemberTariff(Part):
    """A member's own prices. What is null follows the community's `tariff`."""

    buy: Price | None = None
    """What it pays for a kWh from the grid."""
    sell: Price | None = None
    """What it gets for a kWh fed into the grid."""
