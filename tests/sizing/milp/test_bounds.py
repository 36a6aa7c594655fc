import pytest

from recsize.services.finance.valuation import Valuation
from recsize.services.sizing.incumbent import crude_bound_eur
from tests.builders import priced
from tests.finance.samples import mixed_community, random_plan


@pytest.mark.parametrize("accounting", ["metered", "published"])
@pytest.mark.parametrize("seed", range(20))
def test_no_plan_beats_the_crude_bound(seed, accounting):
    place = mixed_community(seed, count=2, rules=["demand"], accounting=accounting)
    best_eur = max(priced(place, random_plan(place, attempt)).npv_eur for attempt in range(8))
    assert crude_bound_eur(Valuation(place)) >= best_eur - 1e-6
