"""Seeded communities that mix every option, and random plans that their batteries could follow."""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from recsize.services.finance.years import Years
from recsize.services.model.community import Allocation, CommunityCosts, Loan, Ownership
from recsize.services.model.flows import generation_kwh
from recsize.services.model.plan import Plan, least_units
from recsize.services.schemes.cacer import CacerRules, Tier
from recsize.services.schemes.fixed import FixedIncentive
from tests.builders import (
    PANEL_KW,
    battery,
    battery_offer,
    cacer,
    community,
    existing_plant,
    member,
    panel_offer,
    shared_supply,
)

RULES = ("demand", "marginal", "shapley", "core", "split", "fixed")
SMALL_TIERS = CacerRules(
    tiers=(Tier(0.9, 80, 120), Tier(1.8, 60, 100)), fee_free_up_to_kw=0.5, fee_flat_up_to_kw=1.3
)


def mixed_community(seed, *, count=3, rows=6, most_batteries=1, rules=RULES, **options):
    """Tiers and fees change within a few panels, so that small communities meet them."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    sun = rng.uniform(0.05, 0.4, rows) * (np.arange(rows) % 3 > 0)

    def random_member(index):
        plant = existing_plant(
            rng.uniform(0, 1.5, rows), kw=pick(None, 1.5), is_pv=pick(True, False)
        )
        return member(
            f"m{index}",
            rng.gamma(2, 0.3, rows) * pick(1, 1, 1, 0),
            sun * rng.uniform(0.7, 1),
            buy=rng.uniform(0.1, 0.35, rows),
            sell=rng.uniform(pick(-0.05, 0.02), 0.1, rows),
            panels=panel_offer(pick(0, 3, 5), fewest=pick(1, 2), fixed_cost_eur=pick(0, 400)),
            batteries=battery_offer(
                pick(0, most_batteries), unit_cost_eur=600, unit_upkeep_eur_per_year=10
            ),
            type=pick("household", "business", "public_body"),
            existing=pick(None, None, None, plant, replace(plant, earns_premium=True)),
            grant_share=pick(0, 0, 0, 0.2, 0.5),
            budget_eur=pick(None, None, 1800),
            max_payback_years=pick(None, 8, 15, 25),
        )

    small_cacer = replace(cacer(rng.uniform(0.1, 0.2, rows), "Veneto"), rules=SMALL_TIERS)
    drawn = {
        "incentive": pick(FixedIncentive(0.11, 0.008, pick(None, 10)), small_cacer),
        "allocation": Allocation(pick(*rules), 0.7, tuple(rng.uniform(0, 1, count))),
        "unit": battery(may_export=pick(False, True)),
        "facilitator_share": pick(0, 0.2),
        "pv_degradation": pick(0, 0.01),
        "buy_escalation": pick(0, 0.02),
        "budget_eur": pick(None, None, 3500),
    }
    return community([random_member(index) for index in range(count)], **drawn | options)


def owned_community(seed, *, rows=8, most_batteries=1, rules=RULES, **options):
    """Two hosts, a consumer and a pure investor, with few enough plans to enumerate.

    `rows` is a multiple of four, so that quarters make whole hours.
    """
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    step_minutes = options.get("step_minutes", pick(60, 60, 15))
    step_h = step_minutes / 60

    def sun():
        return step_h * rng.uniform(0.05, 0.4, rows) * (np.arange(rows) % 3 > 0)

    def pv(roofs):
        offer = panel_offer(
            3, fewest=pick(1, 2), fixed_cost_eur=pick(0, 300), life_years=pv_life_years
        ).offer(
            "pv",
            PANEL_KW,
            *(sun() for _ in range(roofs)),
            grant_ceiling_eur=pick(None, 400.0 * np.arange(4)),
            inverter_eur_per_kw=pick(0.0, 120.0),
            inverter_life_years=pick(8, 12),
        )
        price_eur = pick(offer.price_eur, np.array([0.0, 700, 1100, 1350]))
        assets = [replace(asset, most=3 if roofs == 1 else 2) for asset in offer.assets]
        if pick(True, False, False, False):
            assets[0] = replace(assets[0], least=2, most=2)
        return replace(offer, assets=tuple(assets), price_eur=price_eur)

    def generator():
        pinned = pick(True, False, False, False)
        quote = panel_offer(1, pinned=pinned, unit_cost_eur=3500, life_years=20)
        return quote.offer("generator", pick(0.8, 1.5), step_h * rng.uniform(0, 0.6, rows))

    def party():
        return {
            "type": pick("household", "business", "public_body"),
            "loan": pick(None, None, Loan(0.8, 0.06, 10), Loan(0.5, 0.0, 4)),
            "sales_tax_rate": pick(0.0, 0.23),
            "tax_deduction_share": pick(0.0, 0.36),
            "tax_deduction_cap_eur": pick(math.inf, 900.0),
            "tax_deduction_max_kw": pick(math.inf, math.inf, 1.0),
            "budget_eur": pick(None, None, None, 1800),
            "max_payback_years": pick(None, None, 12, 25),
        }

    def user(id, **fields):
        return member(
            id,
            step_h * rng.gamma(2, 0.25, rows),
            buy=rng.uniform(0.15, 0.35, rows),
            sell=rng.uniform(pick(-0.05, 0.02, 0.02), 0.12, rows),
            existing=pick(None, None, old_plant()),
            **party() | fields,
        )

    def old_plant():
        return existing_plant(
            step_h * rng.uniform(0, 1.2, rows),
            kw=pick(None, 1.5),
            is_pv=pick(True, False),
            earns_premium=pick(True, True, False),
            premium_years_used=pick(0, 4, 12),
        )

    def host(index, plants):
        several = ((index, 0.5), (2, 0.2), (3, 0.3))
        owners = ((3, 1.0),) if has_one_owner else pick(None, ((1 - index, 1.0),), several)
        return user(
            f"host{index}",
            plants=plants,
            batteries=battery_offer(
                pick(0, most_batteries),
                pinned=pick(True, False, False, False),
                unit_cost_eur=600,
                unit_upkeep_eur_per_year=10,
            ),
            export_limit_kw=pick(math.inf, math.inf, 0.4),
            grant_share=pick(0, 0, 0.2, 0.4),
            ownership=owners and Ownership(owners, pick(0.0, 0.12), pick(0.0, 20.0)),
        )

    pv_life_years, has_one_owner = pick(25, 25, 18), pick(True, False, False)
    members = [
        host(0, [pv(pick(1, 2))]),
        host(1, [pv(1), *pick([], [generator()])]),
        user("consumer"),
        member("investor", np.zeros(rows), **party()),
    ]
    zonal = rng.uniform(0.1, 0.2, rows)
    small_cacer = replace(cacer(zonal, "Veneto"), rules=SMALL_TIERS)
    drawn = {
        "step_minutes": step_minutes,
        "incentive": pick(
            FixedIncentive(0.11, 0.008, pick(None, 15)),
            cacer(zonal, "Lazio"),
            replace(small_cacer, zonal_escalation=pick(0, 0.01), is_one_building=pick(False, True)),
        ),
        "allocation": Allocation(pick(*rules), 0.7, tuple(rng.uniform(0, 1, len(members)))),
        "unit": battery(may_export=pick(False, True)),
        "costs": pick(None, CommunityCosts(200, 30, 5)),
        "facilitator_share": pick(0, 0.2),
        "pv_degradation": pick(0, 0.01),
        "pv_life_years": pv_life_years,
        "buy_escalation": pick(0, 0.02),
        "sell_escalation": pick(0, -0.01),
        "budget_eur": pick(None, None, 3500),
    }
    return community(members, **drawn | options)


def supplied_community(seed, *, rows=8, **options):
    """The pool loses money for odd seeds."""
    incentive = shared_supply(rows, 0.05, 0.08 if seed % 2 else 0.14, 0.1)
    return owned_community(seed, rows=rows, incentive=incentive, **options)


SAMPLES = (mixed_community, owned_community, supplied_community)


def counts_on_offer(place, meter):
    """The panel counts, then the battery counts, of a meter with one roof."""
    return [np.flatnonzero(offer.is_offered).tolist() for offer in (meter.plants[0], meter.storage)]


def all_units(place):
    """The units of every plan on offer, whether or not it keeps the limits."""
    by_meter = [list(product(*map(_units_on_offer, meter.offers))) for meter in place.meters]
    return (_as_units(place, chosen) for chosen in product(*by_meter))


def random_plan(place, seed):
    rng = np.random.default_rng(seed)

    def draw(meter):
        choices = map(_units_on_offer, (*meter.plants, meter.storage))
        *plants, batteries = (each[rng.integers(len(each))] for each in choices)
        return batteries, *plants

    units = _as_units(place, [draw(meter) for meter in place.meters])
    unit, outputs, step_h = place.battery, Years(place).pv_outputs, place.timeline.step_h
    net_charge = np.zeros((len(outputs), len(units), place.timeline.steps))
    for age, index in np.ndindex(net_charge.shape[:2]):
        meter, batteries, stored = place.meters[index], units[index, 0], 0.0
        for row, generated in enumerate(generation_kwh(meter, units[index], outputs[age])):
            room = batteries * unit.usable_kwh - stored
            charge = min(
                generated, batteries * unit.charge_kw * step_h, room / unit.charge_efficiency
            )
            discharge = min(
                batteries * unit.discharge_kw * step_h,
                stored * unit.discharge_efficiency,
                meter.demand_kwh[row] + place.battery_export_kwh(meter),
            )
            net_charge[age, index, row] = flow = rng.choice([charge, -discharge, 0.0])
            stored += flow * (unit.charge_efficiency if flow > 0 else 1 / unit.discharge_efficiency)
    return Plan(units, net_charge)


def _units_on_offer(offer):
    every = product(*(range(asset.least, asset.most + 1) for asset in offer.assets))
    return [units for units in every if sum(units) <= offer.most and offer.is_offered[sum(units)]]


def _as_units(place, by_meter_and_offer):
    units = least_units(place)
    for row, by_offer in zip(units, by_meter_and_offer, strict=True):
        own = np.concatenate(by_offer)
        row[: len(own)] = own
    return units
