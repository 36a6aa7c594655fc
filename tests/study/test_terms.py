"""Who pays and what is built, through whole studies against figures worked by hand.

In `round_spec` a panel costs 1,000 € and makes 1,460 kWh a year for ten years. That is worth 438 €
a year if used, 73 € if sold, and 146 € more if shared.
"""

import numpy as np
import pytest

from tests.specs import HOUR_OF_DAY, MIDDAY, flat, round_spec, series, steady, study, warned

approx = pytest.approx

NIGHT = (HOUR_OF_DAY < 4).astype(float)
AFTERNOON = np.roll(MIDDAY, 4)
LIST = [{"kw": 2, "eur": 3000}, {"kw": 4, "eur": 4000}, {"kw": 8, "eur": 7200}]
NO_INCENTIVE = {"kind": "fixed", "sharing_eur_per_kwh": 0, "transmission_eur_per_kwh": 0}
TOWNS = {"owners": {"town": 1}, "onsite_eur_per_kwh": 0.2, "rent_eur_per_kw_year": 10}


def sized(*members, **fields):
    return study(round_spec(*members, **fields)).result


def cash(*members, **fields):
    return sized(*members, **fields).members[0].cash_flow_by_year_eur


def listed(*members, **fields):
    spec = round_spec(*members, **fields)
    del spec["pv"]["cost_eur_per_kw"]
    spec["pv"]["price_list"] = LIST
    return spec


def turbine(**fields):
    unit = {"id": "turbine", "technology": "wind", "unit_kw": 1, "generation": series(NIGHT)}
    return unit | {"cost_eur": 2000, "upkeep_eur_per_year": 20, "life_years": 10} | fields


def units(member):
    return {asset.id: asset.units for asset in member.assets if asset.units}


def cacer(**fields):
    terms = {"region": "Puglia", "zonal_price": flat(0.1), "transmission_eur_per_kwh": 0}
    return {"kind": "cacer"} | terms | fields


def test_a_town_owns_the_plant_on_a_school():
    school, town = sized(steady("school", panels=4, ownership=TOWNS), {"id": "town"}).members
    assert school.cash_flow_by_year_eur == approx([0] + [438 - 292 + 40] * 10)
    assert town.cash_flow_by_year_eur == approx([-4000] + [219 + 292 - 40] * 10)
    assert (school.panels, school.investment_eur) == (4, 0)
    assert (town.panels, town.investment_eur) == (0, 4000)


def test_transfers_leave_the_total_unchanged_and_an_owner_of_nothing_pays_nothing():
    terms = TOWNS | {"owners": {"school": 0.3333, "town": 0.6666, "flat": 0}}
    result = sized(steady("school", panels=3, ownership=terms), {"id": "town"}, steady("flat"))
    assert [member.investment_eur for member in result.members] == approx([1000, 2000, 0])
    assert result.community.npv_eur == approx(-3000 + 10 * (438 + 2 * 73 + 146))


def test_an_investor_builds_only_what_pays_it_back():
    def panels(onsite_eur_per_kwh):
        terms = {"owners": {"town": 1}, "onsite_eur_per_kwh": onsite_eur_per_kwh}
        school = steady("school", roof_area_m2=5, ownership=terms)
        return sized(school, {"id": "town"}).members[0].panels

    assert (panels(0.06), panels(0.07)) == (0, 1)  # 876 or 1,022 € in ten years


def test_a_loan_is_an_annuity_on_the_price_after_the_grant_and_stretches_a_budget():
    loan = {"share": 0.5, "rate": 0.1, "years": 2}
    member = steady("a", 3, roof_area_m2=9, grant_share=0.2, loan=loan, budget_eur=800)
    due = 800 * 0.1 / (1 - 1.1**-2)
    assert cash(member) == approx([-800] + [876 - due] * 2 + [876] * 8)


def test_tax_falls_on_sales_alone():
    member = steady("a", panels=3, sales_tax_rate=0.25)
    assert cash(member, steady("b")) == approx([-3000] + [438 + 0.75 * 146 + 146 / 2] * 10)


@pytest.mark.parametrize(
    ("limit", "yearly_eur"),
    [
        ({"tax_deduction_cap_eur": 2400}, 120),
        ({"tax_deduction_max_kw": 3}, 150),
        ({"tax_deduction_max_kw": 2.9}, 0),
    ],
)
def test_the_deduction_has_its_limits(limit, yearly_eur):
    member = steady("a", 3, panels=3, tax_deduction_share=0.5, **limit)
    assert cash(member) == approx([-3000] + [1314 + yearly_eur] * 10)


