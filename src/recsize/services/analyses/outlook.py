"""The range of what a plan earns, from a response surface that a few settlements fix.

Sun and demands act together, so a small sample of them is settled, and each party's cash is
interpolated in it. Prices and costs are moved one at a time, and prices also multiply what sun
and demand do to purchases, sales and the incentive.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from recsize.services.analyses.draws import Draws
from recsize.services.analyses.risk import (
    scale_buy_prices,
    scale_costs,
    scale_sell_prices,
    scale_yield,
)
from recsize.services.analyses.self_consumption import plan_by_rule
from recsize.services.arrays import Floats
from recsize.services.errors import Notice
from recsize.services.finance.allocation import normalised
from recsize.services.finance.returns import TOLERANCE_EUR
from recsize.services.finance.settlement import Settlement, settle
from recsize.services.finance.valuation import Valuation
from recsize.services.model.community import Allocation, Community
from recsize.services.model.flows import meter_flows
from recsize.services.model.plan import Plan
from recsize.services.monitor import Monitor
from recsize.services.schema.advice import Outlook, PaybackPercentiles, Percentiles

_MARKET_NODES = (0.0, 0.15, 0.85, 1.0)  # quantiles; a premium may have kinks in the market price
# In a large community the others' demands average out, so fewer samples do.
_MOST_SAMPLES, _FEWEST_SAMPLES, _SAMPLES_TIMES_METERS = 32, 12, 2000
# The kernel's linear term, in radii of the sample. Much less, and the kernel is not positive.
_LINEAR_WEIGHT = 20.0
_RIDGE = 1e-6
_HIGH_CHANCE_OF_LOSS = 0.25


def outlooks(settlement: Settlement, draws: Draws, monitor: Monitor) -> list[Outlook]:
    """For each party, and last for the community."""
    total_eur, found = np.zeros((len(settlement.discount) + 1, len(draws.buy))), []
    for figures_eur in _Surface(settlement, draws, monitor).figures_eur():
        total_eur += figures_eur
        found.append(_summarise(figures_eur))
    return [*found, _summarise(total_eur)]


def risky_investments(settlement: Settlement, found: list[Outlook]) -> Iterator[Notice]:
    costs_eur = -settlement.npv_of("community_costs")[:, -1]
    for index, party in enumerate(settlement.valuation.community.parties):
        chance = found[index].chance_of_loss
        if settlement.investment_eur[index] > 0 and chance >= _HIGH_CHANCE_OF_LOSS:
            detail = (
                f"The member invests, and has a {100 * chance:.0f} % chance of ending with a loss."
            )
            figures = {"loss_share": chance}
            if costs_eur[index] >= 1:
                figures["costs_eur"] = float(costs_eur[index])
                detail += (
                    f" It bears {costs_eur[index]:,.0f} € of the community's costs, discounted, "
                    "which payback limits do not count."
                )
            cure = "Compare the smaller plants of its size_curve, and what it would gain alone."
            yield Notice("chance_of_loss_high", f"{detail} {cure}", party.id, figures)


def _summarise(figures_eur: Floats) -> Outlook:
    npv_eur, first_year_eur = figures_eur[:-1], figures_eur[-1]
    never = len(npv_eur)
    after = np.arange(1, never + 1, dtype=np.int16)[:, None]
    years = np.sort(((npv_eur < -TOLERANCE_EUR) * after).max(axis=0), kind="stable")
    p50, p95 = (int(years[math.ceil(part * (len(years) - 1))]) for part in (0.5, 0.95))
    return Outlook(
        npv_eur=_percentiles(npv_eur[-1]),
        first_year_eur=_percentiles(first_year_eur),
        payback_year=PaybackPercentiles(
            p50=p50 if p50 < never else None, p95=p95 if p95 < never else None
        ),
        chance_of_loss=np.count_nonzero(years == never) / len(years),
    )


def _percentiles(eur: Floats) -> Percentiles:
    """As by `np.quantile`, in a fifth of its time."""
    places = np.multiply([0.05, 0.5, 0.95], len(eur) - 1)
    p05, p50, p95 = np.interp(places, np.arange(len(eur)), np.sort(eur)).tolist()
    return Percentiles(p05=p05, p50=p50, p95=p95)


class _Interpolation:
    """Cubic radial basis functions in the logarithms of the factors, through 0 where all are 1.

    Beside sun and each demand by its size, a party's coordinates are the means that its cash
    follows most: the demand on either side of the sharing, its own, and that of its hosts.
    """

    def __init__(
        self, valuation: Valuation, plan: Plan, sample: Draws, draws: Draws, shared: Floats
    ) -> None:
        """`shared` is the part of each step's imports that is shared."""
        community, self._count = valuation.community, len(sample.output)
        self._demand_kwh = community.yearly_demand_kwh
        self._meters_of_party = valuation.meters_of_party
        self._demand = np.hstack([sample.demand, draws.demand])
        sides_kwh = np.zeros((2, len(community.meters)))
        for index, meter in enumerate(community.meters):
            exports = meter_flows(community, plan, index).export_kwh > 0
            counted = np.array([~exports * shared, exports])
            sides_kwh[:, index] = counted @ (community.timeline.weight * meter.demand_kwh)
        sun = np.log(np.append(sample.output, draws.output))
        sides = [_log_mean(self._demand, kwh) for kwh in sides_kwh]
        each = np.log(self._demand)
        each *= normalised(self._demand_kwh)[:, None]
        self._common = self._products(np.array([sun, *sides])) + self._products(each)

    def weights(self, party: int) -> Floats:
        """By sample and draw."""
        hosts = [index for index in self._meters_of_party[party] if index != party]
        own = [_log_mean(self._demand[each], self._demand_kwh[each]) for each in ([party], hosts)]
        products, count = self._common + self._products(np.array(own)), self._count
        squares, inner = products[0], products[1:]
        distances = np.maximum(squares[:count, None] + squares - 2 * inner, 0.0)
        cubes = squares * np.sqrt(squares)
        kernel = distances * np.sqrt(distances) - cubes[:count, None] - cubes
        kernel += _LINEAR_WEIGHT * np.sqrt(squares[:count].max()) * inner
        return np.linalg.inv(kernel[:, :count] + _RIDGE * np.eye(count)) @ kernel[:, count:]

    def _products(self, points: Floats) -> Floats:
        """Each point's inner product with itself, and then with each sample."""
        return np.vstack(
            [np.einsum("ij,ij->j", points, points), points[:, : self._count].T @ points]
        )


