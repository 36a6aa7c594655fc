import pytest

from recsize.services.model.community import Allocation, CommunityCosts, Ownership
from tests.builders import community, idle_plan, member, panel_offer, priced, shared_supply


def street(fee=0.05, ownership=None, **options):
    """A roof exports 4 and then 10 kWh. One home draws 2 and 2 kWh, another 6 and 0.

    So 4 kWh are shared in the first step, 1 and 3 to the homes, and 2 in the second.
    """
    free = panel_offer(1, unit_cost_eur=0, unit_upkeep_eur_per_year=0)
    members = [
        member("roof", [0, 0], [4, 10], sell=[0.06, 0.04], panels=free, ownership=ownership),
        member("first", [2, 2], buy=0.30),
        member("second", [6, 0], buy=0.25),
    ]
    incentive = shared_supply(2, fee, consumer_price=0.15, producer_price=0.12)
    place = community(members, weight=1, incentive=incentive, **options)
    return priced(place, idle_plan(place, [1, 0, 0]))


def first_year(settlement):
    return {part: pytest.approx(eur[:, 1]) for part, eur in settlement.supply.parts_eur.items()}


def test_each_member_gains_at_its_own_prices():
    settlement = street()
    assert first_year(settlement) == {
        "purchases_replaced": [0, 0.90, 0.75],
        "fee": [0, -0.15, -0.15],
        "paid_to_community": [0, -0.45, -0.45],
        "paid_by_community": [0.72, 0, 0],
        "sales_replaced": [-0.32, 0, 0],
        "pool": [0, 0.4 * 0.18, 0.6 * 0.18],
    }
    assert settlement.incentive_eur == pytest.approx([0.40, 0.372, 0.258])
    assert settlement.supply.received_kwh == pytest.approx([0, 3, 3])
    assert settlement.supply.delivered_kwh == pytest.approx([6, 0, 0])


def test_a_step_that_loses_money_is_shared_all_the_same():
    lost_eur = 2 * (0.30 - 0.40 - 0.04)
    gained_eur = 0.30 + 3 * 0.25 - 4 * (0.05 + 0.06)
    assert street(fee=[0.05, 0.40]).incentive_eur.sum() == pytest.approx(gained_eur + lost_eur)


def test_the_three_prices_rise_with_buy_prices_and_the_sales_replaced_with_sell_prices():
    settlement = street(buy_escalation=0.1, sell_escalation=-0.5)
    assert settlement.parts_eur["incentive"][:, 2] == pytest.approx(
        [1.1 * 0.72 - 0.16, 1.1 * 0.372, 1.1 * 0.258]
    )


def test_the_allocation_and_the_facilitator_touch_only_the_pool_and_costs_follow_demand():
    settlement = street(
        allocation=Allocation("fixed", weights=(1, 0, 0)),
        facilitator_share=0.5,
        costs=CommunityCosts(setup_eur=100),
    )
    assert settlement.incentive_eur == pytest.approx([0.40 + 0.09, 0.30, 0.15])
    assert settlement.facilitator_eur == pytest.approx(0.09)
    assert settlement.parts_eur["community_costs"][:, 0] == pytest.approx([0, -40, -60])


def test_owners_are_paid_for_the_energy_that_their_host_delivers():
    settlement = street(ownership=Ownership(((0, 0.25), (2, 0.75))))
    assert first_year(settlement)["paid_by_community"] == [0.18, 0, 0.54]
    assert settlement.supply.delivered_kwh == pytest.approx([6, 0, 0])
