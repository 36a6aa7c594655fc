"""Properties of the money on seeded communities."""

from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from recsize.services.finance.settlement import settle
from recsize.services.finance.valuation import Valuation
from recsize.services.model.community import Timeline
from recsize.services.model.flows import flows_today, meter_flows
from recsize.services.model.parts import Part
from recsize.services.model.plan import Plan
from recsize.services.sizing.incumbent import crude_bound_eur
from tests.builders import priced, with_parties
from tests.finance.by_hand import cash_by_part
from tests.finance.samples import RULES, SAMPLES, all_units, owned_community, random_plan


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("sample", SAMPLES)
def test_every_part_against_a_plain_calculation(sample, seed):
    place = sample(seed, rules=[rule for rule in RULES if rule != "core"])
    plan = random_plan(place, seed)
    result, expected = priced(place, plan), cash_by_part(place, plan)
    for part in get_args(Part):
        np.testing.assert_allclose(result.parts_eur[part], expected[part], atol=1e-6, err_msg=part)
    cash_eur = sum(expected.values())
    np.testing.assert_allclose(result.cash_flow_by_year_eur, cash_eur, atol=1e-6)
    assert result.npv_eur == pytest.approx(cash_eur.sum(axis=0) @ 1.04 ** -np.arange(26.0))


@pytest.mark.parametrize("seed", range(20))
def test_transfers_leave_the_untaxed_total_unchanged(seed):
    owned = with_parties(owned_community(seed), sales_tax_rate=0, tax_deduction_share=0, loan=None)
    hosted = replace(owned, meters=tuple(replace(meter, ownership=None) for meter in owned.meters))
    plan = random_plan(owned, seed)
    totals_eur = [priced(each, plan).cash_flow_by_year_eur.sum(axis=0) for each in (owned, hosted)]
    assert totals_eur[0] == pytest.approx(totals_eur[1])


def account_eur(valuation, plan, account):
    """As an optimiser adds it up."""
    place, total_eur = valuation.community, 0.0
    for index, meter in enumerate(place.meters):
        (buy, sell), today = valuation.prices(index, account), flows_today(place, meter)
        for age, output in enumerate(valuation.years.pv_outputs):
            flows = meter_flows(place, plan, index, age, output)
            total_eur += buy[age] @ (today.bought_kwh - flows.bought_kwh)
            total_eur += sell[age] @ (flows.export_kwh - today.export_kwh)
        total_eur += valuation.asset_cash(index, account).at(meter.counts(plan.units[index]))
    return total_eur


@pytest.mark.parametrize("seed", range(15))
def test_prices_and_asset_cash_give_any_account(seed):
    place = owned_community(seed)
    valuation, plan = Valuation(place), random_plan(place, seed)
    result = settle(valuation, plan)
    own_eur = result.npv_by_year_eur - result.npv_of("incentive") - result.npv_of("community_costs")
    owners = [owner for index in range(2) for owner, _ in place.owners(index)]
    shares_a_cap = np.array(
        [
            owners.count(n) > 1 and np.isfinite(party.tax_deduction_cap_eur)
            for n, party in enumerate(place.parties)
        ]
    )
    for party in (None, *range(len(place.parties))):
        rows = slice(None) if party is None else [party]
        assert account_eur(valuation, plan, valuation.outlay(party)) == pytest.approx(
            result.outlay_eur[rows].sum()
        )
        for year in (0, 7, 19, 25):
            above_eur = (
                account_eur(valuation, plan, valuation.npv(party, year)) - own_eur[rows, year].sum()
            )
            assert above_eur > -1e-6
            assert above_eur < 1e-6 or shares_a_cap[rows].any()


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("sample", SAMPLES)
def test_no_plan_beats_the_crude_bound(sample, seed):
    place = sample(seed, rules=["demand"])
    valuation, every = Valuation(place), list(all_units(place))
    plans = [valuation.idle_plan(units) for units in every[:: len(every) // 20 + 1]]
    plans += [random_plan(place, attempt) for attempt in range(5)]
    assert (
        max(settle(valuation, plan).npv_eur for plan in plans) <= crude_bound_eur(valuation) + 1e-6
    )


def quartered(kwh):
    return kwh.repeat(4, axis=-1) / 4


def meter_in_quarters(meter):
    return replace(
        meter,
        demand_kwh=quartered(meter.demand_kwh),
        buy_eur_per_kwh=meter.buy_eur_per_kwh.repeat(4),
        sell_eur_per_kwh=meter.sell_eur_per_kwh.repeat(4),
        existing=meter.existing
        and replace(meter.existing, generation_kwh=quartered(meter.existing.generation_kwh)),
        plants=tuple(
            replace(
                offer,
                assets=tuple(replace(a, unit_kwh=quartered(a.unit_kwh)) for a in offer.assets),
            )
            for offer in meter.plants
        ),
    )


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("sample", SAMPLES)
def test_hours_spread_evenly_over_their_quarters_price_the_same(sample, seed):
    hours = sample(seed, step_minutes=60)
    weight, plan = hours.timeline.weight.repeat(4), random_plan(hours, seed)
    quarters = replace(
        hours,
        timeline=Timeline(900 * np.arange(len(weight)), weight, step_minutes=15),
        meters=tuple(map(meter_in_quarters, hours.meters)),
        scheme=hours.scheme.with_series(lambda series: series.repeat(4)),
    )
    spread = priced(quarters, Plan(plan.units, quartered(plan.net_charge_kwh)))
    np.testing.assert_allclose(
        spread.npv_by_year_eur, priced(hours, plan).npv_by_year_eur, atol=1e-5
    )
