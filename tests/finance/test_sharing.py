import numpy as np
import pytest

from recsize.services.finance.allocation import highest_shares
from recsize.services.finance.settlement import settle
from recsize.services.finance.valuation import Valuation
from recsize.services.model.flows import flows_today, meter_flows
from recsize.services.schemes.fixed import FixedIncentive
from tests.builders import (
    PAPER_INCENTIVE,
    cacer,
    community,
    existing_plant,
    idle_plan,
    member,
    priced,
)
from tests.finance.samples import SAMPLES, random_plan

CACER = cacer([0.1], transmission_eur_per_kwh=0.01)


def producer(kw, **fields):
    """One panel is one kW, and makes one kWh in the only hour."""
    return member("producer", [0.0], 1.0, panels=kw, **fields)


def consumer(kwh, **fields):
    return member("consumer", [kwh], **fields)


def one_hour(members, incentive=CACER):
    return community(members, weight=1, incentive=incentive, panel_kw=1.0)


def earned(members, incentive=CACER):
    place = one_hour(members, incentive)
    return priced(place, idle_plan(place, [m["panels"].most for m in members])).earnings


def test_shared_energy_is_the_smaller_side_of_each_hour():
    place = community(
        [member("a", [1, 1, 1], [0, 3, 9], panels=1), member("b", [4, 4, 4])], weight=10
    )
    earnings = priced(place, idle_plan(place, [1, 0])).earnings
    assert earnings.shared_kwh == pytest.approx([0, 2, 4])
    assert earnings.first_year_eur["premium"] == pytest.approx(6.6)
    assert earnings.first_year_eur["refund"] == pytest.approx(0.4932)
    assert earnings.surplus_eur is None


def test_of_new_plants_the_best_paid_shares_first():
    earnings = earned([producer(300), producer(100), consumer(200)])
    assert earnings.first_year_eur["premium"] == pytest.approx(100 * 0.12 + 100 * 0.11)
    assert earnings.eur_per_kwh == pytest.approx([0.115 + 0.01])


def test_the_oldest_plant_shares_first():
    old = member("old", [0.0], existing=existing_plant([150], kw=700, earns_premium=True))
    assert earned([producer(100), old, consumer(200)]).first_year_eur["premium"] == pytest.approx(
        15 + 6
    )


@pytest.mark.parametrize(("incentive", "rate"), [(CACER, 0.12), (PAPER_INCENTIVE, 0.11)])
@pytest.mark.parametrize(("demand_kwh", "paid_kwh"), [(60, 60), (100, 100), (200, 100), (900, 100)])
def test_a_plant_without_the_right_earns_the_refund_and_crowds_nobody_out(
    incentive, rate, demand_kwh, paid_kwh
):
    old = member("old", [0.0], existing=existing_plant([150]))
    earnings = earned([producer(100), old, consumer(demand_kwh)], incentive)
    assert earnings.first_year_eur["premium"] == pytest.approx(paid_kwh * rate)
    assert earnings.first_year_eur["refund"] == pytest.approx(
        min(demand_kwh, 250) * incentive.transmission_eur_per_kwh
    )


def test_new_panels_beside_an_old_plant_earn_on_the_export_they_add():
    owner = member("owner", [4.0], 1.0, panels=5, existing=existing_plant([10]))
    earnings = earned([owner, consumer(100)])
    assert earnings.shared_kwh == pytest.approx(11)
    assert earnings.first_year_eur["premium"] == pytest.approx(5 * 0.12)


@pytest.mark.parametrize(
    ("business_kwh", "exempt_kwh", "cut_kwh"), [(50, 150, 0), (150, 75, 25), (10, 75, 10)]
)
def test_the_cut_falls_on_what_exempt_members_leave(business_kwh, exempt_kwh, cut_kwh):
    buyers = [
        consumer(business_kwh, type="business"),
        consumer(exempt_kwh - 50),
        consumer(50, type="public_body"),
    ]
    earnings = earned([producer(100, grant_share=0.4), *buyers])
    shared_kwh = min(business_kwh + exempt_kwh, 100)
    assert earnings.first_year_eur["premium"] == pytest.approx(0.12 * (shared_kwh - 0.5 * cut_kwh))
    assert earnings.first_year_eur["refund"] == pytest.approx(0.01 * shared_kwh)


def test_exempt_members_draw_from_plants_with_a_grant_first():
    buyers = [consumer(140, type="business"), consumer(60)]
    earnings = earned([producer(100, grant_share=0.4), producer(100), *buyers])
    assert earnings.first_year_eur["premium"] == pytest.approx(0.12 * (100 + 60) + 0.06 * 40)


@pytest.mark.parametrize("incentive", [CACER, FixedIncentive(0.12, 0.01, 20)])
def test_an_existing_plant_s_term_runs_from_its_own_start(incentive):
    old = existing_plant([150], earns_premium=True, premium_years_used=17)
    earnings = earned([producer(100), member("old", [0.0], existing=old), consumer(200)], incentive)
    assert earnings.pools_eur == pytest.approx([0] + [26] * 3 + [14] * 17 + [2] * 5)


