from dataclasses import replace

from recsize.services.report.sharing import describe_incentive, judge_joining
from recsize.services.schema.money import SplitAllocation
from recsize.services.schema.result import AllocationResult
from tests.report.samples import by_hand, plain


def test_the_incentive_and_its_rule():
    shared, rule = plain(describe_incentive(by_hand().subject()))
    assert shared.endswith("The community shares 1,460 kWh a year, which earns €146.")
    assert rule.endswith("in proportion to their yearly use.")


def test_what_is_set_aside_and_what_is_sampled_is_said():
    community = by_hand().result.community
    subject = by_hand().subject(
        community=community.model_copy(update={"facilitator_eur": 14, "cacer_surplus_eur": 33}),
        allocation=AllocationResult(kind="shapley", method="sampled", sampling_error=0.002),
    )
    words = " ".join(describe_incentive(subject))
    assert all(figure in words for figure in ("keeps €14", "€33 of it", "at most 0.2%"))


def test_a_split_gives_the_producers_share():
    rule = SplitAllocation(kind="split", producers_share=0.7)
    spec = by_hand().spec.model_copy(update={"allocation": rule})
    assert "70% of" in describe_incentive(replace(by_hand().subject(), spec=spec))[-1]


def test_joining_is_judged_against_going_alone():
    baker, neighbour = by_hand().result.members
    members = [baker.model_copy(update={"standalone_npv_eur": 3502}), neighbour]
    assert judge_joining(by_hand().subject("baker")) == "Joining leaves you €292 better off."
    assert judge_joining(by_hand().subject()) == "No member would do better alone."
    assert "€100 worse off" in judge_joining(by_hand().subject("baker", members=members))
    assert judge_joining(by_hand().subject(members=members)).startswith("One member would")
