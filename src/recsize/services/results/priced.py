"""All that a study has worked out about its plan."""

from dataclasses import dataclass

from recsize.services.arrays import Floats
from recsize.services.community import Community
from recsize.services.finance.settlement import Settlement
from recsize.services.plan import Sizing, relative_gap
from recsize.services.results.comparisons import Risks


@dataclass(frozen=True, eq=False)
class PricedPlan:
    community: Community  # as it was sized
    sizing: Sizing
    settlement: Settlement
    standalone_npv_eur: Floats
    full_year_npv_eur: float
    risks: Risks

    @property
    def gap(self) -> float:
        return relative_gap(self.settlement.npv_eur, self.sizing.upper_bound_eur)
