import numpy as np
import pytest

from recsize.services.finance.allocation import highest_shares, shares_depend_on_plan
from recsize.services.finance.valuation import Valuation
from recsize.services.model.community import Allocation
from recsize.services.model.flows import meter_flows
from tests.builders import cacer, community, idle_plan, member, priced, random_members
from tests.finance.samples import RULES, mixed_community, random_plan

# The roof exports 4 then 10 kWh. The homes draw 2 and 6, then 2 and 0. So 4 + 2 kWh are shared,
# and the roof alone with either home shares 4.
ROOF = member("roof", [0, 0], [4, 10], panels=1)
HOMES = [member("small", [2, 2]), member("large", [6, 0])]


def full_roofs(members, **options):
    place = community(members, **options)
    return priced(place, idle_plan(place, [m["panels"].most for m in members]))


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (Allocation("demand"), [0, 0.4, 0.6]),
        (Allocation("fixed", weights=(2, 0, 6)), [0.25, 0, 0.75]),
        (Allocation("marginal"), [6 / 10, 2 / 10, 2 / 10]),
        (Allocation("shapley"), [20 / 36, 8 / 36, 8 / 36]),
        (Allocation("core"), [1 / 3, 1 / 3, 1 / 3]),
        (Allocation("split", producers_share=0.4), [0.4, 0.6 * 3 / 6, 0.6 * 3 / 6]),
    ],
    ids=lambda each: getattr(each, "kind", ""),
)
def test_each_rule_by_hand(rule, expected):
    result = full_roofs([ROOF, *HOMES], allocation=rule, weight=100, facilitator_share=0.25)
    assert result.distribution_factor == pytest.approx(expected)
    assert result.incentive_eur == pytest.approx(0.75 * 600 * 0.11822 * np.array(expected))
    assert result.facilitator_eur == pytest.approx(0.25 * 600 * 0.11822)
    assert result.shares.method == "exact"


@pytest.mark.parametrize("rule", ["marginal", "shapley", "core", "split"])
def test_with_nothing_to_share_the_factors_follow_demand(rule):
    assert full_roofs(HOMES, allocation=rule).distribution_factor == pytest.approx([0.4, 0.6])


def test_marginal_shares_are_equal_when_nobody_would_be_missed():
    members = [member("roof", [0], 1, panels=1)] * 2 + [member("home", [1])] * 2
    result = full_roofs(members, allocation="marginal")
    assert result.distribution_factor == pytest.approx([0.25] * 4)


def test_past_twelve_members_shapley_is_sampled_with_its_error():
    members = [ROOF] + [member("home", [0.5, 0.5])] * 12
    shares = full_roofs(members, allocation="shapley").shares
    # With k homes before it the roof adds min(4, k/2) + k/2; k is 0 to 12 alike, of a total of 10.
    expected = np.mean([min(4, k / 2) + k / 2 for k in range(13)]) / 10
    assert shares.method == "sampled"
    assert 0 < shares.standard_error[0] < 0.005
    assert abs(shares.factor[0] - expected) < 3 * shares.standard_error[0]
    assert shares.factor.sum() == pytest.approx(1)


def test_past_twelve_members_the_scarcer_side_leaves_no_group_better_off_alone():
    place = community(random_members(1, 13, rows=24, panels=30), allocation="core", weight=1)
    plan = idle_plan(place, [30, 20, 9] + [0] * 10)
    result = priced(place, plan)
    flows = [meter_flows(place, plan, index) for index in range(13)]
    inside = np.arange(2**13)[:, None] >> np.arange(13) & 1
    alone_kwh = np.minimum(
        inside @ [f.import_kwh for f in flows], inside @ [f.export_kwh for f in flows]
    )
    assert result.shares.method == "scarcer_side"
    assert (inside @ result.incentive_eur >= 0.11822 * alone_kwh.sum(axis=1) - 1e-9).all()
    assert result.incentive_eur.sum() == pytest.approx(0.11822 * alone_kwh[-1].sum())


def surplus_case(home_type):
    """All 100 kWh exported are shared: a premium of 12 €, 45 % of it surplus, and 1 € back."""
    members = [
        member("roof", [0], 100, panels=1),
        member("shop", [150], type="business"),
        member("home", [50], type=home_type),
    ]
    return full_roofs(members, weight=1, incentive=cacer([0.1], transmission_eur_per_kwh=0.01))


def test_the_surplus_is_kept_from_businesses_while_the_premium_lasts():
    result = surplus_case("household")
    assert result.incentive_eur == pytest.approx([0, 0.75 * 7.6, 0.25 * 7.6 + 5.4])
    assert result.distribution_factor == pytest.approx(result.incentive_eur / 13)
    assert result.parts_eur["incentive"][:, 21] == pytest.approx([0, 0.75, 0.25])
    assert result.social_eur == 0


def test_with_only_businesses_to_take_it_the_surplus_goes_to_social_ends():
    result = surplus_case("business")
    assert result.incentive_eur == pytest.approx([0, 0.75 * 7.6, 0.25 * 7.6])
    assert result.social_eur == pytest.approx(5.4)


@pytest.mark.parametrize("rule", RULES)
def test_all_loads_zero(rule):
    members = [member("a", [0, 0], 1, panels=1), member("b", [0, 0])]
    result = full_roofs(members, allocation=Allocation(rule, weights=(1, 1)))
    assert result.distribution_factor == pytest.approx([0.5, 0.5])
    assert np.isfinite(result.npv_by_year_eur).all()


@pytest.mark.parametrize("seed", range(80))
def test_shares_add_up_and_stay_within_their_caps(seed):
    place = mixed_community(seed, count=4, pv_degradation=0)
    valuation = Valuation(place)
    for attempt in range(3):
        result = priced(place, random_plan(place, attempt))
        assert result.incentive_eur.sum() + result.facilitator_eur + result.social_eur == (
            pytest.approx(sum(result.earnings.first_year_eur.values()))
        )
        assert (result.parts_eur["incentive"] >= 0).all()
        pool = (1 - place.terms.facilitator_share) * result.earnings.pools_eur
        below = np.outer(highest_shares(valuation), pool) - result.parts_eur["incentive"]
        assert (below >= -1e-9).all()
        assert shares_depend_on_plan(valuation) or (below <= 1e-9).all()
