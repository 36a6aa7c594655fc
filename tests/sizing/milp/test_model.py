"""The model by itself, against enumeration through `settle`."""

import pytest

from tests.finance.samples import mixed_community, owned_community
from tests.sizing.milp.checks import best_of_all_sizes_eur, is_exact, optimum_eur


def assert_optimum(place, best_eur):
    npv_eur, bound_eur = optimum_eur(place)
    assert npv_eur <= best_eur + 1e-3
    assert bound_eur >= best_eur - 1e-3
    if is_exact(place):
        assert (npv_eur, bound_eur) == pytest.approx((best_eur, best_eur), abs=1e-3)


@pytest.mark.parametrize("sample", [mixed_community, owned_community])
@pytest.mark.parametrize("seed", range(30))
def test_every_option_against_all_sizes(sample, seed):
    place = sample(seed, most_batteries=0, rules=["demand", "fixed"])
    assert_optimum(place, best_of_all_sizes_eur(place))
