"""The money of a metered plan, year by year and step by step, from the rules as they are worded.

It reads the model's fields and calls none of the product's code. There is no `core` rule here.
"""

from collections import defaultdict
from itertools import permutations
from types import SimpleNamespace

import numpy as np

from recsize.services.schemes.cacer import CacerIncentive
from recsize.services.schemes.shared_supply import SharedSupply


def cash_by_part(place, plan):
    """By part, party and year."""
    terms, count = place.terms, len(place.parties)
    parts = defaultdict(lambda: np.zeros((count, terms.horizon_years + 1)))
    _add_assets(parts, place, plan)
    lost = [
        1 - (1 - terms.pv_degradation) ** (n % terms.pv_life_years)
        for n in range(terms.horizon_years)
    ]
    losses = [0.0, _worn_loss(place, np.array(lost))] if any(lost) else [0.0]
    ages = [
        [_meter(place, plan, i, age, 1 - loss) for i in range(count)]
        for age, loss in enumerate(losses)
    ]
    demand = np.array([place.timeline.weight @ meter.demand_kwh for meter in place.meters])
    shares = _shares(place, ages[0], demand)
    may_have_surplus = demand * [party.type != "business" for party in place.parties]
    claims = shares * (may_have_surplus > 0)
    surplus_shares = _pro_rata(claims if claims.any() else may_have_surplus)

    for year in range(1, terms.horizon_years + 1):
        worn = lost[year - 1] / losses[-1] if any(lost) else 0.0
        earned = surplus = 0.0
        for meters, weight in zip(ages, (1 - worn, worn), strict=False):
            for part, party, eur in _trades(place, meters, year):
                parts[part][party, year] += weight * eur
            by_period, own_surplus = _earned(place, meters, year)
            earned += weight * sum(by_period)
            surplus += weight * own_surplus
        pool = (1 - terms.facilitator_share) * earned
        surplus = max(min(surplus, pool), 0.0)
        parts["incentive"][:, year] += shares * (pool - surplus) + surplus_shares * surplus
        if year == 1:
            bearers = _pro_rata(parts["incentive"][:, 1]) if surplus else shares

    if isinstance(place.scheme, SharedSupply):
        bearers = _pro_rata(demand)
    yearly = place.costs.yearly_eur + count * place.costs.yearly_eur_per_member
    parts["community_costs"] -= np.outer(
        bearers, [place.costs.setup_eur] + [yearly] * terms.horizon_years
    )
    return parts


def _owners(place, index):
    ownership = place.meters[index].ownership
    return ownership.owners if ownership else [(index, 1.0)]


def _bought(place, plan, index):
    """Each offer of which anything is bought, with the units of its assets."""
    units = iter(plan.units[index])
    offers = [(offer, [next(units) for _ in offer.assets]) for offer in place.meters[index].offers]
    return [(offer, own) for offer, own in offers if sum(own)]


def _add_assets(parts, place, plan):
    horizon, deductible = place.terms.horizon_years, np.zeros(len(place.parties))
    for index, meter in enumerate(place.meters):
        for offer, units in _bought(place, plan, index):
            price, kw = offer.price_eur[sum(units)], sum(units) * offer.unit_kw
            kw = 0.0 if offer.kind == "battery" else kw
            ceiling = (
                price if offer.grant_ceiling_eur is None else offer.grant_ceiling_eur[sum(units)]
            )
            paid = price - meter.grant_share * min(price, ceiling)
            rent = kw * meter.ownership.rent_eur_per_kw_year if meter.ownership else 0.0
            replaced, left = _replacements(offer, price, kw, horizon)
            for owner, fraction in _owners(place, index):
                party = place.parties[owner]
                parts["investment"][owner, 0] -= fraction * paid
                parts["upkeep"][owner, 1:] -= fraction * offer.upkeep_eur[sum(units)]
                parts["fees"][owner, 1:] -= fraction * _fee(place.scheme, kw)
                parts["replacements"][owner] -= fraction * replaced
                parts["residual_value"][owner, -1] += fraction * left * place.terms.residual_value
                parts["roof_rent"][owner, 1:] -= fraction * rent
                parts["roof_rent"][index, 1:] += fraction * rent
                deductible[owner] += fraction * paid * (kw <= party.tax_deduction_max_kw)
    for index, party in enumerate(place.parties):
        spent = min(deductible[index], party.tax_deduction_cap_eur)
        parts["tax_deduction"][index, 1:11] = party.tax_deduction_share * spent / 10
        if loan := party.loan:
            parts["loan"][index, 0] = lent = -loan.share * parts["investment"][index, 0]
            each = loan.rate / (1 - (1 + loan.rate) ** -loan.years) if loan.rate else 1 / loan.years
            parts["loan"][index, 1 : loan.years + 1] = -lent * each


