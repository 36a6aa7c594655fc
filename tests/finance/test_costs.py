import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from recsize.services.finance.costs import battery_costs, panel_costs, piece_for
from tests.builders import battery_offer, cacer, community, member, panel_offer


def cash(costs, count, owner, **options):
    return piece_for(costs(community([owner], **options), owner), count).cash_flow_eur(count)


def with_panels(offer, **fields):
    return member("a", [1.0], panels=offer, **fields)


def test_a_battery_is_bought_three_times_and_most_of_the_last_comes_back():
    expected = np.full(26, -250.0)
    expected[0] = -2500
    expected[[12, 24]] -= 2500
    expected[25] += 2500 * 11 / 12
    assert cash(battery_costs, 2, member("a", [1.0], batteries=3)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"horizon_years": 4}, [-100, -1, -1, -1, -1]),
        ({"horizon_years": 3}, [-100, -1, -1, 24]),
        ({"horizon_years": 3, "residual_value": False}, [-100, -1, -1, -1]),
        ({"horizon_years": 5}, [-100, -1, -1, -1, -101, 74]),
        ({"horizon_years": 5, "accounting": "published"}, [-101, -1, -1, -1, -1, -1]),
    ],
)
def test_replacement_and_residual_value_of_panels(options, expected):
    offer = panel_offer(1, unit_cost_eur=100, unit_upkeep_eur_per_year=1, life_years=4)
    assert cash(panel_costs, 1, with_panels(offer), **options) == pytest.approx(expected)


def test_as_published_a_battery_is_replaced_once():
    expected = np.full(26, -125.0)
    expected[[0, 12]] -= 1250
    owner = member("a", [1.0], batteries=1)
    assert cash(battery_costs, 1, owner, accounting="published") == pytest.approx(expected)


def test_a_grant_pays_part_of_the_first_purchase_only():
    offer = battery_offer(
        5, unit_cost_eur=100, fixed_cost_eur=50, unit_upkeep_eur_per_year=0, life_years=2
    )
    owner = member("a", [1.0], batteries=offer, grant_share=0.4)
    assert cash(battery_costs, 2, owner, horizon_years=4) == pytest.approx([-150, 0, -250, 0, 0])
    assert battery_costs(community([owner]), owner)[-1].outlay_eur(2) == pytest.approx(150)


@pytest.mark.parametrize("horizon", [4, 12])
def test_the_deduction_comes_in_ten_parts_within_the_horizon(horizon):
    offer = panel_offer(2, unit_cost_eur=500, fixed_cost_eur=1000, unit_upkeep_eur_per_year=0)
    owner = with_panels(offer, tax_deduction_share=0.5)
    flow = cash(panel_costs, 2, owner, horizon_years=horizon, residual_value=False)
    assert flow == pytest.approx(([-2000] + [100] * 10 + [0, 0])[: horizon + 1])


@pytest.mark.parametrize(
    ("panels", "fee_eur"), [(0, 0), (30, 0), (31, 15), (200, 15), (201, 15.1), (500, 45)]
)
def test_the_yearly_fee_of_gse(panels, fee_eur):
    """30 × 0.1 is a hair above 3 in floating point."""
    owner = with_panels(panel_offer(500, unit_upkeep_eur_per_year=0))
    flow = cash(panel_costs, panels, owner, incentive=cacer([0.1]), panel_kw=0.1)
    assert flow[0] == pytest.approx(-516 * panels)
    assert flow[1:] == pytest.approx([-fee_eur] * 25)


@given(
    fewest=st.integers(0, 60),
    most=st.integers(0, 60),
    pinned=st.booleans(),
    fixed_cost_eur=st.sampled_from([0, 800]),
)
def test_the_pieces_cover_exactly_the_counts_on_offer(fewest, most, pinned, fixed_cost_eur):
    offer = panel_offer(
        most, fewest=most if pinned else fewest, pinned=pinned, fixed_cost_eur=fixed_cost_eur
    )
    owner = with_panels(offer)
    pieces = panel_costs(community([owner], incentive=cacer([0.1])), owner)
    counts = [count for piece in pieces for count in range(piece.first, piece.last + 1)]
    assert counts == ([most] if pinned else [0, *range(max(fewest, 1), most + 1)])
    assert counts[0] > 0 or not pieces[0].cash_flow_eur(0).any()


def test_a_count_that_is_not_on_offer_is_not_priced():
    with pytest.raises(ValueError, match="3 is not on offer"):
        cash(panel_costs, 3, with_panels(panel_offer(10, fewest=4)))
