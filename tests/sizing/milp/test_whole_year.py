import pytest

from recsize.services.intake.prepare import prepare
from recsize.services.monitor import Monitor
from recsize.services.schema.limits import MAX_MILP_MEMBERS
from tests.sizing.milp.checks import optimum_eur
from tests.specs import Files, check, faults, round_spec, steady, study


def roof_and_neighbour(**solver):
    roof, neighbour = steady("roof", roof_area_m2=6), steady("neighbour", 2.0)
    return round_spec(roof, neighbour, solver={"method": "milp", **solver})


# In ten years a panel makes 14,600 kWh. The first saves 0.30 € on each, the next two earn 0.05 €
# and 0.10 € for sharing, and a fourth would earn 730 € for its 1,000 €.
BY_HAND_EUR = 14_600 * (0.30 + 2 * 0.15) - 3 * 1000


def test_a_whole_year_against_a_hand_calculation():
    result = study(roof_and_neighbour()).result
    assert [member.panels for member in result.members] == [3, 0]
    assert result.community.npv_eur == pytest.approx(BY_HAND_EUR)
    assert (result.solver.method, result.solver.status) == ("milp", "optimal")


def test_the_model_finds_it_with_no_start():
    place = prepare(check(roof_and_neighbour()).spec, Files(), Monitor()).community
    assert optimum_eur(place) == pytest.approx((BY_HAND_EUR, BY_HAND_EUR))


def test_with_no_time_there_is_still_a_plan_and_a_true_bound():
    result = study(roof_and_neighbour(time_limit_s=1e-6)).result
    assert result.solver.status == "time_limit"
    assert result.community.npv_eur <= BY_HAND_EUR + 0.01 < result.solver.upper_bound_eur


def test_a_larger_community_is_refused_with_the_limit_and_the_cure():
    load = {"kind": "bills", "annual_kwh": 2700}
    members = [{"id": f"m{n}", "load": load} for n in range(MAX_MILP_MEMBERS + 1)]
    check(round_spec(*members[1:], solver={"method": "milp"}))
    detail = faults(round_spec(*members, solver={"method": "milp"}))["/solver/method"]
    assert f"at most {MAX_MILP_MEMBERS} members" in detail
    assert '"full_year"' in detail