def _replacements(offer, price, kw, horizon):
    """What is bought again in each year, and what is left at the end."""
    replaced, age, inverter_age, inverter = np.zeros(horizon + 1), 1, 1, 0.0
    for year in range(1, horizon):
        if age == offer.life_years:
            replaced[year], age, inverter_age, inverter = price, 0, 0, 0.0
        elif inverter_age == offer.inverter_life_years:
            replaced[year] = inverter = offer.inverter_eur_per_kw * kw
            inverter_age = 0
        age, inverter_age = age + 1, inverter_age + 1
    left = price * (1 - age / offer.life_years)
    return replaced, left + inverter * (1 - inverter_age / offer.inverter_life_years)


def _fee(scheme, kw):
    if not isinstance(scheme, CacerIncentive) or kw <= scheme.rules.fee_free_up_to_kw:
        return 0.0
    return 15 + max(kw - scheme.rules.fee_flat_up_to_kw, 0)


def _term(scheme):
    return 20 if isinstance(scheme, CacerIncentive) else getattr(scheme, "years", None)


def _worn_loss(place, lost):
    terms, years = place.terms, np.arange(len(lost))
    discount = (1 + terms.discount_rate) ** -years.astype(float)
    w = discount * (1 + max(terms.buy_escalation, terms.sell_escalation, 0)) ** years
    nodes = [(w * lost**2)[: n + 1].sum() / (w * lost)[: n + 1].sum() for n in years[1:]]
    if (term := _term(place.scheme)) and any(m.storage.most for m in place.meters):
        for used in [0] + [m.existing.premium_years_used for m in place.meters if m.existing]:
            if 0 < (end := term - used) < len(lost):
                nodes.append(discount[end:] @ lost[end:] / discount[end:].sum())
    return max(nodes)


def _meter(place, plan, index, age, output):
    """Imports and exports, today's too, and each plant with its part of the exports."""
    meter, steps = place.meters[index], len(place.timeline.weight)
    limit = meter.export_limit_kw * place.timeline.step_minutes / 60
    new = [
        (offer, units) for offer, units in _bought(place, plan, index) if offer.kind != "battery"
    ]
    flows, exports = np.zeros((4, steps)), np.zeros((1 + len(new), steps))
    for t in range(steps):
        made = [
            sum(n * asset.unit_kwh[t] for n, asset in zip(units, offer.assets, strict=True))
            * (output if offer.kind == "pv" else 1)
            for offer, units in new
        ]
        today = meter.demand_kwh[t] - (meter.existing.generation_kwh[t] if meter.existing else 0)
        net = today + plan.net_charge_kwh[age, index, t] - sum(made)
        sold, sold_today = min(max(-net, 0), limit), min(max(-today, 0), limit)
        flows[:, t] = max(net, 0), sold, max(today, 0), sold_today
        exports[0, t] = min(sold, sold_today) if new else sold
        sizes = made if any(made) else [sum(units) * offer.unit_kw for offer, units in new]
        exports[1:, t] = (sold - exports[0, t]) * _pro_rata(np.array(sizes))
    plants = [
        SimpleNamespace(
            kw=sum(units) * offer.unit_kw,
            is_pv=offer.is_pv,
            is_new=True,
            used=0,
            grant=meter.grant_share,
            kwh=kwh,
        )
        for (offer, units), kwh in zip(new, exports[1:], strict=True)
    ]
    if (old := meter.existing) and old.earns_premium:
        plants.append(
            SimpleNamespace(
                kw=old.kw or 0,
                is_pv=old.is_pv,
                is_new=False,
                used=old.premium_years_used,
                grant=0,
                kwh=exports[0],
            )
        )
    return SimpleNamespace(
        bought=flows[0], sold=flows[1], bought_today=flows[2], sold_today=flows[3], plants=plants
    )


