"""What a member that buys nothing would get from some panels, the others' plans staying fixed.

This only explains a plan. Its figures are first-order: rates and shares are those of the plan.
"""

from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.community import Member
from recsize.services.finance.allocation import shares_depend_on_plan
from recsize.services.finance.costs import panel_costs, piece_for
from recsize.services.finance.flows import generation_kwh
from recsize.services.finance.years import discount_factors, output_factors, year_factors
from recsize.services.flows import FlowTable
from recsize.services.results.priced import PricedPlan

_SIZES_TRIED = 8


@dataclass(frozen=True, eq=False)
class Trial:
    panels: int
    outlay_eur: float
    community_gain_eur: float
    npv_by_year_eur: Floats  # the member's own


class Trials:
    def __init__(self, priced: PricedPlan, totals: FlowTable) -> None:
        community = self._community = priced.community
        self._settlement = priced.settlement
        self._totals = totals.columns
        self._factors = year_factors(community)
        self._outputs = output_factors(community)
        self._discount = discount_factors(community.terms)
        # Where investing would raise its share, the member is given all the incentive it adds.
        self._shares = priced.settlement.distribution_factor
        if shares_depend_on_plan(community):
            self._shares = np.ones_like(self._shares)

    def of(self, index: int) -> list[Trial]:
        """From its smallest plant to its largest; none if it has no room."""
        member = self._community.members[index]
        if not member.panels.most:
            return []
        counts = np.geomspace(member.panels.fewest, member.panels.most, _SIZES_TRIED)
        pieces = panel_costs(self._community, member)
        trials = []
        for count in sorted({round(count) for count in counts.tolist()}):
            piece = piece_for(pieces, count)
            trade_eur, pool_eur = self._added_eur(member, count)
            cash_eur = trade_eur + piece.cash_flow_eur(count)
            own_eur = np.cumsum(self._discount * (cash_eur + self._shares[index] * pool_eur))
            trials.append(
                Trial(
                    panels=count,
                    outlay_eur=piece.outlay_eur(count),
                    community_gain_eur=float(self._discount @ (cash_eur + pool_eur)),
                    npv_by_year_eur=self._settlement.npv_by_year_eur[index] + own_eur,
                )
            )
        return trials

    def _added_eur(self, member: Member, panels: int) -> tuple[Floats, Floats]:
        """By year: what the panels save and sell, and what they add to the members' incentive."""
        weight, rates, factors = (
            self._community.timeline.weight,
            self._settlement.rates,
            self._factors,
        )
        drawn_kwh = np.maximum(member.demand_kwh - generation_kwh(member, 0), 0.0)
        trade_eur, pool_eur = np.zeros_like(self._discount), np.zeros_like(self._discount)
        for age, output in enumerate(self._outputs):
            made_kwh = panels * output * member.panel_kwh
            used_kwh = np.minimum(made_kwh, drawn_kwh)
            sold_kwh = made_kwh - used_kwh
            shared_kwh = np.minimum(
                self._totals["import_kwh"] - used_kwh, self._totals["export_kwh"] + sold_kwh
            )
            added_kwh = weight * (shared_kwh - self._totals["shared_kwh"])
            trade_eur += factors.buy[age] * (weight * used_kwh @ member.buy_eur_per_kwh)
            trade_eur += factors.sell[age] * (weight * sold_kwh @ member.sell_eur_per_kwh)
            pool_eur += factors.premium[age] * (added_kwh @ rates.premium_eur_per_kwh)
            pool_eur += factors.refund[age] * (added_kwh @ rates.refund_eur_per_kwh)
        return trade_eur, (1 - self._community.terms.facilitator_share) * pool_eur
