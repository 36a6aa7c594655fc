"""What a euro a year is worth to the members, as optimisers need it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.community import Community
from recsize.services.finance.years import discount_factors, year_factors


@dataclass(frozen=True, eq=False)
class Worth:
    """By age and year: the discounted sum up to that year, after the facilitator's share."""

    buy: Floats
    sell: Floats
    premium: Floats
    refund: Floats
    discount: Floats  # by year
    refund_eur_per_kwh: float

    @classmethod
    def of(cls, community: Community) -> Self:
        factors, discount = year_factors(community), discount_factors(community.terms)
        left = 1.0 - community.terms.facilitator_share
        yearly = (factors.buy, factors.sell, left * factors.premium, left * factors.refund)
        buy, sell, premium, refund = (np.cumsum(each * discount, axis=1) for each in yearly)
        return cls(
            buy, sell, premium, refund, discount, community.incentive.transmission_eur_per_kwh
        )

    def incentive_eur_per_kwh(self, premium_eur_per_kwh: Floats, age: int) -> Floats:
        """What sharing one kWh a year at this age adds to the members' NPV."""
        refund = self.refund[age, -1] * self.refund_eur_per_kwh
        return self.premium[age, -1] * premium_eur_per_kwh + refund
