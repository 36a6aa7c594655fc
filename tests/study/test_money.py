"""Whole studies against figures worked by hand.

In `round_spec` a panel makes 1,460 kWh a year. That is worth 438 € if used and 73 € if sold, and
146 € more if shared. Over its ten years the first panel gains 3,380 €, a shared one 1,190 €, and
one that is only sold loses 270 €.
"""

import numpy as np
import pytest

from tests.specs import (
    MIDDAY,
    Files,
    flat,
    round_spec,
    series,
    steady,
    study,
    table,
    uploaded,
    warned,
)

approx = pytest.approx


def pair(roof=None, neighbour_kwh=3, **fields):
    """A roof for ten panels that uses 1 kWh an hour, and a neighbour with none."""
    members = steady("roof", **{"roof_area_m2": 10, **(roof or {})}), steady("flat", neighbour_kwh)
    return study(round_spec(*members, **fields)).result


def test_every_figure_of_a_small_community():
    result = pair()
    roof, flat = result.members
    assert (roof.panels, roof.pv_kw, roof.investment_eur, roof.payback_year) == (4, 4, 4000, 6)
    assert roof.cash_flow_by_year_eur == approx([-4000] + [438 + 3 * 73 + 438 / 4] * 10)
    assert (roof.npv_eur, roof.standalone_npv_eur) == approx((3665, 3380))
    assert (1 - (1 + roof.irr) ** -10) / roof.irr * 766.5 == approx(4000)
    assert (roof.bill_before_eur, roof.bill_after_eur) == approx((2628, 2628 - 766.5))
    assert (roof.demand_kwh, roof.generation_kwh) == approx((8760, 5840))
    assert (roof.self_consumed_kwh, roof.imported_kwh, roof.exported_kwh) == (1460, 7300, 4380)
    assert (roof.monthly.generation_kwh[0], roof.monthly.exported_kwh[1]) == (31 * 16, 28 * 12)
    assert (flat.npv_eur, flat.distribution_factor, flat.incentive_eur) == approx(
        (3285, 0.75, 328.5)
    )
    assert (flat.payback_year, flat.irr, flat.measured_fraction) == (0, None, 1)
    community = result.community
    assert (community.npv_eur, community.full_year_npv_eur) == approx((6950, 6950))
    assert (community.shared_kwh, community.incentive_eur) == approx((4380, 438))
    assert (community.cacer_surplus_eur, result.solver.status) == (None, "optimal")
    assert result.warnings == []


def test_each_risk_of_a_small_community():
    result = pair()
    assert {risk.scenario: risk.npv_eur for risk in result.community.risk} == approx(
        {
            "buy_price_up": 6950 + 0.3 * 4380,
            "buy_price_down": 6950 - 0.3 * 4380,
            "sell_price_up": 6950 + 0.3 * 2190,
            "sell_price_down": 6950 - 0.3 * 2190,
            "yield_down": 6950 - 0.4 * 2190,
            "demand_up": 6950 + 0.2 * (4380 - 2190),
            "demand_down": 0.8 * 4380 + 3.2 * 730 + 2.4 * 1460 - 4000,
            "cost_up": 6950 - 800,
            "no_incentive": 6950 - 4380,
            "largest_consumer_leaves": 6950 - 4380,
        }
    )
    stays, leaves = (member.risk[-1] for member in result.members)
    assert (stays.payback_year, leaves.npv_eur) == (7, None)


@pytest.mark.parametrize(
    ("roof", "fields", "panels", "npv_eur"),
    [
        ({"max_payback_years": 5}, {}, 3, 3380 + 2 * 1190),
        ({"budget_eur": 2999}, {}, 2, 3380 + 1190),
        ({}, {"finance": {"budget_eur": 1000}}, 1, 3380),
        ({}, {"pv": {"min_kw": 5.5}}, 6, 6950 - 2 * 270),
        ({"pv": {"fixed_cost_eur": 500}}, {}, 4, 6450),
        ({"grant_share": 0.3}, {}, 10, 6950 - 6 * 270 + 3000),
        ({"tax_deduction_share": 0.1}, {}, 4, 6950 + 400),
        ({}, {"finance": {"facilitator_share": 0.5}}, 4, 6950 - 2190),
        (
            {},
            {"finance": {"buy_price_escalation": 0.1}},
            4,
            6950 + 438 * ((1.1**10 - 1) / 0.1 - 10),
        ),
        (
            {"roof_area_m2": 1},
            {"pv": {"degradation_per_year": 0.01}},
            1,
            438 * (1 - 0.99**10) / 0.01 - 1000,
        ),
        ({"tariff": {"sell": flat(2)}}, {}, 10, 4380 + 9 * 29200 + 4380 - 10000),
    ],
    ids=str,
)
def test_each_option_enters_the_optimisation(roof, fields, panels, npv_eur):
    result = pair(roof, **fields)
    assert result.members[0].panels == panels
    assert result.community.npv_eur == approx(npv_eur)