def _trades(place, meters, year):
    weight, scheme = place.timeline.weight, place.scheme
    buy_rise = (1 + place.terms.buy_escalation) ** (year - 1)
    sell_rise = (1 + place.terms.sell_escalation) ** (year - 1)
    for index, (meter, own) in enumerate(zip(place.meters, meters, strict=True)):
        buy, sell = buy_rise * meter.buy_eur_per_kwh, sell_rise * meter.sell_eur_per_kwh
        avoided = weight * (own.bought_today - own.bought)
        sales = sell @ (weight * (own.sold - own.sold_today))
        onsite = avoided.sum() * meter.ownership.onsite_eur_per_kwh if meter.ownership else 0.0
        yield "purchases_avoided", index, buy @ avoided
        yield "onsite_energy", index, -onsite
        for owner, fraction in _owners(place, index):
            yield "sales", owner, fraction * sales
            yield "tax", owner, -place.parties[owner].sales_tax_rate * fraction * sales
            yield "onsite_energy", owner, fraction * onsite
        if isinstance(scheme, SharedSupply):
            for t, drawn, fed in _periods(place, meters):
                if shared := weight[t][0] * min(drawn, fed):
                    paid = scheme.fee_eur_per_kwh[t][0] + scheme.consumer_eur_per_kwh[t][0]
                    gain = buy[t][0] - buy_rise * paid
                    yield "incentive", index, shared * own.bought[t][0] / drawn * gain
                    gain = buy_rise * scheme.producer_eur_per_kwh[t][0] - sell[t][0]
                    for party, kwh in _sellers(place, index, own, t):
                        yield "incentive", party, shared * kwh / fed * gain


def _sellers(place, index, own, t):
    old = np.minimum(own.sold, own.sold_today)[t].sum()
    return [(index, old)] + [(p, f * (own.sold[t].sum() - old)) for p, f in _owners(place, index)]


def _periods(place, meters):
    """The steps of each period of sharing, with all that is imported and exported in it."""
    length = 1 if isinstance(place.scheme, SharedSupply) else 60 // place.timeline.step_minutes
    bought, sold = sum(m.bought for m in meters), sum(m.sold for m in meters)
    periods = (slice(t, t + length) for t in range(0, len(bought), length))
    return [(t, bought[t].sum(), sold[t].sum()) for t in periods]


