"""How unsure the inputs are, and which analyses to run."""

from typing import Annotated, Literal, get_args

from pydantic import ConfigDict, Field

from recsize.services.schema.fields import Number, Part, not_percent

Analysis = Literal["standalone", "risk", "outlook", "alternatives", "recruiting"]
ANALYSES: tuple[Analysis, ...] = get_args(Analysis)

Spread = Annotated[Number, Field(ge=0, le=0.9), not_percent(0.9)]


class Uncertainty(Part):
    """Each spread is the standard deviation of the logarithm of a lasting factor with mean 1."""

    model_config = ConfigDict(serialize_by_alias=True)

    buy_price: Spread = 0.15
    """Of all buy prices together."""
    sell_price: Spread = 0.30
    """Of all sell prices together, and of the zonal price."""
    price_correlation: Annotated[Number, Field(ge=-1, le=1), not_percent(1)] = 0.7
    """Between the logarithms of the two price factors."""
    yield_: Spread = Field(0.05, alias="yield")
    """Of the output of all plants together."""
    cost: Spread = 0.05
    """Of the price of all that is installed or replaced."""
    demand: Spread | None = None
    """Of each member's demand by itself; if null, calibrated by how the load is known."""
