import numpy as np
import pytest

from recsize.services.finance.flows import member_flows
from recsize.services.finance.incentives import highest_rates, rates_depend_on_plan
from recsize.services.finance.settlement import settle
from tests.builders import PAPER_INCENTIVE, cacer, community, existing_plant, idle_plan, member
from tests.finance.samples import mixed_community, random_plan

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
    return settle(place, idle_plan(place, [m.panels.most for m in members])).earnings


def test_shared_energy_is_the_smaller_side_of_each_hour():
    place = community(
        [member("a", [1, 1, 1], [0, 3, 9], panels=1), member("b", [4, 4, 4])], weight=10
    )
    earnings = settle(place, idle_plan(place, [1, 0])).earnings
    assert earnings.shared_kwh == pytest.approx(10 * (0 + 2 + 4))
    assert earnings.premium_eur == pytest.approx(6.6)
    assert earnings.refund_eur == pytest.approx(0.4932)
    assert earnings.surplus_eur == 0


def test_plants_built_together_share_pro_rata_at_their_own_tiers():
    earnings = earned([producer(100), producer(300), consumer(200)])
    assert earnings.premium_eur == pytest.approx(50 * 0.12 + 150 * 0.11)
    assert earnings.rates.premium_eur_per_kwh == pytest.approx([0.1125])


def test_the_oldest_plant_shares_first():
    old = member("old", [0.0], existing=existing_plant([150], kw=700, earns_premium=True))
    assert earned([producer(100), old, consumer(200)]).premium_eur == pytest.approx(15 + 6)


@pytest.mark.parametrize(("incentive", "rate"), [(CACER, 0.12), (PAPER_INCENTIVE, 0.11)])
@pytest.mark.parametrize(("demand_kwh", "paid_kwh"), [(100, 0), (200, 50), (900, 100)])
def test_a_plant_without_the_right_earns_the_refund_only(incentive, rate, demand_kwh, paid_kwh):
    old = member("old", [0.0], existing=existing_plant([150]))
    earnings = earned([producer(100), old, consumer(demand_kwh)], incentive)
    assert earnings.premium_eur == pytest.approx(paid_kwh * rate)
    assert earnings.refund_eur == pytest.approx(
        min(demand_kwh, 250) * incentive.transmission_eur_per_kwh
    )


def test_new_panels_beside_an_old_plant_earn_on_the_export_they_add():
    owner = member("owner", [4.0], 1.0, panels=5, existing=existing_plant([10]))
    earnings = earned([owner, consumer(100)])
    assert earnings.shared_kwh == pytest.approx(11)
    assert earnings.premium_eur == pytest.approx(5 * 0.12)


def test_the_cut_falls_on_the_businesses_part_of_the_imports():
    buyers = [consumer(50, type="business"), consumer(100), consumer(50, type="public_body")]
    earnings = earned([producer(100, grant_share=0.4), *buyers])
    assert earnings.premium_eur == pytest.approx(0.12 * (75 + 25 * 0.5))
    assert earnings.refund_eur == pytest.approx(1)


@pytest.mark.parametrize(
    ("grant_share", "demand_kwh", "surplus_eur"),
    [(0, 50, 0), (0, 80, 0.25 * 9.6), (0.1, 50, 0.05 * 6), (0, 500, 0.45 * 12)],
)
def test_the_surplus_above_the_threshold(grant_share, demand_kwh, surplus_eur):
    earnings = earned([producer(100, grant_share=grant_share), consumer(demand_kwh)])
    assert earnings.surplus_eur == pytest.approx(surplus_eur)


@pytest.mark.parametrize(
    ("members", "highest", "depends"),
    [
        ([producer(200), consumer(9)], 0.12, False),
        ([producer(201), consumer(9)], 0.12, True),
        ([producer(9, grant_share=0.4), consumer(9)], 0.12, False),
        ([producer(9, grant_share=0.4), consumer(9, type="business")], 0.06, False),
        ([producer(9, grant_share=0.5), consumer(9)], 0, False),
        ([producer(9, existing=existing_plant([3])), consumer(12)], 0.09, True),
        ([consumer(9)], 0, False),
    ],
)
def test_the_highest_rate_is_no_higher_than_it_must_be(members, highest, depends):
    assert highest_rates(one_hour(members)).premium_eur_per_kwh == pytest.approx([highest])
    assert rates_depend_on_plan(one_hour(members)) is depends


@pytest.mark.parametrize("seed", range(60))
def test_no_plan_earns_above_the_highest_rates(seed):
    place = mixed_community(seed, count=4, rules=["demand"])
    for attempt in range(5):
        plan = random_plan(place, attempt)
        own = settle(place, plan).rates.premium_eur_per_kwh
        flows = [member_flows(place, plan, index) for index in range(4)]
        shares = (
            np.minimum(sum(f.import_kwh for f in flows), sum(f.export_kwh for f in flows)) > 1e-9
        )
        below = (highest_rates(place).premium_eur_per_kwh - own)[shares]
        assert (below >= -1e-9).all()
        assert rates_depend_on_plan(place) or (below <= 1e-9).all()
