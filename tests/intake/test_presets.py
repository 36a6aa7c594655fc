import copy
import json

import numpy as np
import pytest

from recsize.services.intake.prepare import prepare
from recsize.services.monitor import Monitor
from recsize.services.schema.members import Member
from recsize.services.schema.parse import load_spec
from recsize.services.schema.presets import PRESETS
from recsize.services.schema.spec import Spec
from recsize.services.schema.weather import Site
from tests.contract.document import committed_document
from tests.specs import (
    MIDDAY,
    MONTHLY_WEATHER,
    ROSETO,
    Files,
    check,
    faults,
    flat,
    series,
    steady,
    study,
    warned,
)

approx = pytest.approx

PUGLIA = ROSETO | {"region": "Puglia"}


def italian(home=None, **fields):
    members = [{"id": "home", **(home or {})}, {"id": "shop", "type": "business"}]
    return {"preset": "italy-2026", "site": PUGLIA, "members": members} | fields


def test_a_homes_cash_by_hand():
    """6 kW make 8,760 kWh: 1,460 are used, and 7,300 sold, of which the shop draws 2,920."""
    spec = italian(
        members=[steady("home", panels=6), steady("shop", 2, type="business")],
        weather={"kind": "yield", "kwh_per_kwp": series(MIDDAY)},
        pv={"panel_kw": 1},
        incentive={"zonal_price": flat(0.1)},
    )
    stored = load_spec(check(spec).spec.model_dump_json())
    result = study(stored.model_dump_json().encode()).result
    home, shop = result.members
    incentive_eur = 2920 * (0.12 + 0.0119) / 2

    def year(number):
        sold_kwh = 8760 * 0.995 ** (number - 1) - 1460
        income_eur = 1460 * 0.26 + 0.77 * sold_kwh * 0.1052 + incentive_eur
        return income_eur + 0.036 * 9300 * (number <= 10) - 6 * (25 + 0.7) - 15 - 150

    cash_eur = home.cash_flow_by_year_eur
    assert cash_eur[:2] == approx([-9300 - 300, year(1)])
    assert cash_eur[10:13] == approx([year(10), year(11), year(12) - 720], abs=0.5)
    assert shop.bill_before_eur == approx(2 * 8760 * 0.23)
    used = {each.field: each.member_ids for each in result.preset.values}
    assert (used["members[].sales_tax_rate"], used["pv.price_list"]) == (["home"], None)
    assert used["members[].tariff.buy"] == ["shop"]
    assert "incentive.zonal_price" not in used


def test_every_value_listed_is_applied_and_earns_no_warning():
    document = italian()
    document["members"].append({"id": "granted", "grant_share": 0.4})
    before, checked = copy.deepcopy(document), check(document)
    stored = checked.spec.model_dump(mode="json")
    for each in PRESETS["italy-2026"].values:
        held = stored
        for name in each.field.split("."):
            held = held["members"]["tariff" in each.field] if name == "members[]" else held[name]
        assert held == (held | each.value if isinstance(held, dict) else each.value), each.field
    assert checked.warnings == []
    assert Spec.model_validate(document).pv == checked.spec.pv
    assert document == before


def test_a_resolved_spec_resolves_to_itself_and_notices_an_edit():
    spec = check(italian()).spec
    stored = json.loads(spec.model_dump_json())
    assert check(stored).spec == spec
    stored["battery"]["life_years"] = 10
    stored["members"].append({"id": "new", "type": "business"})
    edited = check(stored).spec
    assert set(spec.from_preset) ^ set(edited.from_preset) == {
        "/battery/life_years",
        "/members/2/tariff/buy",
    }


def test_parts_built_in_python_take_the_preset_too():
    spec = Spec(preset="italy-2026", site=Site(**PUGLIA), members=[Member(id="home")])
    assert (spec.incentive.region, spec.members[0].sales_tax_rate) == ("Puglia", 0.23)


def test_a_given_field_wins_even_at_its_plain_default():
    spec = check(italian({"sales_tax_rate": 0}, community_costs={"yearly_eur": 0})).spec
    assert (spec.members[0].sales_tax_rate, spec.members[0].tax_deduction_share) == (0, 0.36)
    assert (spec.community_costs.setup_eur, spec.community_costs.yearly_eur) == (600, 0)
    assert "/community_costs/yearly_eur" not in spec.from_preset