def test_community_costs_follow_the_shares():
    costs = {"setup_eur": 400, "yearly_eur": 60, "yearly_eur_per_member": 10}
    result = sized(steady("a", panels=2), steady("b", 3), community_costs=costs)
    assert result.members[1].cash_flow_by_year_eur == approx([-300] + [0.75 * (146 - 80)] * 10)


@pytest.mark.parametrize(("panels", "eur"), [(2, 3000), (3, 3500), (7, 6400), (10, 9000)])
def test_a_price_list_is_interpolated(panels, eur):
    assert study(listed(steady("a", panels=panels))).result.members[0].investment_eur == approx(eur)


def test_a_members_own_quote_displaces_the_list_and_nothing_is_sold_below_it():
    own_list = {"price_list": [{"kw": 3, "eur": 2100}]}
    members = (
        steady("a", roof_area_m2=9),
        steady("b", roof_area_m2=9, pv={"cost_eur_per_kw": 900, "fixed_cost_eur": 50}),
        steady("c", 3, roof_area_m2=3, pv=own_list),
        steady("d", roof_area_m2=2, pv=own_list),
    )
    result = study(listed(*members, incentive=NO_INCENTIVE)).result
    bought = [(member.panels, member.investment_eur) for member in result.members]
    assert bought == [
        (4, 4000),
        (1, 950),
        (3, 2100),
        (0, 0),
    ]  # a's last two cost 500 € and earn 730
    assert list(warned(result, "roof_too_small")) == ["d"]


def test_the_inverter_is_bought_again():
    expected = np.array([-1000.0] + [438] * 10)
    expected[[4, 8, 10]] += [-100, -100, 50]
    member = steady("a", panels=1, pv={"inverter_life_years": 4})
    assert cash(member, pv={"inverter_eur_per_kw": 100}) == approx(expected)


def test_roofs_are_sized_together_and_share_one_fixed_cost():
    roofs = [
        {"id": "south", "area_m2": 5, "shading_loss": 0.5},
        {"id": "west", "area_m2": 5, "kwh_per_kwp": series(AFTERNOON)},
        {"id": "shed", "area_m2": 5, "panels": 0},
    ]
    [member] = sized(steady("a", roofs=roofs), pv={"fixed_cost_eur": 700}).members
    assert units(member) == {"south": 2, "west": 1}
    assert member.cash_flow_by_year_eur == approx([-3700] + [876] * 10)


def test_a_cap_counts_pinned_panels_too():
    roofs = [{"id": "pinned", "panels": 2, "shading_loss": 0.5}, {"id": "free", "area_m2": 1e6}]
    [member] = sized(steady("a", 9, roofs=roofs, max_pv_kw=5.5)).members
    assert units(member) == {"pinned": 2, "free": 3}


@pytest.mark.parametrize(("fields", "count"), [({"max_units": 5}, 2), ({}, 1), ({"units": 3}, 3)])
def test_generators_are_bought_in_whole_units(fields, count):
    [member] = sized(steady("a", 2, generators=[turbine(**fields)])).members
    yearly_eur = 438 * min(count, 2) + 73 * max(count - 2, 0) - 20 * count
    assert (units(member), member.panels) == ({"turbine": count}, 0)
    assert member.cash_flow_by_year_eur == approx([-2000 * count] + [yearly_eur] * 10)


@pytest.mark.parametrize("limit_kw", [0, 1.5])
def test_output_above_the_export_limit_is_curtailed(limit_kw):
    [member] = sized(steady("a", panels=4, export_limit_kw=limit_kw)).members
    assert member.curtailed_kwh == approx((3 - limit_kw) * 1460)
    assert member.cash_flow_by_year_eur[1] == approx(438 + limit_kw * 73)


@pytest.mark.parametrize(("charging", "panels"), [("day", 1), ("night", 0), ("evening", 0)])
def test_a_car_counts_with_and_without_the_plan(charging, panels):
    car = {"kind": "ev", "annual_kwh": 6 * 365, "charging": charging}
    [member] = sized(
        {"id": "a", "roof_area_m2": 5, "max_batteries": 0, "added_loads": [car]}
    ).members
    assert (member.demand_kwh, member.bill_before_eur) == approx((2190, 657))
    assert (member.panels, member.npv_eur) == approx((panels, 3380 * panels))


def test_a_heat_pump_follows_the_cold():
    air_c = np.repeat([-5.0, 20, 5], [24 * 31, 24 * 303, 24 * 31])
    weather = {"kind": "plane", "irradiance_w_m2": series(800 * MIDDAY)}
    pump = {"kind": "heat_pump", "annual_heat_kwh": 9000, "supply_c": 35}
    result = sized(
        {"id": "a", "added_loads": [pump]}, weather=weather | {"temperature_c": series(air_c)}
    )
    cop_40, cop_30 = 6.81 - 4.84 + 1.008, 6.81 - 3.63 + 0.567
    expected = [6000 / cop_40] + [0] * 10 + [3000 / cop_30]
    assert result.members[0].monthly.demand_kwh == approx(expected, abs=0.01)


