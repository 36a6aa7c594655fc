"""What sharing brings, in words: the incentive, its split, and whether joining pays."""

from recsize.services.report.subject import Subject, gain_from_joining_eur, objective_eur
from recsize.services.report.supply import describe_payments, has_pool


def describe_incentive(subject: Subject) -> list[str]:
    language, community = subject.language, subject.result.community
    say, money = language.say, language.money
    rule, applied = subject.spec.allocation, subject.result.allocation
    shared = language.quantity(community.shared_kwh, "kWh")
    sentences = [say("incentive.intro", shared=shared, sum=money(community.incentive_eur))]
    if community.shared_supply:
        sentences += describe_payments(subject)
        if not has_pool(subject):
            return sentences
    if community.cacer_surplus_eur:
        sentences.append(say("incentive.surplus", sum=money(community.cacer_surplus_eur)))
    if community.facilitator_eur:
        sentences.append(say("incentive.facilitator", sum=money(community.facilitator_eur)))
    if rule.kind == "split":
        sentences.append(say("allocation.split", share=language.percent(rule.producers_share)))
    elif applied.method == "scarcer_side":
        sentences.append(say("allocation.scarcer_side"))
    else:
        sentences.append(say(f"allocation.{rule.kind}"))
    if applied.sampling_error is not None:
        sentences.append(say("incentive.sampled", error=language.share(applied.sampling_error)))
    return sentences


def compare_with_alone(subject: Subject) -> list[str]:
    language, outcome = subject.language, subject.outcome
    if outcome.standalone_npv_eur is None:
        return []
    joined, alone = map(language.money, (objective_eur(outcome), outcome.standalone_npv_eur))
    sentences = [subject.say("alone.intro", joined=joined, alone=alone)]
    if outcome.cautious_npv_eur is not None:
        sentences.append(language.say("alone.at_low_prices"))
    return sentences


def judge_joining(subject: Subject) -> str:
    say = subject.language.say
    gains_eur = [gain_from_joining_eur(member) for member in subject.members]
    worse_off = sum(eur < 0 for eur in gains_eur)
    if not subject.is_member:
        if sum(gains_eur) < 0:
            return say("alone.all_lose")
        return say("alone.some_lose", count=worse_off) if worse_off else say("alone.none_lose")
    if gains_eur == [0]:
        return say("alone.level")
    difference = subject.language.money(abs(gains_eur[0]))
    return say("alone.you_lose" if worse_off else "alone.you_gain", sum=difference)
