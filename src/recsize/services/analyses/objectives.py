"""What each objective maximises: the NPV at the spec's prices, or at poor ones."""

from recsize.services.analyses.risk import scale_buy_prices, scale_sell_prices
from recsize.services.finance.valuation import Valuation
from recsize.services.schema.uncertainty import Uncertainty


def at_low_prices(valuation: Valuation, uncertainty: Uncertainty) -> Valuation:
    """Buy and sell prices, and a scheme's market price, each lower by its spread."""
    community = scale_buy_prices(valuation.community, 1 - uncertainty.buy_price)
    return Valuation(scale_sell_prices(community, 1 - uncertainty.sell_price), valuation.years)
