import copy
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from recsize.services.errors import InvalidSpecError
from recsize.services.example import example_spec
from recsize.services.intake.findings import MAX_FAULTS
from tests.specs import NEW_YEAR, ROSETO, check, faults, flat, series, uploaded

NAN, INFINITY = float("nan"), float("inf")


def spec_with(pointer, value):
    """A valid spec with every kind of part, changed at one place."""
    spec = example_spec()
    spec["members"][0]["load"] = series([1.0] * 24)
    spec["members"][1]["existing_plant"] = {"kind": "pv", "kw": 3}
    spec["members"][2]["load"] = {
        "kind": "bills",
        "monthly_band_kwh": [{"f1": 1, "f2": 1, "f3": 1} for _ in range(12)],
    }
    spec["tariff"] = {"buy": {"kind": "bands", "f1": 0.31, "f2": 0.32, "f3": 0.28}}
    spec["incentive"] = {"kind": "cacer", "region": "Puglia", "zonal_price": flat(0.1)}
    spec["allocation"] = {"kind": "fixed", "weights": {"bakery": 1, "school": 1}}
    *parents, last = (int(step) if step.isdigit() else step for step in pointer.split("/")[1:])
    holder = spec
    for step in parents:
        holder = holder[step] if isinstance(step, int) else holder.setdefault(step, {})
    holder[last] = value
    return spec


@pytest.mark.parametrize(
    ("pointer", "value", "words"),
    [
        ("/finance/discount_rate", 4, "write 0.04"),
        ("/finance/discount_rate", 1, "write 0.01"),
        ("/finance/discount_rate", NAN, "finite number"),
        ("/finance/discount_rate", "NaN", "finite number"),
        ("/finance/discount_rate", INFINITY, "finite number"),
        ("/finance/discount_rate", 10**400, "finite number"),
        ("/finance/discount_rate", True, "not true"),
        ("/finance/discount_rate", "0,04", "decimal point"),
        ("/finance/discount_rate", None, "not null"),
        ("/finance/horizon_years", 51, "limit is 50"),
        ("/finance/horizon_years", 2.5, "whole number"),
        ("/finance/horizon_years", True, "whole number"),
        ("/finance/horizon_years", NAN, "whole number"),
        ("/finance/require_payback", 1, "true or false"),
        ("/finance/discount", 0.04, 'Did you mean "discount_rate"?'),
        ("/finance/zzz", 1, '"horizon_years"'),
        ("/pv/losses", 14, "write 0.14"),
        ("/pv/degradation_per_year", 0.5, "write 0.005"),
        ("/battery/charge_efficiency", 90, "write 0.9"),
        ("/tariff/buy/f1", 195, "for 195 €/MWh write 0.195"),
        ("/tariff/buy", 0.2, '"flat"'),
        ("/tariff/buy/kind", "band", 'Did you mean "bands"?'),
        ("/tariff/buy/kind", ["flat"], "not a list"),
        ("/incentive/transmission_eur_per_kwh", 11.9, "write 0.0119"),
        ("/incentive/region", "valle daosta", 'Did you mean "Valle d\'Aosta"?'),
        ("/incentive/zonal_price/eur_per_kwh", 109, "€/kWh"),
        ("/incentive/rules/years", 0, "at least 1"),
        ("/allocation/weights/bakery", -1, "at least 0"),
        ("/name", "a\0b", "NUL"),
        ("/name", "a\ud800", "surrogate"),
        ("/name", "x" * 201, "200 characters"),
        ("/site/timezone", "Rome", 'Did you mean "Europe/Rome"?'),
        ("/site/timezone", "../../etc/passwd", "IANA"),
        ("/site/country", "Italy", "two-letter"),
        ("/site/lat", 41, 'Did you mean "latitude"?'),
        ("/members", [], "at least 1"),
        ("/members", {"id": "a"}, "a list"),
        ("/members/1", "school", "JSON object"),
        ("/members/1/id", 7, "text"),
        ("/members/1/id", "", "empty"),
        ("/members/1/roof_area", 9, 'Did you mean "roof_area_m2"?'),
        ("/members/1/kind", "load", "Unknown field"),
        ("/members/1/panels", 2501, "limit is 2,500"),
        ("/members/1/max_batteries", 201, "limit is 200"),
        ("/members/1/existing_plant/kw", 0, "above 0"),
        ("/members/1/load/bills", 1, "Unknown field"),
        ("/members/1/load/profile", "houshold", 'Did you mean "household"?'),
        ("/members/1/load/monthly_kwh", [1] * 11, "at least 12"),
        ("/members/2/load/monthly_band_kwh/3/f2", -1, "at least 0"),
        ("/members/0/load/start", "2025-01-01T00:00:00", "offset"),
        ("/members/0/load/start", 1735686000, "RFC 3339"),
        ("/members/0/load/start", "0001-01-01T00:00:00+01:00", "1980"),
        ("/members/0/load/step_minutes", 7, "divide an hour"),
        ("/members/0/load/values", [], "one or more"),
        ("/members/0/load/values", [1] * 90_000, "limit is 10 years"),
        ("/members/0/load/values/5", NAN, "null for a missing"),
        ("/members/0/load/values/5", "NaN", "null for a missing"),
        ("/members/0/load/values/5", "0.5", "no quotes"),
        ("/members/0/load/values/5", True, "not true"),
        ("/members/0/load/values/5", 10**400, "this large"),
        ("/members/0/load/values/5", [1], "not a list"),
        ("/weather/temperature_c/0", 280, "limit is 50"),
        ("/solver/time_limit_s", 3601, "limit is 3,600"),
        ("/solver/method", "fullyear", 'Did you mean "full_year"?'),
        ("/webhook_url", "ftp://127.0.0.1/hook", "http or https"),
        ("/webhook_url", "http://127.0.0.1/a\nb", "http or https"),
        ("/webhook_url", "http://127.0.0.1:port/", "http or https"),
    ],
    ids=lambda value: ascii(value)[:40],
)
def test_one_bad_field_is_one_fault_with_its_pointer_and_cure(pointer, value, words):
    found = faults(spec_with(pointer, value))
    assert list(found) == [pointer]
    assert words in found[pointer]