def test_a_yearly_total_scales_only_the_hours_that_were_not_measured():
    [member] = sized({"id": "a", "load": series([1.0] * 744) | {"annual_kwh": 5000}}).members
    assert (member.demand_kwh, member.monthly.demand_kwh[0]) == approx((5000, 744))


@pytest.mark.parametrize(
    ("panels", "zonal", "yearly_eur"),
    [
        (3, 0.1, 3 * 146 * 1.052),
        (30, 0.1, 30 * 146 * 1.052 - 20 * 0.7 - 10 * 0.65),
        (3, 0.04, 3 * 1460 * 0.0475),
    ],
)
def test_ritiro_dedicato_has_its_price_fee_and_minimum(panels, zonal, yearly_eur):
    sell = {"kind": "ritiro_dedicato", "zonal_price": series(np.where(MIDDAY, zonal, 0.2))}
    assert cash(steady("a", 0, panels=panels, tariff={"sell": sell}))[1] == approx(yearly_eur)


@pytest.mark.parametrize(("panels", "granted_eur"), [(2, 1800), (3, 1800), (5, 0)])
def test_a_grant_is_paid_up_to_the_ceiling_of_the_plants_size(panels, granted_eur):
    ceilings = [{"up_to_kw": 2, "eur_per_kw": 900}, {"up_to_kw": 4, "eur_per_kw": 600}]
    member = steady("a", panels=panels, batteries=1, grant_share=0.4)
    flows = cash(member, finance={"grant_ceilings": ceilings})
    assert -flows[0] == approx(1000 * panels + 1250 - 0.4 * granted_eur)


def test_an_existing_plants_term_runs_from_its_own_start():
    plant = {"kind": "pv", "kw": 1, "earns_premium": True, "started_on": "2023-03-01"}
    incentive = cacer(starts_on="2027-01-01", rules={"years": 7})
    flows = cash(steady("a"), {"id": "b", "existing_plant": plant}, incentive=incentive)
    assert flows == approx([0] + [1460 * 0.12] * 3 + [0] * 7)


def test_one_building_earns_more_and_the_zonal_price_rises_with_sales():
    flows = cash(
        steady("a"),
        {"id": "b", "panels": 1, "max_batteries": 0},
        incentive=cacer(zonal_price=flat(0.15), one_building=True),
        tariff={"buy": flat(0.3), "sell": {"kind": "ritiro_dedicato"}},
        finance={"sell_price_escalation": 0.1, "horizon_years": 3},
    )
    by_mwh = [80 + 30 + 0.026 * 150, 80 + 15 + 0.026 * 165, 80 + 0.026 * 181.5]
    assert flows[1:] == approx([1.46 * (eur + 0.68) for eur in by_mwh])


@pytest.mark.parametrize(("panels", "is_above"), [(6, True), (7, False)])
def test_old_plants_may_be_30_percent_of_the_power(panels, is_above):
    old = {"id": "b", "existing_plant": {"kind": "pv", "kw": 3, "started_on": "2021-12-15"}}
    result = sized(steady("a", panels=panels), old | {"max_batteries": 0}, incentive=cacer())
    assert bool(warned(result, "old_plants_above_limit")) == is_above


@pytest.mark.parametrize("method", ["full_year", "milp", "seasonal_days"])
def test_every_method_finds_the_same_plan_under_all_terms(method):
    """The third panel at midday is sold and shared; a fourth would be curtailed."""
    roofs = [{"id": "south", "area_m2": 6}, {"id": "west", "area_m2": 1, "shading_loss": 0.5}]
    school = steady("school", roofs=roofs, generators=[turbine(max_units=2)], export_limit_kw=2)
    town = {"id": "town", "sales_tax_rate": 0.2, "loan": {"rate": 0, "years": 5}}
    spec = listed(
        school | {"ownership": TOWNS},
        town,
        steady("flat", 3),
        community_costs={"setup_eur": 100},
        allocation={"kind": "fixed", "weights": {"town": 1}},
        site={"timezone": "Etc/GMT-1"},  # with no summer time, all days are alike
        solver={"method": method, "gap": 0},
    )
    result = study(spec).result
    assert units(result.members[0]) == {"south": 3, "turbine": 1}
    yearly_eur = 2 * 438 + 2 * (0.8 * 73 + 146) - 20
    assert result.community.npv_eur == approx(10 * yearly_eur - 3500 - 2000 - 100, rel=1e-4)
