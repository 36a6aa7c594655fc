"""Faults and warnings about who pays, what is built, and Italy's rules."""

import pytest

from recsize.services.errors import InvalidSpecError
from recsize.services.intake.prepare import prepare
from recsize.services.monitor import Monitor
from tests.specs import MIDDAY, ROSETO, Files, check, faults, flat, series, warned

LIST = [{"kw": 3, "eur": 5700}, {"kw": 6, "eur": 9300}]
ROOF = {"id": "east", "area_m2": 20}
LOAN = {"rate": 0.05, "years": 10}
SUN = {"kind": "yield", "kwh_per_kwp": series(MIDDAY)}
PUMP = {"kind": "heat_pump", "annual_heat_kwh": 9000}
TURBINE = {"id": "turbine", "unit_kw": 1, "generation": series(MIDDAY), "cost_eur": 3000}
TWO_DAYS = series([1.0] * 48)


def small(member=None, town=None, **fields):
    members = [{"id": "a", **(member or {})}, {"id": "town", **(town or {})}]
    return {"site": ROSETO, "members": members} | fields


def owned(**owners):
    return {"roof_area_m2": 20, "ownership": {"owners": owners}}


def cacer(**fields):
    return {"kind": "cacer", "region": "Puglia", "zonal_price": flat(0.1)} | fields


def running(**fields):
    return {"existing_plant": {"kind": "pv", "kw": 3, "earns_premium": True} | fields}


def points(*pairs):
    return {"price_list": [{"kw": kw, "eur": eur} for kw, eur in pairs]}


A = "/members/0"
FAULTS = [
    (small(owned(twon=1)), f"{A}/ownership/owners/twon", 'Did you mean "town"?'),
    (small(owned(a=0.5, town=0.4)), f"{A}/ownership/owners", "add up to 0.9"),
    (small(owned(town=0)), f"{A}/ownership/owners", "add up to 0"),
    (small(owned(town=100)), f"{A}/ownership/owners/town", "write 1"),
    (small({"loan": LOAN | {"years": 26}}), f"{A}/loan/years", "at most 25"),
    (small({"loan": LOAN | {"rate": 5}}), f"{A}/loan/rate", "write 0.05"),
    (small({"roofs": [ROOF], "roof_area_m2": 9}), f"{A}/roof_area_m2", "each roof's area_m2"),
    (small({"roofs": [ROOF], "panels": 0}), f"{A}/panels", "beside roofs"),
    (small({"roofs": [ROOF, ROOF]}), f"{A}/roofs/1/id", "unique"),
    (small({"roofs": [{"id": "east"}]}), f"{A}/roofs/0/area_m2", "or pin"),
    (small({"roofs": [ROOF | {"area_m2": 7000}]}), f"{A}/roofs", "2,500"),
    (
        small({"roofs": [ROOF | {"id": n} for n in "abcdef"], "generators": [TURBINE]}),
        f"{A}/generators",
        "limit is 6",
    ),
    (
        small({"roofs": [ROOF | {"kwh_per_kwp": series(800 * MIDDAY)}]}),
        f"{A}/roofs/0/kwh_per_kwp",
        "one kW",
    ),
    (
        small({"generators": [TURBINE | {"generation": TWO_DAYS}]}),
        f"{A}/generators/0/generation",
        "90%",
    ),
    (small({"panels": 10, "max_pv_kw": 4}), f"{A}/max_pv_kw", "pin fewer"),
    (small({"panels": 6}, pv={"price_list": LIST}), f"{A}/panels", "at least 7"),
    (
        small({"roofs": [ROOF, {"id": "b", "panels": 1}]}, pv={"min_kw": 1}),
        f"{A}/roofs/1/panels",
        "at least 3",
    ),
    (small(pv=points((3, 1900), (6, 1550))), "/pv/price_list/1/eur", "whole plant's price"),
    (small({"pv": points((6, 9300), (3, 5700))}), f"{A}/pv/price_list/1/kw", "rising"),
    (small(pv={"price_list": LIST, "cost_eur_per_kw": 900}), "/pv/cost_eur_per_kw", "either"),
    (
        small({"pv": {"fixed_cost_eur": 500}}, pv={"price_list": LIST}),
        f"{A}/pv/fixed_cost_eur",
        "cost_eur_per_kw too",
    ),
    (small({"added_loads": [PUMP]}, weather=SUN), f"{A}/added_loads/0", "temperature"),
    (small({"load": TWO_DAYS | {"annual_kwh": 40}}), f"{A}/load/annual_kwh", "48 kWh"),
    (
        small(tariff={"buy": series([0.3] * 48) | {"annual_kwh": 1}}),
        "/tariff/buy/annual_kwh",
        "Only a load",
    ),
    (small(tariff={"sell": {"kind": "ritiro_dedicato"}}), "/tariff/sell/zonal_price", "Give"),
    (small(running(started_on="2024-01-01"), incentive=cacer()), "/incentive/starts_on", "start"),
    (small(site=ROSETO | {"region": "Lazio"}, incentive=cacer()), "/incentive/region", "Lazio"),
    (small({"loan": LOAN}, solver={"method": "published"}), f"{A}/loan", "full_year"),
    (
        small({"export_limit_kw": 0}, solver={"method": "published"}),
        f"{A}/export_limit_kw",
        "paper",
    ),
    (small({"max_panels": 8}), f"{A}/max_panels", 'Did you mean "max_pv_kw"?'),
    (small({"min_panels": 8}), f"{A}/min_panels", "Remove it"),
    (small({"max_kw": 8}), f"{A}/max_kw", 'Did you mean "max_pv_kw"?'),
    (small({"min_batteries": 1}), f"{A}/min_batteries", "Remove it"),
    (small({"panel": 8}), f"{A}/panel", 'Did you mean "panels"?'),
    (small({"roofs": [ROOF | {"max_panels": 8}]}), f"{A}/roofs/0/max_panels", '"area_m2"?'),
]