@pytest.mark.parametrize(
    ("allocation", "share"),
    [
        ({"kind": "marginal"}, 0.5),
        ({"kind": "shapley"}, 0.5),
        ({"kind": "core"}, 0.25),
        ({"kind": "split", "producers_share": 0.7}, 0.7),
        ({"kind": "fixed", "weights": {"roof": 3, "flat": 2}}, 0.6),
    ],
    ids=str,
)
def test_each_rule_splits_what_the_facilitator_leaves(allocation, share):
    result = pair(allocation=allocation, finance={"facilitator_share": 0.1})
    paid_eur = [member.incentive_eur for member in result.members]
    assert paid_eur == approx([0.9 * 438 * share, 0.9 * 438 * (1 - share)], rel=1e-5)
    assert result.community.facilitator_eur == approx(43.8)
    assert (result.allocation.kind, result.allocation.method) == (allocation["kind"], "exact")


@pytest.mark.parametrize(
    ("kind", "method", "code"),
    [("shapley", "sampled", "shapley_sampled"), ("core", "scarcer_side", "core_by_scarcer_side")],
)
def test_a_large_community_says_how_its_shares_were_found(kind, method, code):
    members = [steady(f"m{index}", 1 + index / 10) for index in range(12)]
    result = study(
        round_spec({"id": "pv", "panels": 9}, *members, allocation={"kind": kind})
    ).result
    assert result.allocation.method == method
    assert (result.allocation.sampling_error is not None) == (method == "sampled")
    assert warned(result, code)


def test_cacer_pays_by_zonal_price_and_region_and_keeps_the_surplus_from_a_business():
    cacer = {"kind": "cacer", "region": "Lazio", "zonal_price": flat(0.15)}
    result = pair({"type": "business", "panels": 4}, incentive=cacer)
    premium_eur, refund_eur = 4380 * (0.080 + 0.030 + 0.004), 4380 * 0.0119
    surplus_eur, fee_eur = (1 - 0.55) * premium_eur, 15
    assert result.community.incentive_eur == approx(premium_eur + refund_eur)
    assert result.community.cacer_surplus_eur == approx(surplus_eur)
    paid_eur = (premium_eur + refund_eur - surplus_eur) / 4
    assert result.members[0].cash_flow_by_year_eur[1] == approx(657 + paid_eur - fee_eur)


def test_a_member_below_its_standalone_npv_is_warned_or_protected():
    free = pair(neighbour_kwh=9)
    assert (free.members[0].panels, free.members[0].npv_eur) == (10, approx(3380 - 9 * 124))
    assert list(warned(free, "worse_than_alone")) == ["roof"]
    protected = pair(neighbour_kwh=9, finance={"no_worse_than_alone": True})
    assert (protected.members[0].panels, protected.members[0].npv_eur) == (1, approx(3380))
    assert protected.warnings == []


def test_an_unreachable_payback_limit_is_named_as_the_reason():
    result = pair({"max_payback_years": 2})
    assert result.community.panels == 0
    assert "limit of 2 years" in warned(result, "payback_unreachable")["roof"]
    assert "about 3 years" in warned(result, "payback_unreachable")["roof"]
    assert "payback" in warned(result, "nothing_bought")[None]


def test_pv_too_dear_is_the_reason_and_the_payback_limit_is_not():
    result = pair({"max_payback_years": 2}, pv={"cost_eur_per_kw": 5000})
    assert (result.community.panels, result.community.npv_eur) == (0, 0)
    assert [warning.code for warning in result.warnings] == ["nothing_bought"]
    assert "too dear" in result.warnings[0].detail
    assert "620 €" in result.warnings[0].detail


def test_a_roof_that_the_community_does_not_need_earns_no_warning():
    spec = round_spec(
        {"id": "cheap", "roof_area_m2": 10, "pv": {"cost_eur_per_kw": 500}},
        {"id": "spare", "roof_area_m2": 10},
        steady("flat", 3),
    )
    result = study(spec).result
    assert [member.panels for member in result.members] == [10, 0, 0]
    assert result.warnings == []


@pytest.mark.parametrize(
    ("roof", "finance", "code", "words"),
    [
        ({"roof_area_m2": 0}, {}, "nothing_bought", "roof_area_m2"),
        ({"budget_eur": 900}, {}, "budget_too_small", "1,000 €"),
        ({}, {"budget_eur": 900}, "nothing_bought", "community's budget"),
        ({"panels": 4, "budget_eur": 900}, {}, "budget_exceeded", "4,000 €"),
        ({"panels": 4}, {"budget_eur": 900}, "community_budget_exceeded", "4,000 €"),
        ({"panels": 4, "max_payback_years": 5}, {}, "payback_missed", "year 6"),
    ],
    ids=str,
)
def test_a_limit_that_stops_or_is_missed_by_a_plan_is_named(roof, finance, code, words):
    [detail] = warned(pair(roof, finance=finance), code).values()
    assert words in detail