def test_a_number_too_large_for_a_float_is_not_taken_as_infinity():
    body = json.dumps(spec_with("/members/0/load/values/2", 12345)).replace("12345", "1e999")
    assert list(faults(body.encode())) == ["/members/0/load/values/2"]


def test_a_whole_number_may_be_written_with_a_decimal_point():
    assert check(spec_with("/finance/horizon_years", 20.0)).spec.finance.horizon_years == 20


def test_a_missing_field_or_kind_is_pointed_at():
    found = faults({"site": ROSETO, "members": [{"load": {"annual_kwh": 1}}]})
    assert set(found) == {"/members/0/id", "/members/0/load/kind"}
    assert '"bills"' in found["/members/0/load/kind"]


def test_slashes_in_a_name_are_escaped_in_its_pointer():
    weights = {"a/b~c": "x", "": 1}
    spec = spec_with("/allocation/weights", weights)
    assert set(faults(spec)) == {"/allocation/weights/a~1b~0c", "/allocation/weights/"}


def test_faults_of_fields_between_fields_and_in_series_all_come_together():
    spec = {
        "members": [
            {"id": "a", "tilt_deg": 120, "load": uploaded("lost")},
            {"id": "a", "grant_share": 0.4, "tax_deduction_share": 0.5, "colour": "red"},
            {"id": 3, "load": series([1.0] * 30 + [-1.0])},
        ],
        "battery": {"capacity_kwh": 3, "life_years": 0},
        "finance": {"discount_rate": 4, "max_payback_years": 30},
    }
    assert set(faults(spec)) == {
        "/site",
        "/members/0/tilt_deg",
        "/members/0/load/file_ids/0",
        "/members/1/id",
        "/members/1/colour",
        "/members/1/tax_deduction_share",
        "/members/2/id",
        "/members/2/load",
        "/battery/life_years",
        "/battery/max_soc_kwh",
        "/finance/discount_rate",
        "/finance/max_payback_years",
    }


def test_a_default_standing_in_for_a_faulty_field_causes_no_fault_of_its_own():
    spec = {
        "weather": {"kind": "sunny"},
        "members": [{"id": "a", "load": {"kind": "bills", "anual_kwh": 1}}],
        "battery": {"capacity_kwh": "10", "max_soc_kwh": 9},
        "finance": {"horizon_years": "40", "max_payback_years": 30},
    }
    assert set(faults(spec)) == {
        "/weather/kind",
        "/members/0/load/anual_kwh",
        "/battery/capacity_kwh",
        "/finance/horizon_years",
    }


def test_thousands_of_bad_values_make_a_short_list_that_counts_them():
    load = {"kind": "series", "start": NEW_YEAR, "values": ["1,5"] * 8760}
    found = faults(spec_with("/members/0/load", load))
    assert list(found) == [f"/members/0/load/values/{index}" for index in range(5)]
    assert "8,760 such values" in found["/members/0/load/values/0"]


def test_the_list_of_faults_is_bounded_and_says_how_many_are_left_out():
    members = [{"id": f"m{index}", "tilt_deg": -1} for index in range(1000)]
    found = faults({"site": ROSETO, "members": members})
    assert len(found) == MAX_FAULTS + 1
    assert "800 more" in found[""]


def test_the_member_limit_is_exact():
    members = [{"id": f"m{index}"} for index in range(5001)]
    assert "5,000" in faults({"site": ROSETO, "members": members})["/members"]
    assert len(check({"site": ROSETO, "members": members[:-1]}).spec.members) == 5000


def places(node):
    """Each holder and key under `node`; of a list, only the first few."""
    keys = list(node) if isinstance(node, dict) else range(min(len(node), 3))
    for key in keys:
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


ANY_JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(st.characters(), max_size=5)
    | st.sampled_from(["series", "file", "bills", "flat", "fixed", "yield", "\ud800", NEW_YEAR]),
    lambda inner: (
        st.lists(inner, max_size=4)
        | st.dictionaries(st.sampled_from(["kind", "id", "values", "0", "[key]", ""]), inner)
    ),
    max_leaves=4,
)
FILLED_IN = check(spec_with("/year", 2025)).spec.model_dump(mode="json")


@settings(max_examples=150)
@given(st.data())
def test_any_damage_gives_a_storable_spec_or_faults_that_point_into_the_body(data):
    spec = copy.deepcopy(FILLED_IN)
    everywhere = list(places(spec))
    for number in data.draw(st.sets(st.integers(0, len(everywhere) - 1), min_size=1, max_size=4)):
        holder, key = everywhere[number]
        holder[key] = data.draw(ANY_JSON)
    try:
        checked = check(spec).spec
    except InvalidSpecError as refusal:
        listed = refusal.faults
    else:
        assert check(checked.model_dump_json().encode()).spec == checked
        return
    for fault in listed:
        assert b"\0" not in (fault.pointer + fault.detail).encode()
        holder = spec
        for step in fault.pointer.split("/")[1:-1]:
            holder = holder[int(step) if isinstance(holder, list) else step]
