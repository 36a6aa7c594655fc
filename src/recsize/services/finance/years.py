"""How one simulated year, or two where panels degrade, becomes the money of years 0 to H."""

import numpy as np

from recsize.services.arrays import Floats, ratio
from recsize.services.model.community import Community
from recsize.services.model.scheme import Growth


class Years:
    """Each year's money is linear in that year's PV output, through the simulated *ages*."""

    def __init__(self, community: Community) -> None:
        terms = community.terms
        self.horizon = terms.horizon_years
        self.first = community.accounting.first_earning_year
        self.count = self.horizon + 1 - self.first  # of operation
        self.discount = (1.0 + terms.discount_rate) ** -np.arange(self.horizon + 1.0)
        self._run = np.arange(self.horizon + 1.0) - self.first  # whole years of operation before
        rates = {"buy": terms.buy_escalation, "sell": terms.sell_escalation, "none": 0.0}
        self._growths = {
            growth: np.where(self._run >= 0, (1.0 + rate) ** np.maximum(self._run, 0), 0.0)
            for growth, rate in rates.items()
        }
        self.running = self.growth("none")

        age = np.maximum(self._run, 0)
        if community.accounting.renews_assets:
            age %= terms.pv_life_years
        lost = 1.0 - (1.0 - terms.pv_degradation) ** age
        self.pv_outputs: tuple[float, ...] = (1.0,)  # of a new panel, by age
        self.mix = self.running[None]  # by age and year
        if lost.any():
            worn = self._worn_loss(community, lost)
            self.pv_outputs = (1.0, 1.0 - worn)
            self.mix = self.running * np.stack([1.0 - lost / worn, lost / worn])

    def growth(self, growth: Growth) -> Floats:
        """By year: nothing before the first year of operation, and rising from the second."""
        return self._growths[growth]

    def factors(self, growth: Growth, operating: range | None = None) -> Floats:
        """By age and year, what one euro of an age's money brings, undiscounted."""
        factors = self.mix * self.growth(growth)
        if operating is None:
            return factors
        return factors * ((operating.start <= self._run) & (self._run < operating.stop))

    def until(self, year: int) -> Floats:
        """Weights by year that give the discounted sum up to `year`."""
        return self.discount * (np.arange(self.horizon + 1) <= year)

    def _worn_loss(self, community: Community, lost: Floats) -> float:
        """The share of output that panels have lost at the second age.

        It is the free node of the two-point Gauss-Radau rule, so the discounted sum is exact for
        money that is quadratic in the output. The rule is built for the fastest rising price,
        which keeps both ages' weights positive for every price. Where panels are replaced, that
        takes the most worn of the nodes for the sums up to each year.

        Years past the node weigh the first age negatively. If those were the years after a premium
        has ended, its batteries would overrate sharing. So where there may be batteries, the node
        is at least the mean of those years.
        """
        weight = self.discount * np.max([self.growth(each) for each in ("buy", "sell", "none")], 0)
        nodes = ratio(np.cumsum(weight * lost**2), np.cumsum(weight * lost)).tolist()
        term = community.scheme.premium_years
        if term is not None and any(meter.storage.most for meter in community.meters):
            plants = [meter.existing for meter in community.meters if meter.existing]
            for end in {term, *(term - plant.premium_years_used for plant in plants)}:
                if 0 < end < self.count:
                    after = self._run >= end
                    nodes.append(np.average(lost[after], weights=self.discount[after]))
        return float(max(nodes))
