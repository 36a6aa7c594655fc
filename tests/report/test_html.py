import re

import pytest

from recsize.services.errors import RecsizeError
from recsize.services.report.html import render_report
from recsize.services.schema.result import StudyWarning
from tests import specs
from tests.report.samples import (
    AWKWARD_NAMES,
    Page,
    Sample,
    awkward,
    awkward_page,
    by_hand,
    hosted,
    thousand_page,
)


def test_the_page_opens_with_the_decision_and_has_every_section():
    ids = [value for name, value in Page(awkward_page()).attributes if name == "id"]
    assert ids == [
        *("decision", "purchases", "bills", "npv", "incentive", "alone", "risk", "energy"),
        *("days", "member-days", "members", "trust", "assumptions"),
    ]
    assert "Next year will differ" in Page(awkward_page()).text


def test_the_page_refers_to_nothing_outside_itself():
    page = Page(awkward_page())
    links = {value for name, value in page.attributes if name.endswith(("href", "src"))}
    assert links == {"data:,", "#trust"}
    assert not re.search(r"url\(|@import", awkward_page())


def test_names_stay_text():
    page = Page(awkward_page())
    assert not {"script", "b", "r"} & set(page.tags)
    assert set(AWKWARD_NAMES) <= set(page.pieces)


def test_a_members_page_does_not_depend_on_any_other_member():
    sample = awkward()

    def others_replaced(members, stand_in):
        return [
            member if member.id == "=1+1" else stand_in.model_copy(update={"id": f"other {place}"})
            for place, member in enumerate(members)
        ]

    stranger, totals = by_hand().result.members[0], sample.result.community
    bound_eur = sample.result.solver.upper_bound_eur - totals.npv_eur
    bound_eur += by_hand().result.community.npv_eur
    joint = ("shared_kwh", "incentive_eur", "facilitator_eur")
    months = by_hand().result.community.monthly.model_copy(
        update={"shared_kwh": totals.monthly.shared_kwh}
    )
    result = sample.result.model_copy(
        update={
            "members": others_replaced(sample.result.members, stranger),
            # In a small community, a total less one's own part is a neighbour's.
            "community": by_hand().result.community.model_copy(
                update={name: getattr(totals, name) for name in joint} | {"monthly": months}
            ),
            "solver": sample.result.solver.model_copy(update={"upper_bound_eur": bound_eur}),
            "warnings": [
                *(each for each in sample.result.warnings if each.member_id in (None, "=1+1")),
                StudyWarning(code="load_filled", detail="Gaps.", member_id="other 0"),
            ],
        }
    )
    members = others_replaced(sample.spec.members, by_hand().spec.members[0])
    spec = sample.spec.model_copy(update={"members": members})
    page = render_report(spec, result, sample.flows("=1+1"), member_id="=1+1")
    assert page == awkward_page("=1+1")


def test_an_unknown_member_is_an_error():
    with pytest.raises(RecsizeError, match="no member with this id"):
        render_report(by_hand().spec, by_hand().result, by_hand().flows(), member_id="nobody")


def test_a_thousand_members_are_all_listed_in_a_small_page_with_few_named_in_charts():
    html = thousand_page()
    assert len(html.encode()) < 2e6
    assert len(set(re.findall(r"<bdi>(member \d+)</bdi>", html))) == 1000
    assert len(set(re.findall(r">(member \d+)</text>", html))) == 8
    assert "and 992 more" in Page(html).text


def test_a_lone_member_with_no_use_on_four_days_gets_a_page_of_finite_figures():
    spec = specs.round_spec(specs.steady("idle", 0), solver={"method": "seasonal_days"})
    text = Page(Sample(spec).page(lang="it")).text
    assert "Nessun pannello o batteria da acquistare" in text
    assert "Quattro giorni tipo" in text
    assert not re.search(r"\b(nan|inf|None)\b|∞", text, re.IGNORECASE)


def test_a_sell_price_in_cents_is_said_above_the_headline_with_its_figure():
    tariff = {"buy": specs.flat(0.3), "sell": specs.flat(9)}
    spec = specs.round_spec(specs.steady("a", panels=2), tariff=tariff, analyses=[])
    text = Page(Sample(spec).page("a", "it")).text
    assert text.index("Il prezzo di vendita è in media di 9 €/kWh") < text.index("Acquista 2")


def test_a_pure_investor_reads_the_hosts_quote_and_nothing_of_energy_or_of_other_owners():
    page = Page(hosted().page("town"))
    ids = [value for name, value in page.attributes if name == "id"]
    assert ids == ["decision", "purchases", "bills", "npv", "incentive", "trust", "assumptions"]
    assert "€1,400 for 1 kW and €2,600 for 3 kW" in page.text
    assert "partner" not in page.text
    assert "b" not in page.tags


def test_curtailed_energy_is_stated():
    assert "curtails 730 kWh a year, 25% of the production" in Page(hosted().page("school")).text