def _log_mean(factors: Floats, weights: Floats) -> Floats:
    total = weights.sum()
    return np.log(weights @ factors / total) if total > 0 else np.zeros(factors.shape[1])


class _Surface:
    def __init__(self, settled: Settlement, draws: Draws, monitor: Monitor) -> None:
        self._valuation, self._plan, self._settled = settled.valuation, settled.plan, settled
        self._draws, self._monitor = draws, monitor
        self._community = community = settled.valuation.community
        if community.allocation.kind in ("shapley", "core"):  # too slow to solve at every node
            shares = Allocation("fixed", weights=tuple(settled.shares.factor))
            self._community = replace(community, allocation=shares)

    def figures_eur(self) -> Iterator[Floats]:
        """For each party, by figure and draw: the NPV by each year, then the first year's cash."""
        draws, base_eur = self._draws, self._settled.cash_flow_by_year_eur
        money_weights, money_eur, premium = self._money_terms()
        count = np.clip(_SAMPLES_TIMES_METERS // len(base_eur), _FEWEST_SAMPLES, _MOST_SAMPLES)
        sample = draws.resampled(int(count))
        sample_eur = self._energy_changes_eur(sample)
        shared = self._settled.earnings.shared_part(False)
        interpolation = _Interpolation(self._valuation, self._plan, sample, draws, shared)
        prices = np.array([np.ones_like(draws.buy), draws.buy - 1, draws.sell - 1, premium])
        if not premium.any():
            prices, sample_eur = prices[:-1], sample_eur[:-1]
        discount = self._valuation.years.discount
        figures = np.vstack([np.tril(discount), np.arange(len(discount)) == 1])  # from yearly cash
        weights = np.vstack([money_weights, np.empty((len(prices) * count, len(draws.buy)))])
        energy_weights = weights[len(money_weights) :].reshape(len(prices), count, -1)
        for party in range(len(base_eur)):
            self._monitor.check()
            np.multiply(prices[:, None], interpolation.weights(party), out=energy_weights)
            terms_eur = np.vstack([money_eur[:, party], *sample_eur[:, :, party]])
            yield figures @ terms_eur.T @ weights

    def _money_terms(self) -> tuple[Floats, Floats, Floats]:
        """Weights by node and draw, and each node's cash, with batteries run as planned.

        Last, by draw, the relative change of an incentive that follows the market price.
        """
        draws, community, settled = self._draws, self._community, self._settled
        by_node, cash_eur = [np.ones_like(draws.buy)], [settled.cash_flow_by_year_eur]
        incentive_eur, premium = settled.parts_eur["incentive"].sum(), np.zeros_like(draws.buy)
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
                self._monitor.check()
                moved = settle(Valuation(scale(community, node), self._valuation.years), self._plan)
                by_node.append(weights)
                cash_eur.append(moved.cash_flow_by_year_eur - cash_eur[0])
                if follows_market and scale is scale_sell_prices and incentive_eur > 0:
                    premium += weights * (moved.parts_eur["incentive"].sum() / incentive_eur - 1)
        return np.array(by_node), np.array(cash_eur), premium

    def _energy_changes_eur(self, sample: Draws) -> Floats:
        """By kind of cash, sample, party and year."""
        cash_eur = []
        for output, demands in zip(sample.output, sample.demand.T, strict=True):
            sunny = scale_yield(self._community, output)
            meters = zip(sunny.meters, demands, strict=True)
            moved = (replace(m, demand_kwh=factor * m.demand_kwh) for m, factor in meters)
            cash_eur.append(self._priced(replace(sunny, meters=tuple(moved))))
        return np.stack(cash_eur, axis=1) - self._priced(self._community)[:, None]

    def _priced(self, community: Community) -> Floats:
        """With batteries run by rule: all cash, and what follows buy, sell and market prices."""
        self._monitor.check()
        valuation = self._valuation.with_energy(community)
        plan = plan_by_rule(valuation, self._plan.units)
        settled = settle(valuation, plan)
        parts, cash_eur = settled.parts_eur, settled.cash_flow_by_year_eur
        followers_eur = [parts["purchases_avoided"], parts["sales"] + parts["tax"]]
        if valuation.sharing.pays_directly:  # its gains follow the prices too
            doubled = scale_buy_prices(community, 2.0), scale_sell_prices(community, 2.0)
            more = (settle(Valuation(each, valuation.years), plan) for each in doubled)
            followers_eur = [each.cash_flow_by_year_eur - cash_eur for each in more]
        return np.array([cash_eur, *followers_eur, parts["incentive"]])