@pytest.mark.parametrize(("spec", "pointer", "words"), FAULTS, ids=[each[1] for each in FAULTS])
def test_a_fault_names_its_field_and_the_cure(spec, pointer, words):
    found = faults(spec)
    assert list(found) == [pointer]
    assert words in found[pointer]


def test_defaults_sent_as_values_conflict_with_nothing():
    member = {"roofs": [ROOF], "roof_area_m2": 0, "tilt_deg": 30, "panels": None}
    pv = {"price_list": LIST, "cost_eur_per_kw": 1200, "fixed_cost_eur": 0}
    assert check(small(member, pv=pv)).spec.pv.fewest_panels == 7
    unused = {"roofs": [], "generators": [], "sales_tax_rate": 0, "loan": None}
    assert check(small(unused, solver={"method": "published"}, community_costs={})).spec.year


def test_a_heat_pump_needs_a_cold_day():
    warm = {"kind": "plane", "irradiance_w_m2": series(800 * MIDDAY), "temperature_c": series(20)}
    spec = check(small({"added_loads": [PUMP]}, weather=warm)).spec
    with pytest.raises(InvalidSpecError) as refusal:
        prepare(spec, Files(), Monitor())
    assert [fault.pointer for fault in refusal.value.faults] == [f"{A}/added_loads/0"]


