"""The range of what a plan earns, from a response surface that a few settlements fix.

Each factor is moved by itself to a few nodes, and the changes in cash are interpolated and added.
Prices also multiply what sun and demand do to purchases and sales.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from recsize.services.analyses.draws import Draws
from recsize.services.analyses.risk import (
    scale_buy_prices,
    scale_costs,
    scale_sell_prices,
    scale_yield,
)
from recsize.services.analyses.self_consumption import plan_by_rule
from recsize.services.arrays import Floats, Ints
from recsize.services.finance.returns import TOLERANCE_EUR
from recsize.services.finance.settlement import Settlement, settle
from recsize.services.finance.valuation import Valuation
from recsize.services.model.community import Allocation, Community
from recsize.services.model.plan import Plan
from recsize.services.monitor import Monitor
from recsize.services.schema.advice import Outlook, PaybackPercentiles, Percentiles

_NODE = 1.645  # in spreads either side: about p05 and p95
_MARKET_NODES = (0.0, 0.15, 0.85, 1.0)  # quantiles; a premium may have kinks in the market price
# Meters move in groups, so that the settlements do not grow with the community.
_MOST_GROUPS, _FEWEST_GROUPS, _GROUPS_TIMES_METERS = 8, 3, 1000


def outlooks(
    valuation: Valuation, plan: Plan, settlement: Settlement, draws: Draws, monitor: Monitor
) -> list[Outlook]:
    """For each party, and last for the community."""
    discount = valuation.years.discount
    total_eur, found = np.zeros((len(draws.buy), len(discount))), []
    for cash_eur in _Surface(valuation, plan, settlement, draws, monitor).cash_eur():
        total_eur += cash_eur
        found.append(summarise(cash_eur, discount))
    return [*found, summarise(total_eur, discount)]


def summarise(cash_eur: Floats, discount: Floats) -> Outlook:
    """From cash by draw and year."""
    npv_eur, never = np.cumsum(cash_eur * discount, axis=1), len(discount)
    years = ((npv_eur < -TOLERANCE_EUR) * np.arange(1, never + 1, dtype=np.int16)).max(axis=1)
    p50, p95 = (int(year) for year in np.quantile(years, [0.5, 0.95], method="higher"))
    return Outlook(
        npv_eur=_percentiles(npv_eur[:, -1]),
        first_year_eur=_percentiles(cash_eur[:, 1]),
        payback_year=PaybackPercentiles(
            p50=p50 if p50 < never else None, p95=p95 if p95 < never else None
        ),
        chance_of_loss=float(np.mean(years == never)),
    )


def _percentiles(eur: Floats) -> Percentiles:
    p05, p50, p95 = np.quantile(eur, [0.05, 0.5, 0.95]).tolist()
    return Percentiles(p05=p05, p50=p50, p95=p95)


@dataclass(frozen=True, eq=False)
class _Quadratic:
    """Changes at ± `_NODE` spreads: by node, by kind (all cash, purchases, sales), party, year."""

    changes_eur: Floats
    scores: Floats  # by draw, in spreads
    meters: Ints | None = None  # those whose demand moved


class _Surface:
    def __init__(
        self, valuation: Valuation, plan: Plan, settled: Settlement, draws: Draws, monitor: Monitor
    ) -> None:
        self._valuation, self._plan, self._settled = valuation, plan, settled
        self._draws, self._monitor = draws, monitor
        self._community = community = valuation.community
        if community.allocation.kind in ("shapley", "core"):  # too slow to solve at every node
            shares = Allocation("fixed", weights=tuple(settled.shares.factor))
            self._community = replace(community, allocation=shares)

    def cash_eur(self) -> Iterator[Floats]:
        """For each party, by draw and year."""
        draws, base_eur = self._draws, self._settled.cash_flow_by_year_eur
        money = [(np.ones_like(draws.buy), base_eur), *self._money_terms()]
        money_weights = np.array([weights for weights, _ in money])
        energy, prices = list(self._energy_terms()), (1.0, draws.buy - 1, draws.sell - 1)
        for party, own in enumerate(self._valuation.meters_of_party):
            self._monitor.check()
            weights, changes_eur = [*money_weights], [eur[party] for _, eur in money]
            for term in energy:
                scores = term.scores
                # A party follows its own meters, and only the mean of any other group.
                if term.meters is not None and len(mine := np.intersect1d(own, term.meters)):
                    scores = self._demand_scores(mine)
                t = scores / _NODE
                for basis, eur in zip(
                    (t * (t - 1) / 2, t * (t + 1) / 2), term.changes_eur, strict=True
                ):
                    weights += [basis * price for price in prices]
                    changes_eur += list(eur[:, party])
            yield np.array(weights).T @ np.array(changes_eur)

    def _money_terms(self) -> Iterator[tuple[Floats, Floats]]:
        """Weights by draw, and the change in cash at a node. Batteries run as planned."""
        draws, community = self._draws, self._community
        follows_market = community.scheme.with_market_price(2.0) is not community.scheme
        for scale, factors, quantiles in (
            (scale_buy_prices, draws.buy, (0.0,)),
            (scale_sell_prices, draws.sell, _MARKET_NODES if follows_market else (0.0,)),
            (scale_costs, draws.cost, (0.9,)),
        ):
            nodes = np.unique([1.0, *np.quantile(factors, quantiles)])
            for node in nodes[nodes != 1].tolist():
                weights = np.interp(factors, nodes, nodes == node)
                if len(nodes) == 2:
                    weights = (factors - 1) / (node - 1)
                cash_eur = self._priced(scale(community, node), self._plan)[0]
                yield weights, cash_eur - self._settled.cash_flow_by_year_eur

    def _energy_terms(self) -> Iterator[_Quadratic]:
        draws, community, nodes = self._draws, self._community, (-_NODE, _NODE)
        base_eur = self._priced(community)
        if spread := draws.uncertainty.yield_:
            cash_eur = [self._priced(scale_yield(community, np.exp(spread * t))) for t in nodes]
            yield _Quadratic(np.array(cash_eur) - base_eur, np.log(draws.output) / spread)
        moving = np.flatnonzero(community.yearly_demand_kwh * draws.demand_spreads)
        groups = np.clip(_GROUPS_TIMES_METERS // len(draws.demand), _FEWEST_GROUPS, _MOST_GROUPS)
        for first in range(min(groups, len(moving))):
            meters = moving[first::groups]
            cash_eur = [self._priced(self._with_demand(meters, t)) for t in nodes]
            yield _Quadratic(np.array(cash_eur) - base_eur, self._demand_scores(meters), meters)

    def _demand_scores(self, meters: Ints) -> Floats:
        """How far their total demand is from the spec's, in spreads."""
        kwh, draws = self._community.yearly_demand_kwh[meters], self._draws
        return kwh @ np.log(draws.demand[meters]) / (kwh @ draws.demand_spreads[meters])

    def _with_demand(self, moved: Ints, score: float) -> Community:
        meters = list(self._community.meters)
        for index in moved.tolist():
            factor = np.exp(score * self._draws.demand_spreads[index])
            meters[index] = replace(meters[index], demand_kwh=factor * meters[index].demand_kwh)
        return replace(self._community, meters=tuple(meters))

    def _priced(self, community: Community, plan: Plan | None = None) -> Floats:
        """All cash, and what follows buy and sell prices. With no plan, batteries run by rule."""
        self._monitor.check()
        valuation = Valuation(community, self._valuation.years)
        run = plan or plan_by_rule(valuation, self._plan.units)
        settled = settle(valuation, run)
        parts, cash_eur = settled.parts_eur, settled.cash_flow_by_year_eur
        if plan is None and valuation.sharing.pays_directly:  # its gains follow the prices too
            doubled = scale_buy_prices(community, 2.0), scale_sell_prices(community, 2.0)
            more = (settle(Valuation(each, valuation.years), run) for each in doubled)
            return np.array([cash_eur, *(each.cash_flow_by_year_eur - cash_eur for each in more)])
        sales_eur = parts["sales"] + parts["tax"]
        return np.array([cash_eur, parts["purchases_avoided"], sales_eur])
