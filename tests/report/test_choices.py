from recsize.services.report.choices import compare_choices
from recsize.services.schema.advice import Alternative, SizePoint
from tests.report.samples import by_hand, hosted, outlook, plain


def test_the_smaller_choice_is_the_cheapest_that_keeps_most_of_the_gain():
    points = [(0, 0, 0), (0, 1, 900), (1, 0, 2900), (2, 0, 3402), (3, 0, 3300), (4, 0, 3100)]
    curve = [
        SizePoint(
            panels=n,
            batteries=b,
            investment_eur=1000 * n + 500 * b,
            npv_eur=eur,
            chance_of_loss=n / 20,
        )
        for n, b, eur in points
    ]
    baker, neighbour = by_hand().result.members
    members = [baker.model_copy(update={"size_curve": curve}), neighbour]
    assert plain(compare_choices(by_hand().subject("baker", members=members)).table.rows) == [
        ["Nothing here", "€0", "€0", "under 1%"],
        ["Smaller: 1 panel", "€1,000", "€2,900", "5%"],
        ["This plan: 2 panels", "€2,000", "€3,402", "10%"],
        ["Larger: 3 panels", "€3,000", "€3,300", "15%"],
    ]


def test_the_communitys_plans_are_each_shown_once():
    def plan(name, cost_eur, npv_eur):
        figures = {"investment_eur": cost_eur, "npv_eur": npv_eur}
        own = {"id": "baker", "panels": 1, "batteries": 0, "payback_year": 4, "chance_of_loss": 0.2}
        return Alternative(
            name=name, outlook=outlook(0, 1, 2, 0), members=[own | figures], **figures
        )

    plans = [plan("cautious", 2000, 4570), plan("highest_npv", 2000, 4570)]
    assert compare_choices(by_hand().subject(alternatives=plans)) is None
    choices = compare_choices(
        by_hand().subject(alternatives=[*plans, plan("half_outlay", 1000, 3380)])
    )
    assert [row[1:] for row in choices.table.rows] == [
        ["€1,000", "€3,380", "20%"],
        ["€2,000", "€4,570", "20%"],
    ]
    assert choices.table.rows[1][0] == "This plan"


def test_an_owner_sees_the_sizes_of_the_plant_that_it_pays_for():
    school, town = hosted().result.members[:2]
    curve = [
        SizePoint(
            panels=n,
            batteries=0,
            investment_eur=1000 * n,
            npv_eur=eur,
            chance_of_loss=0,
            host_id=school.id,
        )
        for n, eur in ((0, 0), (school.panels - 1, 900), (school.panels, 1000))
    ]
    members = [school, town.model_copy(update={"size_curve": curve}), *hosted().result.members[2:]]
    choices = compare_choices(hosted().subject(town.id, members=members))
    assert "the plant at \u2068school\u2069" in choices.sentences[0]
    assert "costs €1,000 more and gains €100 more" in choices.sentences[1]
