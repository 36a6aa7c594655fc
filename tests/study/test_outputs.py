"""What a result says of assets, owners and common costs, against figures worked by hand.

In `round_spec` a panel costs 1,000 € and makes 1,460 kWh a year, for ten undiscounted years.
"""

from functools import cache

import numpy as np
import pytest

from tests.specs import MIDDAY, flat, round_spec, series, steady, study, warned

approx = pytest.approx
OWNED = {"owners": {"town": 1}, "onsite_eur_per_kwh": 0.2, "rent_eur_per_kw_year": 10}


def result_of(*members, **fields):
    return study(round_spec(*members, **fields)).result


def yearly(eur, years=10):
    return approx([0] + [eur] * years + [0] * (10 - years))


def leaving(member):
    return next(risk.npv_eur for risk in member.risk if risk.scenario == "largest_consumer_leaves")


@cache
def school():
    """The town's four panels: the school uses two, and the flat shares one."""
    town = {"id": "town", "sales_tax_rate": 0.5, "loan": {"share": 0.75, "rate": 0, "years": 5}}
    return result_of(
        steady("school", 2, panels=4, ownership=OWNED),
        town,
        steady("flat", 1),
        allocation={"kind": "split", "producers_share": 0.5},
        community_costs={"setup_eur": 100, "yearly_eur": 20},
    )


def test_sizes_and_energy_are_the_hosts_and_money_is_whoever_pays():
    host, town, _ = school().members
    assert (host.panels, host.generation_kwh, host.investment_eur, host.irr) == (4, 5840, 0, None)
    assert [(a.id, a.units, a.investment_eur) for a in host.assets] == [("pv", 4, 4000)]
    assert (town.panels, town.assets, town.investment_eur, town.outlay_eur) == (0, [], 4000, 1000)
    assert host.cash_flow_parts_eur == {
        "purchases_avoided": yearly(876),
        "onsite_energy": yearly(-584),
        "roof_rent": yearly(40),
    }
    assert town.cash_flow_parts_eur == {
        "investment": approx([-4000] + [0] * 10),
        "loan": approx([3000] + [-600] * 5 + [0] * 5),
        "sales": yearly(146),
        "onsite_energy": yearly(584),
        "roof_rent": yearly(-40),
        "tax": yearly(-73),
        "incentive": yearly(73),
        "community_costs": approx([-50] + [-10] * 10),
    }


def test_parts_add_up_and_transfers_cancel_in_the_community():
    for outcome in (*school().members, school().community):
        total = np.sum(list(outcome.cash_flow_parts_eur.values()), axis=0)
        assert total == approx(outcome.cash_flow_by_year_eur)
    assert not {"onsite_energy", "roof_rent"} & set(school().community.cash_flow_parts_eur)


def test_payback_and_return_are_on_the_members_own_money():
    _, town, flat = school().members
    cash = np.array([-1050] + [80] * 5 + [680] * 5)
    assert town.payback_year == 6
    assert cash @ (1 + town.irr) ** -np.arange(11.0) == approx(0, abs=1e-6)
    assert (flat.cash_flow_by_year_eur[:2], flat.irr) == (approx([-50, 63]), None)


def test_a_loan_whose_payments_come_after_the_income_has_no_rate_of_return():
    loan = {"share": 1, "rate": 0, "years": 10}
    [member] = result_of(steady("a", panels=1, loan=loan), pv={"life_years": 9}).members
    assert min(member.cash_flow_by_year_eur) < 0
    assert (member.outlay_eur, member.payback_year, member.irr) == (0, 0, None)


def test_an_owner_keeps_its_plant_and_contract_when_the_host_leaves():
    _, town, flat = school().members
    # Nothing is shared any more, so the flat bears all common costs, by demand.
    assert (leaving(town), leaving(flat)) == approx((-4000 + 10 * (146 - 73 + 584 - 40), -300))


def test_a_host_goes_on_paying_an_owner_that_leaves():
    host = steady("school", 1, panels=1, ownership=OWNED)
    result = result_of(host, steady("town", 5))
    assert leaving(result.members[0]) == approx(10 * (438 - 292 + 10))


def test_roofs_share_one_price_and_an_export_limit_curtails():
    roofs = [
        {"id": "south", "panels": 3},
        {"id": "north", "panels": 1, "kwh_per_kwp": series(MIDDAY / 2)},
        {"id": "shed", "area_m2": 2, "shading_loss": 1},
    ]
    wind = {"id": "wind", "unit_kw": 5, "generation": series(0.5), "units": 2, "cost_eur": 700}
    farm = steady("farm", roofs=roofs, generators=[wind], export_limit_kw=2, grant_share=0.5)
    done = study(round_spec(farm, pv={"fixed_cost_eur": 400}))
    [member] = done.result.members
    assert [tuple(asset.model_dump().values()) for asset in member.assets] == [
        ("south", "pv", 3, 3, 1650, 4380),
        ("north", "pv", 1, 1, 550, 730),
        ("shed", "pv", 0, 0, 0, 0),
        ("wind", "generator", 2, 10, 700, 8760),
    ]
    assert (member.panels, member.pv_kw, member.investment_eur) == (4, 4, 2900)
    assert member.curtailed_kwh == done.result.community.curtailed_kwh == approx(1.5 * 1460)
    assert done.flows.community().columns["curtailed_kwh"] == approx(1.5 * MIDDAY)


