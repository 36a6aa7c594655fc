"""A constant premium and refund on shared energy, as in the paper."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from recsize.services.model.community import Community, CommunityCosts
from recsize.services.model.scheme import (
    FlowClass,
    Plant,
    Pool,
    Scheme,
    imports_and_exports,
    stretches,
)


@dataclass(frozen=True)
class FixedIncentive(Scheme):
    """The premium ends after `years`, if given; the transmission refund never does."""

    sharing_eur_per_kwh: float
    transmission_eur_per_kwh: float
    years: int | None = None

    @property
    def premium_years(self) -> int | None:
        return self.years

    def export_class(self, plants: Sequence[Plant]) -> FlowClass:
        """Plants differ only in how many years of premium they have left."""
        term = math.inf if self.years is None else self.years
        left = [term - plant.premium_years_used for plant in plants if plant.earns_premium]
        return FlowClass(True, max(left, default=0))

    def pools(self, classes: frozenset[FlowClass], steps: int, years: int) -> list[Pool]:
        imports, exports = imports_and_exports(classes)
        refund = np.full(steps, self.transmission_eur_per_kwh)
        premium = np.full(steps, self.sharing_eur_per_kwh)
        pools = [Pool("refund", (imports, exports), refund, range(years))]
        for stretch in stretches((plants.key for plants in exports), years):
            paid = frozenset(plants for plants in exports if plants.key > stretch.start)
            pools.append(Pool("premium", (imports, paid), premium, stretch))
        return pools


def without_community(community: Community) -> Community:
    """Nothing for sharing, no fees and no common costs.

    The premium keeps its term, since that decides how the years are simulated.
    """
    scheme = FixedIncentive(0.0, 0.0, community.scheme.premium_years)
    return replace(community, scheme=scheme, costs=CommunityCosts())