def test_quarters_are_netted_apart_and_shared_by_the_hour():
    members = [member("a", [1, 1, 1, 1], [4, 0, 0, 0], panels=1), member("b", [0, 0, 0, 0])]
    place = community(members, weight=1, step_minutes=15)
    result = priced(place, idle_plan(place, [1, 0]))
    assert result.energy_kwh["self_consumed"] == pytest.approx([1, 0])
    assert result.earnings.first_year_eur["premium"] == pytest.approx(3 * 0.11)


@pytest.mark.parametrize(
    ("grant_share", "demand_kwh", "surplus_eur"),
    [(0, 50, 0), (0, 80, 0.25 * 9.6), (0.1, 50, 0.05 * 6), (0, 500, 0.45 * 12)],
)
def test_the_surplus_above_the_threshold(grant_share, demand_kwh, surplus_eur):
    earnings = earned([producer(100, grant_share=grant_share), consumer(demand_kwh)])
    assert earnings.surplus_eur == pytest.approx([surplus_eur] * 20 + [0] * 5)


@pytest.mark.parametrize(
    ("members", "highest", "is_exact"),
    [
        ([producer(200), consumer(9)], 0.12, True),
        ([producer(201), consumer(9)], 0.12, False),
        ([producer(9, grant_share=0.4), consumer(9)], 0.12, True),
        ([producer(9, grant_share=0.4), consumer(9, type="business")], 0.06, True),
        ([producer(9, grant_share=0.5), consumer(9)], 0, True),
        ([producer(9, existing=existing_plant([3])), consumer(12)], 0.09, True),
        ([consumer(9)], 0, True),
    ],
)
def test_the_relaxation_pays_no_more_than_it_must(members, highest, is_exact):
    """`highest` is the premium on each kWh shared, with every panel built."""
    place = one_hour(members, cacer([0.1], transmission_eur_per_kwh=0))
    valuation, plan = Valuation(place), idle_plan(place, [m["panels"].most for m in members])
    relaxation = valuation.sharing.relaxation
    paid_eur = 1.04 * (relaxation.rates(1) * pooled_kwh(valuation, plan)).sum()
    assert paid_eur == pytest.approx(highest * members[-1]["demand_kwh"][0])
    assert relaxation.is_exact is is_exact


def pooled_kwh(valuation, plan):
    """The least side of each pool of the relaxation, by age and step."""
    place, relaxation = valuation.community, valuation.sharing.relaxation
    channels_kwh = np.zeros((relaxation.membership.shape[1], *plan.net_charge_kwh[:, 0].shape))
    for age, output in enumerate(valuation.years.pv_outputs):
        for index, meter in enumerate(place.meters):
            flows = meter_flows(place, plan, index, age, output)
            old_kwh = np.minimum(flows.export_kwh, flows_today(place, meter).export_kwh)
            own_kwh = flows.import_kwh, old_kwh, flows.export_kwh - old_kwh
            for channel, kwh in zip(relaxation.channels[index], own_kwh, strict=True):
                channels_kwh[channel, age] += kwh
    sides_kwh = np.tensordot(relaxation.membership, place.period_mean(channels_kwh), 1)
    return np.minimum.reduceat(sides_kwh, relaxation.side_starts[:-1])


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("sample", SAMPLES)
def test_the_relaxation_covers_every_plan_and_party_up_to_any_year(sample, seed):
    place = sample(seed)
    valuation = Valuation(place)
    relaxation, caps = valuation.sharing.relaxation, highest_shares(valuation)
    years = range(0, place.terms.horizon_years + 1, 5)
    rates = [(relaxation.rates(year), relaxation.limit_rates(year)) for year in years]
    # A surplus that no member may have is in the pools and in nobody's cash.
    is_all_paid = any(
        p.type != "business" and m.demand_kwh.any()
        for p, m in zip(place.parties, place.meters, strict=True)
    )
    for attempt in range(4):
        plan = random_plan(place, attempt)
        paid_eur = settle(valuation, plan).npv_of("incentive")[:, years]
        pools_eur, limit_eur = (rates * pooled_kwh(valuation, plan)).sum(axis=(2, 3, 4)).T
        assert (paid_eur.sum(axis=0) <= pools_eur + 1e-6).all()
        assert (paid_eur <= np.outer(caps, limit_eur) + 1e-6).all()
        if relaxation.is_exact and is_all_paid:
            assert paid_eur.sum(axis=0) == pytest.approx(pools_eur, abs=1e-6)


def test_a_grant_s_lower_threshold_counts_beside_an_old_plant_and_a_battery():
    old = existing_plant([0], earns_premium=True)
    members = [
        producer(100, grant_share=0.2, existing=old, batteries=1),
        consumer(900, type="business"),
        consumer(100),
    ]
    caps = highest_shares(Valuation(one_hour(members)))
    assert caps == pytest.approx([0, 0.9, 0.1 + 0.55 * 0.9])