def _earned(place, meters, year):
    """The year's incentive by period, and its surplus."""
    scheme, term = place.scheme, _term(place.scheme) or np.inf
    plants = [plant for own in meters for plant in own.plants if plant.used + year <= term]
    by_period, sums = [], defaultdict(lambda: np.zeros(3))
    for t, drawn, fed in _periods(place, meters):
        weight, shared = place.timeline.weight[t][0], min(drawn, fed)
        if isinstance(scheme, SharedSupply):
            rise = (1 + place.terms.buy_escalation) ** (year - 1)
            eur = shared * rise * (scheme.consumer_eur_per_kwh - scheme.producer_eur_per_kwh)[t][0]
        elif isinstance(scheme, CacerIncentive):
            zonal = scheme.zonal_price_eur_per_kwh[t] * (1 + scheme.zonal_escalation) ** (year - 1)
            losses = scheme.is_one_building * (0.00068 + 0.026 * zonal.mean())
            eur = shared * (scheme.transmission_eur_per_kwh + losses)
            for plant, kwh, premium in _queue(place, meters, plants, t, zonal):
                sums[plant.grant > 0] += weight * np.array([plant.kwh[t].sum(), kwh, premium])
                eur += premium
        else:
            eur = shared * scheme.transmission_eur_per_kwh
            eur += min(drawn, sum(p.kwh[t].sum() for p in plants)) * scheme.sharing_eur_per_kwh
        by_period.append(weight * eur)
    return by_period, sum(
        max(shared / exported - (0.45 if granted else 0.55), 0) * premium
        for granted, (exported, shared, premium) in sums.items()
        if exported
    )


def _queue(place, meters, plants, t, zonal):
    """Serves the plants one by one, then hands out the exempt members' energy from the last."""
    drawn = {True: 0.0, False: 0.0}
    for party, own in zip(place.parties, meters, strict=True):
        drawn[party.type == "business"] += own.bought[t].sum()
    has_business = any(party.type == "business" for party in place.parties)
    queue = []
    for plant in plants:
        tiers = [tier for tier in place.scheme.rules.tiers if plant.kw <= tier.up_to_kw]
        if tiers and plant.grant <= 0.4:
            rate = np.minimum(
                tiers[0].cap_eur_per_mwh,
                tiers[0].base_eur_per_mwh + np.maximum(180 - 1000 * zonal, 0),
            ).mean()
            rate += plant.is_pv * {"Veneto": 10, "Lazio": 4}[place.scheme.region]
            queue.append(
                (
                    (plant.is_new, -plant.used, has_business * plant.grant, -rate, plant.grant),
                    plant,
                    rate / 1000,
                )
            )
    served, unmet, exempt = [], drawn[True] + drawn[False], drawn[False]
    for _, plant, rate in sorted(queue, key=lambda entry: entry[0]):
        served.append((plant, rate, min(unmet, plant.kwh[t].sum())))
        unmet -= served[-1][2]
    for plant, rate, kwh in reversed(served):
        uncut = min(exempt, kwh)
        exempt -= uncut
        yield plant, kwh, rate * (uncut + (kwh - uncut) * (1 - 0.5 * plant.grant / 0.4))


def _shares(place, meters, demand):
    rule, everyone = place.allocation, range(len(meters))
    periods = zip(_periods(place, meters), np.abs(_earned(place, meters, 1)[0]), strict=True)
    earning = [(t, drawn, fed, eur) for (t, drawn, fed), eur in periods if eur > 1e-12]

    def worth(group):
        return sum(
            eur
            / min(drawn, fed)
            * min(
                sum(meters[i].bought[t].sum() for i in group),
                sum(meters[i].sold[t].sum() for i in group),
            )
            for t, drawn, fed, eur in earning
        )

    claims = np.zeros(len(meters))
    if rule.kind == "fixed":
        claims += rule.weights
    elif rule.kind == "demand" or not earning:
        claims += demand
    elif rule.kind == "marginal":
        claims += [round(worth(everyone) - worth(set(everyone) - {i}), 9) for i in everyone]
    elif rule.kind == "shapley":
        for order in permutations(everyone):
            claims[list(order)] += np.diff([worth(order[:n]) for n in range(len(order) + 1)])
    else:
        for t, drawn, fed, eur in earning:
            for index, own in enumerate(meters):
                claims[index] += eur * (1 - rule.producers_share) * own.bought[t].sum() / drawn
                for party, kwh in _sellers(place, index, own, t):
                    claims[party] += eur * rule.producers_share * kwh / fed
    return _pro_rata(claims if claims.any() else claims + 1)


def _pro_rata(claims):
    return claims / (claims.sum() or 1)
