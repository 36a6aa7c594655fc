import pytest

from recsize.services.report.decision import state_decision
from tests.report.samples import Sample, awkward, by_hand, hosted, outlook, plain
from tests.specs import round_spec, steady


def baker_with(**changes):
    baker, neighbour = by_hand().result.members
    return by_hand().subject("baker", members=[baker.model_copy(update=changes), neighbour])


def test_an_investor_reads_what_to_buy_its_cost_its_saving_and_its_payback():
    decision = state_decision(by_hand().subject("baker"))
    assert plain(decision.headline) == "Buy 2 solar panels (2 kW)"
    assert plain(decision.sentences) == [
        "This costs €2,000.",
        "The first year brings €540, after all running costs.",
        "You get your money back in 4 years, counted in today's money.",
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
    assert "The first year brings €117" in decision.sentences[1]
    assert decision.tiles[2].value == "–"


def test_a_plan_that_loses_money_says_so():
    losing = {"npv_eur": -2300, "cash_flow_by_year_eur": [-2000, -30], "payback_year": None}
    decision = state_decision(baker_with(**losing, irr=None))
    assert plain(decision.headline) == "Buying 2 solar panels (2 kW) loses money"
    assert decision.sentences[1:] == [
        "The first year loses €30, after all running costs.",
        "It does not pay back within 10 years.",
        "Over 10 years the loss is €2,300 in today's money.",
        "You would gain more outside the community.",
    ]
    assert [tile.value for tile in decision.tiles][2:] == ["never", "−€2,300"]


def test_grants_and_replacements_are_not_hidden():
    decision = state_decision(awkward().subject("=1+1"))
    assert plain(decision.headline) == "Buy 1 solar panel (1 kW) and 1 battery (5 kWh)"
    assert "in grants" in decision.sentences[0]
    assert decision.remarks == [
        "The gain allows for new panels after 10 years.",
        "The gain allows for new batteries after 12 years.",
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
    claims = [each for each in state_decision(sample.subject()).remarks if "allows" in each]
    assert claims == [f"The gain allows for new {replaced} after {year} years."]


def test_the_community_reads_its_investors_paybacks_and_not_its_own():
    baker, neighbour = by_hand().result.members
    late = {"investment_eur": 900, "cash_flow_by_year_eur": [-900] + 10 * [150]}
    members = [baker, neighbour.model_copy(update=late | {"payback_year": 9})]
    decision = state_decision(by_hand().subject(members=members))
    assert "get their money back in 4–9 years" in " ".join(decision.sentences)
    assert decision.tiles[2].note == "discounted; without discounting, 4–6 years"

    members[1] = neighbour.model_copy(update=late | {"payback_year": None})
    decision = state_decision(by_hand().subject(members=members))
    assert "One of them does not within 10 years." in decision.sentences
    assert decision.tiles[2].value == "4 years to never"


def test_an_outlook_puts_the_range_and_the_chance_of_loss_first():
    decision = state_decision(baker_with(outlook=outlook(-300, 3200, 6100, 0.08)))
    assert [(tile.label, tile.value) for tile in decision.tiles][1:3] == [
        ("Gain in 10 years", "€3,402"),
        ("Chance of loss", "8%"),
    ]
    assert decision.tiles[1].note == "likely between −€300 and €6,100"


def test_the_communitys_chance_of_loss_is_its_most_exposed_investors():
    (baker, neighbour), community = by_hand().result.members, by_hand().result.community
    subject = by_hand().subject(
        members=[
            baker.model_copy(update={"outlook": outlook(-1, 1, 2, 0.3)}),
            neighbour.model_copy(update={"outlook": outlook(-1, 1, 2, 0.5)}),
        ],
        community=community.model_copy(update={"outlook": outlook(1, 2, 3, 0)}),
    )
    assert state_decision(subject).tiles[2].value == "30%"


def test_a_host_and_its_owner_each_read_their_own_side():
    host, owner = (state_decision(hosted().subject(id)) for id in ("school", "town"))
    assert plain(host.headline) == "Host 2 solar panels (2 kW), paid for by others"
    assert plain(owner.headline) == "Invest €1,500 in 2 solar panels (2 kW)"
    assert owner.sentences[:2] == [
        "Your part costs €1,500.",
        "A loan pays €750 of it, and costs you €150 a year for 5 years.",
    ]
    assert owner.tiles[0].note == "€750 in cash, the rest borrowed"