def test_a_plan_that_never_pays_back_has_no_payback_year():
    result = pair({"panels": 40}, finance={"require_payback": False})
    assert (result.members[0].npv_eur, result.members[0].payback_year) == (approx(-6055), None)
    assert not warned(result, "payback_missed")


def test_payback_is_counted_from_after_a_replacement_that_undoes_it():
    spec = round_spec(
        steady("a", panels=1),
        pv={"cost_eur_per_kw": 3000, "life_years": 12},
        finance={"horizon_years": 20},
    )
    member = study(spec).result.members[0]
    assert np.sign(member.npv_by_year_eur[11:15]).tolist() == [1, -1, -1, 1]
    assert member.payback_year == 14


def test_a_battery_with_no_pv_saves_nothing():
    result = study(round_spec(steady("a", batteries=1))).result
    member = result.members[0]
    assert member.bill_after_eur == member.bill_before_eur
    assert member.npv_eur == approx(-1250 - 1250 + 1250 * 2 / 12)
    assert "limit of 10 years" in warned(result, "payback_missed")["a"]


def test_one_member_shares_nothing():
    result = study(round_spec(steady("a", panels=3))).result
    assert (result.community.shared_kwh, result.community.incentive_eur) == (0, 0)
    assert result.community.npv_eur == approx(3380 - 2 * 270)


@pytest.mark.parametrize(("earns_premium", "npv_eur"), [(True, 3 * 1460), (False, 0)])
def test_an_existing_plant_costs_nothing_and_gains_only_the_incentive(earns_premium, npv_eur):
    plant = {"kind": "pv", "kw": 4, "earns_premium": earns_premium}
    result = pair({"roof_area_m2": 0, "existing_plant": plant})
    assert (result.community.investment_eur, result.community.shared_kwh) == (0, 4380)
    assert result.community.npv_eur == approx(npv_eur)


def test_a_hydro_plant_shares_by_night_too():
    plant = {"kind": "generation", "generation": series(2), "earns_premium": True}
    result = pair({"roof_area_m2": 0, "existing_plant": plant})
    assert (result.community.shared_kwh, result.community.npv_eur) == approx((8760, 8760))


@pytest.mark.parametrize("declared", [None, {"kind": "pv", "kw": 4, "earns_premium": True}])
def test_a_meter_with_import_and_export_counts_its_plant_once(declared):
    files = Files(meter=table(**{"import kWh": 1 - MIDDAY, "export kWh": 3 * MIDDAY}))
    owner = {"id": "a", "load": uploaded("meter"), "max_batteries": 0, "existing_plant": declared}
    result = study(round_spec(owner, steady("flat", 9)), files).result
    assert (result.members[0].imported_kwh, result.members[0].exported_kwh) == (7300, 4380)
    assert result.community.incentive_eur == approx(438 if declared else 0)
    assert list(warned(result, "plant_behind_meter")) == ["a"]


def test_panels_that_are_bought_again_are_new_again():
    spec = round_spec(
        steady("a", panels=1),
        pv={"degradation_per_year": 0.02, "life_years": 3},
        finance={"horizon_years": 5, "residual_value": False},
    )
    saved = 1460 * 0.3
    assert study(spec).result.members[0].cash_flow_by_year_eur == pytest.approx(
        [-1000, saved, 0.98 * saved, 0.98**2 * saved - 1000, saved, 0.98 * saved]
    )


def test_a_member_that_the_common_budget_holds_back_is_told_of_it():
    result = study(round_spec(steady("a", roof_area_m2=1), finance={"budget_eur": 0})).result
    assert "finance.budget_eur" in warned(result, "worse_than_alone")["a"]


def test_a_meters_filled_export_does_not_cancel_against_its_filled_import():
    hours = 24 * 70
    sunny = np.repeat(np.random.default_rng(0).random(70) < 0.5, 24)
    fed_kwh = 2 * MIDDAY[:hours] * sunny
    files = Files(meter=table(import_kwh=1.0 * (fed_kwh == 0), export_kwh=fed_kwh))
    spec = round_spec({"id": "a", "load": uploaded("meter"), "max_batteries": 0})
    member = study(spec, files).result.members[0]
    assert member.generation_kwh > 2 * fed_kwh.sum()
    assert (member.exported_kwh, member.self_consumed_kwh) == approx((member.generation_kwh, 0))