def test_given_prices_displace_the_presets():
    tariff, finance = {"buy": flat(0.3), "sell": flat(0.07)}, {"sell_price_escalation": 0.01}
    spec = check(italian(pv={"cost_eur_per_kw": 1200}, tariff=tariff, finance=finance)).spec
    assert (spec.pv.price_list, spec.members[1].tariff) == (None, None)
    assert spec.incentive.zonal_price == spec.tariff.sell
    assert spec.incentive.zonal_price_escalation == 0.01
    assert load_spec(spec.model_dump_json()) == spec


def test_a_grant_displaces_the_deduction_of_every_owner():
    document = italian({"grant_share": 0.4, "ownership": {"owners": {"flat": 1}}})
    document["members"] += [{"id": "flat"}, {"id": "other"}]
    assert [m.tax_deduction_share for m in check(document).spec.members] == [0, 0, 0, 0.36]


def test_another_incentive_keeps_the_presets_sales():
    spec = check(italian(incentive={"kind": "fixed", "sharing_eur_per_kwh": 0.1})).spec
    assert spec.tariff.sell.zonal_price.mean_eur_per_kwh == 0.11


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"site": ROSETO}, "/site/region"),
        ({"site": ROSETO | {"region": "Apulia"}}, "/site/region"),
        ({"site": PUGLIA | {"country": "ES"}}, "/preset"),
        ({"site": PUGLIA | {"latitude": 52, "country": "IT", "timezone": "UTC"}}, "/preset"),
        ({"solver": {"method": "published"}}, "/preset"),
        ({"preset": "italy"}, "/preset"),
        ({"preset": None, "from_preset": ["/pv"]}, "/from_preset"),
        ({"pv": {"fixed_cost_eur": 500}}, "/pv/fixed_cost_eur"),
        (
            {
                "incentive": {"kind": "fixed"},
                "home": {"tariff": {"sell": {"kind": "ritiro_dedicato"}}},
            },
            "/members/0/tariff/sell/zonal_price",
        ),
        ({"pv": 3}, "/pv"),
        ({"members": [3]}, "/members/0"),
        ({"tariff": {"sell": flat(110)}}, "/tariff/sell/eur_per_kwh"),
    ],
)
def test_faults_point_to_what_the_user_wrote(fields, pointer):
    assert list(faults(italian(**fields))) == [pointer]


def test_without_it_the_dated_defaults_point_to_it():
    checked = check(italian(preset=None))
    for code in ("default_tariff", "default_incentive"):
        assert "italy-2026" in warned(checked, code)[None]


def test_pv_earns_86_percent_of_the_generated_zonal_price():
    spec = check(italian({"roof_area_m2": 20}, weather=MONTHLY_WEATHER)).spec
    community = prepare(spec, Files(), Monitor()).community
    zonal, home = community.scheme.zonal_price_eur_per_kwh, community.meters[0]
    assert zonal.mean() == approx(0.11)
    assert home.sell_eur_per_kwh == approx(1.052 * zonal)
    earned = np.average(zonal, weights=home.plants[0].assets[0].unit_kwh)
    assert earned / 0.11 == approx(0.86, abs=0.005)
    assert (zonal[:24].argmin(), zonal[:24].argmax()) in [(12, 19), (12, 20)]


def test_generated_clients_send_no_default_that_would_displace_the_preset():
    schemas = committed_document()["components"]["schemas"]

    def given_defaults(name):
        return {
            key: f["default"] for key, f in schemas[name]["properties"].items() if "default" in f
        }

    parts = {"pv": "Pv", "battery": "Battery", "finance": "Finance", "tariff": "Tariff"}
    parts |= {"community_costs": "CommunityCosts"}
    sent = italian(given_defaults("Member"), **{at: given_defaults(n) for at, n in parts.items()})
    assert sent["pv"]["panel_kw"] == 0.43
    assert check(given_defaults("Spec") | sent).spec == check(italian()).spec
