from dataclasses import replace

from recsize.services.example import example_spec
from recsize.services.report.assumptions import list_assumptions
from recsize.services.schema.presets import used_preset
from recsize.services.schema.spec import Spec
from tests import specs
from tests.report.samples import AWKWARD_NAMES, awkward, by_hand, plain


def assumed(subject):
    return dict(plain(list_assumptions(subject)))


def test_a_member_reads_its_own_prices_and_costs():
    own_tariff = assumed(awkward().subject("=1+1"))
    own_quote = assumed(awkward().subject(AWKWARD_NAMES[2]))
    assert own_tariff["Electricity bought"].startswith("0.417 €/kWh")
    assert "A grant pays 25% of the cost." in own_tariff["Own terms"]
    assert own_quote["Electricity bought"].startswith("0.3 €/kWh")
    assert "€1,234/kW plus €500 an installation" in own_quote["Panels"]


def test_the_community_reads_that_some_members_differ():
    topics = assumed(awkward().subject())
    assert topics["Electricity bought"].startswith("0.3 €/kWh")
    assert topics["Own terms"].startswith("2 members have their own")


def test_cacer_hourly_prices_and_limits_in_italian():
    spec = Spec.model_validate(
        {
            "members": [{"id": "baker"}],
            "tariff": {"sell": specs.series([0.1, float("nan"), 0.2])},
            "incentive": {"kind": "cacer", "region": "Puglia", "zonal_price": specs.flat(0.109)},
            "finance": {"buy_price_escalation": 0.025, "max_payback_years": 9, "budget_eur": 5e4},
        }
    )
    topics = assumed(replace(by_hand().subject(lang="it"), spec=spec))
    assert "0,165 €/kWh in F2 e 0,125 €/kWh in F3" in topics["Elettricità acquistata"]
    assert "2,5%" in topics["Elettricità acquistata"]
    assert "0,15 €/kWh in media" in topics["Elettricità venduta"]
    assert "Puglia (prezzo zonale: 0,109 €/kWh) per 20 anni" in topics["Incentivo"]
    assert topics["Vincoli"].endswith("entro 9 anni. Il budget della comunità è di 50.000 €.")


def test_a_preset_names_what_it_gave_and_ritiro_dedicato_its_terms():
    example = example_spec() | {"tariff": {"buy": specs.flat(0.29)}}
    spec = specs.check(example).spec
    preset = used_preset(spec.preset, spec.from_preset, [member.id for member in spec.members])
    topics = assumed(replace(by_hand().subject(preset=preset), spec=spec))
    assert "the households' tax on sales (23%)" in topics["Standard values"]
    assert "buy price" not in topics["Standard values"]
    assert "zonal price plus 5.2%, or a minimum of 0.0475 €/kWh" in topics["Electricity sold"]
    assert "€5,700 for 3 kW" in topics["Panels"]
    assert "€1,200/kW" not in topics["Panels"]