DEDUCTS = {"tax_deduction_share": 0.36}
GRANTED = {"grant_share": 0.4, "roof_area_m2": 20}
FROM_2027 = cacer(starts_on="2027-01-01", founded_on="2025-01-01")
# Each code, with the member that it names, a spec that earns it and a near one that does not.
CAUTIONS = [
    ("cost_implausible", None, *(small(pv={"cost_eur_per_kw": eur}) for eur in (1.5, 1500))),
    ("cost_implausible", "a", *(small({"pv": points((6, eur))}) for eur in (9.3, 9300))),
    ("cost_implausible", None, *(small(battery={"cost_eur_per_kwh": e}) for e in (3250, 650))),
    ("cost_implausible", "a", *(small({"pv": points((6, eur))}) for eur in (1550, 4000))),
    ("cost_implausible", None, *(small(pv={"inverter_eur_per_kw": eur}) for eur in (1500, 120))),
    (
        "cost_implausible",
        "a",
        *(small({"generators": [TURBINE | {"unit_kw": kw}]}) for kw in (1000, 1)),
    ),
    ("price_like_bill_average", None, *(small(tariff={"buy": flat(e)}) for e in (0.38, 0.3))),
    ("terms_unused", "a", *(small(owned(town=1) | {"roof_area_m2": m2}) for m2 in (0, 9))),
    (
        "terms_unused",
        "a",
        small(owned(town=1) | {"loan": LOAN}),
        small(owned(town=1), {"loan": LOAN}),
    ),
    (
        "onsite_above_buy",
        "a",
        *(
            small(
                {"ownership": {"owners": {"town": 1}, "onsite_eur_per_kwh": eur}},
                tariff={"buy": flat(0.25)},
            )
            for eur in (0.3, 0.25)
        ),
    ),
    ("deduction_on_other_roof", "town", *(small(owned(**{n: 1}), DEDUCTS) for n in ("town", "a"))),
    ("deduction_unlimited", "a", *(small(DEDUCTS | {"panels": count}) for count in (47, 46))),
    (
        "grant_unlimited",
        "a",
        *(small(GRANTED, incentive=cacer(), pv={"cost_eur_per_kw": eur}) for eur in (1600, 1000)),
    ),
    (
        "output_above_rating",
        "a",
        *(small({"generators": [TURBINE | {"unit_kw": kw}]}) for kw in (0.5, 1)),
    ),
    (
        "annual_kwh_differs",
        "a",
        *(small({"load": series(1) | {"annual_kwh": kwh}}) for kwh in (9500, 8800)),
    ),
    (
        "annual_kwh_differs",
        "a",
        *(small({"load": TWO_DAYS | {"annual_kwh": kwh}}) for kwh in (90, 5000)),
    ),
    (
        "start_after_deadline",
        None,
        *(small(incentive=cacer(starts_on=day)) for day in ("2028-01-01", "2027-12-31")),
    ),
    (
        "plant_before_community",
        None,
        *(small(incentive=FROM_2027 | {"founded_on": day}) for day in ("2027-01-02", "2027-01-01")),
    ),
    (
        "plant_before_community",
        "a",
        *(small(running(started_on=d), incentive=FROM_2027) for d in ("2024-12-31", "2025-01-01")),
    ),
    (
        "premium_term_assumed",
        "a",
        *(small(running(started_on=day), incentive=FROM_2027) for day in (None, "2025-01-01")),
    ),
    (
        "substations_differ",
        None,
        *(small({"substation": "A1"}, {"substation": s}, incentive=cacer()) for s in ("A2", "a1")),
    ),
    (
        "zonal_price_differs",
        None,
        *(small(incentive=cacer(), tariff={"sell": flat(eur)}) for eur in (0.04, 0.09)),
    ),
    (
        "zonal_price_differs",
        None,
        *(
            small(
                incentive=cacer(zonal_price_escalation=r), finance={"sell_price_escalation": 0.02}
            )
            for r in (None, 0.02)
        ),
    ),
    (
        "type_assumed",
        "town",
        *(small(owned(town=1), town, incentive=cacer()) for town in ({}, {"type": "public_body"})),
    ),
]


@pytest.mark.parametrize(
    ("code", "member_id", "odd", "usual"), CAUTIONS, ids=[each[0] for each in CAUTIONS]
)
def test_a_warning_has_its_cause(code, member_id, odd, usual):
    assert list(warned(check(odd), code)) == [member_id]
    assert not warned(check(usual), code)
