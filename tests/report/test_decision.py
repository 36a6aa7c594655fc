import pytest

from recsize.services.report.decision import state_decision
from tests.report.samples import Sample, awkward, by_hand, plain
from tests.specs import round_spec, steady


def baker_with(**changes):
    baker, neighbour = by_hand().result.members
    return by_hand().subject("baker", members=[baker.model_copy(update=changes), neighbour])


def test_an_investor_reads_what_to_buy_its_cost_its_saving_and_its_payback():
    decision = state_decision(by_hand().subject("baker"))
    assert plain(decision.headline) == "Buy 2 solar panels (2 kW)"
    assert plain(decision.sentences) == [
        "This costs €2,000.",
        "It saves €540 in the first year, after upkeep.",
        "It pays back in year 4.",
        "Over 10 years the gain is €3,402 in today's money.",
    ]
    assert [tile.value for tile in decision.tiles] == ["€2,000", "€540", "4 years", "€3,402"]


def test_the_community_reads_the_sums_in_italian():
    decision = state_decision(by_hand().subject(lang="it"))
    assert plain(decision.headline) == "Insieme, acquistate 2 pannelli fotovoltaici (2 kW)"
    values = [tile.value for tile in decision.tiles]
    assert plain(values) == ["2.000 €", "657 €", "4 anni", "4.570 €"]


def test_a_member_that_buys_nothing_reads_of_its_incentive_and_of_no_payback():
    decision = state_decision(by_hand().subject("neighbour"))
    assert decision.headline == "Buy no new panels or batteries"
    assert "brings you €117 in the first year" in decision.sentences[0]
    assert decision.tiles[2].value == "–"


def test_a_plan_that_loses_money_says_so():
    losing = {"npv_eur": -2300, "cash_flow_by_year_eur": [-2000, -30], "payback_year": None}
    decision = state_decision(baker_with(**losing, irr=None))
    assert plain(decision.headline) == "Buying 2 solar panels (2 kW) loses money"
    assert decision.sentences[1:] == [
        "In the first year it loses €30, after upkeep.",
        "It does not pay back within 10 years.",
        "Over 10 years the loss is €2,300 in today's money.",
    ]
    assert [tile.value for tile in decision.tiles][2:] == ["never", "−€2,300"]


def test_grants_and_replacements_are_not_hidden():
    decision = state_decision(awkward().subject("=1+1"))
    assert plain(decision.headline) == "Buy 1 solar panel (1 kW) and 1 battery (5 kWh)"
    assert "in grants" in decision.sentences[0]
    assert decision.sentences[-2:] == [
        "That allows for new panels after 10 years.",
        "That allows for new batteries after 12 years.",
    ]


@pytest.mark.parametrize(
    ("method", "replaced", "year"), [("full_year", "panels", 6), ("published", "batteries", 10)]
)
def test_only_the_replacements_in_the_cash_flows_are_claimed(method, replaced, year):
    spec = round_spec(
        steady("a", panels=1, batteries=1),
        pv={"life_years": 6},
        battery={"life_years": 10},
        solver={"method": method},
    )
    sample = Sample(spec)
    cash_eur = sample.result.community.cash_flow_by_year_eur
    assert [n for n in range(1, 11) if cash_eur[n] < 0] == [year]
    claims = [each for each in state_decision(sample.subject()).sentences if "allows" in each]
    assert claims == [f"That allows for new {replaced} after {year} years."]
