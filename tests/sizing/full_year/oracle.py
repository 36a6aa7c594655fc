"""The metered model as one plain MILP, sharing only the cash-flow factors with the search."""

import highspy
import numpy as np

from recsize.services.finance.costs import battery_costs, panel_costs
from recsize.services.finance.incentives import highest_rates
from recsize.services.finance.limits import community_budget_eur, member_budget_eur, npv_floors_eur
from recsize.services.finance.settlement import trade_today_eur
from recsize.services.finance.years import discount_factors, output_factors, year_factors

BIG_KWH = 30.0


def new_model():
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("mip_rel_gap", 1e-6)
    model.setOptionValue("mip_feasibility_tolerance", 1e-9)
    return model


def either(model, first, second):
    switch = model.addBinary()
    model.addConstr(first <= BIG_KWH * switch)
    model.addConstr(second <= BIG_KWH - BIG_KWH * switch)


def add_member_hours(model, unit, usable_kwh, demand_kwh, generation_kwh, batteries):
    """Variables for each hour's import and export."""
    imports, exports, stored = [], [], 0.0
    for demand, generation in zip(demand_kwh, generation_kwh, strict=True):
        charge, discharge, imported, exported, level = (model.addVariable() for _ in range(5))
        model.addConstr(imported - exported == demand + charge - discharge - generation)
        model.addConstr(charge <= generation)
        model.addConstr(charge <= batteries * unit.charge_kw)
        model.addConstr(discharge <= batteries * unit.discharge_kw)
        if not unit.may_export:
            model.addConstr(discharge <= demand)
        change = unit.charge_efficiency * charge - discharge * (1 / unit.discharge_efficiency)
        model.addConstr(level == stored + change)
        model.addConstr(level <= batteries * usable_kwh)
        either(model, charge, discharge)
        either(model, imported, exported)
        imports.append(imported)
        exports.append(exported)
        stored = level
    return imports, exports


def dot(model, weights, terms):
    return model.qsum(float(weight) * term for weight, term in zip(weights, terms, strict=True))


def add_count(model, pieces):
    """A count, its cash flow in each year, and its outlay."""
    options = [(n, piece) for piece in pieces for n in range(piece.first, piece.last + 1)]
    picks = [model.addBinary() for _ in options]
    model.addConstr(model.qsum(picks) == 1)
    cash_eur = np.array([piece.cash_flow_eur(n) for n, piece in options])
    return (
        dot(model, [n for n, _ in options], picks),
        [dot(model, year_eur, picks) for year_eur in cash_eur.T],
        dot(model, [piece.outlay_eur(n) for n, piece in options], picks),
    )


def best_npv_eur(community):
    """The optimum under a fixed incentive, shared by demand."""
    model, unit, weight = new_model(), community.battery, community.timeline.weight
    factors, rates = year_factors(community), highest_rates(community)
    years = range(community.terms.horizon_years + 1)
    cash, outlays, flows = [], [], [[] for _ in output_factors(community)]
    for member in community.members:
        panels, panel_cash, panel_outlay = add_count(model, panel_costs(community, member))
        batteries, battery_cash, battery_outlay = add_count(model, battery_costs(community, member))
        outlays.append(panel_outlay + battery_outlay)
        model.addConstr(outlays[-1] <= min(member_budget_eur(community, member), 1e9))
        cash.append([panel_cash[year] + battery_cash[year] for year in years])
        existing_kwh = member.existing.generation_kwh if member.existing else np.zeros(len(weight))
        bought_eur, sold_eur = trade_today_eur(community, member)
        for age, output in enumerate(output_factors(community)):
            generation = [
                panels * float(output * new) + float(old)
                for new, old in zip(member.panel_kwh, existing_kwh, strict=True)
            ]
            usable_kwh = unit.max_soc_kwh - unit.min_soc_kwh
            demand_kwh = member.demand_kwh.tolist()
            imports, exports = add_member_hours(
                model, unit, usable_kwh, demand_kwh, generation, batteries
            )
            flows[age].append((imports, exports))
            avoided = bought_eur - dot(model, weight * member.buy_eur_per_kwh, imports)
            added = dot(model, weight * member.sell_eur_per_kwh, exports) - sold_eur
            for year in years:
                cash[-1][year] += dot(
                    model, (factors.buy[age, year], factors.sell[age, year]), (avoided, added)
                )
    model.addConstr(model.qsum(outlays) <= min(community_budget_eur(community), 1e9))

    demand_kwh = np.array([weight @ member.demand_kwh for member in community.members])
    shares = (1 - community.terms.facilitator_share) * demand_kwh / demand_kwh.sum()
    for age, members in enumerate(flows):
        shared = [model.addVariable() for _ in weight]
        for hour, shared_kwh in enumerate(shared):
            for side in (0, 1):
                model.addConstr(shared_kwh <= model.qsum(each[side][hour] for each in members))
        for year in years:
            rate = factors.premium[age, year] * rates.premium_eur_per_kwh
            rate = weight * (rate + factors.refund[age, year] * rates.refund_eur_per_kwh)
            for share, member_cash in zip(shares, cash, strict=True):
                member_cash[year] += dot(model, share * rate, shared)

    discount = discount_factors(community.terms)
    for member, member_cash in zip(community.members, cash, strict=True):
        for year, floor_eur in enumerate(npv_floors_eur(community, member)):
            if np.isfinite(floor_eur) and not member.has_decided:
                model.addConstr(
                    dot(model, discount[: year + 1], member_cash[: year + 1]) >= floor_eur
                )
    model.maximize(model.qsum(dot(model, discount, member_cash) for member_cash in cash))
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return model.getObjectiveValue()