def street(yearly_eur, **fields):
    """Two pinned panels, of which one is shared for 146 € a year."""
    flats = (steady(f"flat {number}") for number in range(3))
    costs = {"yearly_eur": yearly_eur}
    return result_of(steady("roof", panels=2), *flats, community_costs=costs, **fields)


def test_one_warning_says_that_the_community_does_not_pay():
    [warning] = street(150).warnings
    assert (warning.code, warning.member_id) == ("community_does_not_pay", None)
    assert all(f"{eur} €" in warning.detail for eur in ("3,070", "3,110", "1,500", "1,460"))
    assert street(140).warnings == []


def test_comparisons_with_going_alone_say_when_their_prices_are_low():
    members = steady("roof", roof_area_m2=10), steady("flat", 9)
    costs = {"yearly_eur": 2000}
    result = result_of(*members, community_costs=costs, finance={"objective": "cautious"})
    said = {warning.code: warning for warning in result.warnings}
    assert "low prices" in said["community_does_not_pay"].detail
    assert "low prices" in said["worse_than_alone"].detail
    roof, figures = result.members[0], said["worse_than_alone"].figures
    assert figures["npv_eur"] == approx(roof.cautious_npv_eur)
    assert figures["given_prices_npv_eur"] == approx(roof.npv_eur)
    assert "low prices" not in street(150).warnings[0].detail


def test_a_member_hurt_by_more_than_the_costs_is_still_named():
    members = steady("roof", roof_area_m2=10), steady("flat", 9)
    result = result_of(*members, community_costs={"yearly_eur": 2000})
    assert warned(result, "community_does_not_pay")
    assert list(warned(result, "worse_than_alone")) == ["roof"]


def test_a_member_hurt_only_by_the_costs_of_a_community_that_pays_is_told_so():
    # Its second panel loses 270 €, which its quarter of the incentive, 365 €, repays.
    members = steady("roof", roof_area_m2=2), steady("flat", 3)
    result = result_of(*members, community_costs={"yearly_eur": 60})
    assert [warning.code for warning in result.warnings] == ["worse_than_alone"]
    assert "150 € of the community's costs" in warned(result, "worse_than_alone")["roof"]


def test_a_common_budget_is_not_blamed_on_the_costs():
    members = steady("a", 2, roof_area_m2=2), {"id": "b", "panels": 1}
    result = result_of(*members, finance={"budget_eur": 1000}, community_costs={"yearly_eur": 1})
    assert list(warned(result, "worse_than_alone")) == ["a"]
    assert not warned(result, "community_does_not_pay")


@pytest.mark.parametrize("costs", [None, {"yearly_eur": 500}])
def test_the_presets_costs_come_with_those_of_a_legal_body(costs):
    italy = {"preset": "italy-2026", "site": {"region": "Puglia"}, "pv": {"inverter_eur_per_kw": 0}}
    result = result_of(steady("a"), **italy, **({"community_costs": costs} if costs else {}))
    said = warned(result, "legal_body_assumed")
    assert not said if costs else "take 10,900 € from the NPV and leave -14,500 €" in said[None]


@pytest.mark.parametrize(
    ("town", "terms", "code", "words"),
    [
        ({"budget_eur": 400, "loan": {"share": 0.5, "rate": 0, "years": 5}}, {}, "budget_too_small",
         "owner town about 500 €"),
        ({"max_payback_years": 2}, {}, "payback_unreachable", "about 4 years"),
        ({}, {"onsite_eur_per_kwh": 0}, "payback_unreachable", "onsite_eur_per_kwh"),
    ],
)  # fmt: skip
def test_the_owners_limit_is_the_reason_for_an_empty_roof(town, terms, code, words):
    host = steady("school", roof_area_m2=1, ownership=OWNED | terms, budget_eur=0)
    result = result_of(host, {"id": "town", **town})
    assert words in warned(result, code)["school"]
    assert "PV would pay, but not within the members'" in warned(result, "nothing_bought")[None]


def test_roofs_too_small_for_a_plant_each_are_tried_together():
    roofs = [{"id": side, "area_m2": 1} for side in ("east", "west")]
    pv = {"price_list": [{"kw": 2, "eur": 9000}]}
    spec = round_spec(steady("a", 2, roofs=roofs, pv=pv))
    assert "2 kW, would lose about 240 €" in warned(study(spec).result, "nothing_bought")[None]


def test_a_generator_that_does_not_pay_is_not_called_pv():
    wind = {"id": "wind", "unit_kw": 5, "generation": series(1), "cost_eur": 9000, "life_years": 10}
    result = result_of(steady("a", generators=[wind]), tariff={"buy": flat(0.1), "sell": flat(0)})
    assert "A plant is too dear" in warned(result, "nothing_bought")[None]
    assert "lose about 240 €" in warned(result, "nothing_bought")[None]
