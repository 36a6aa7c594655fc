import pytest

from recsize.services.finance.settlement import settle
from recsize.services.sizing.seasonal.bounds import crude_bound_eur
from tests.finance.samples import mixed_community, random_plan


@pytest.mark.parametrize("accounting", ["metered", "published"])
@pytest.mark.parametrize("seed", range(20))
def test_no_plan_beats_the_crude_bound(seed, accounting):
    place = mixed_community(seed, count=2, rules=["demand"], accounting=accounting)
    best_eur = max(settle(place, random_plan(place, attempt)).npv_eur for attempt in range(8))
    assert crude_bound_eur(place) >= best_eur - 1e-6
