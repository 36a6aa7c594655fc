from dataclasses import replace

import pytest

from recsize.services.report import purchases
from recsize.services.schema.advice import BreakEven
from tests.report.samples import by_hand, hosted, plain


def test_a_host_reads_all_its_owners_and_an_owner_only_itself():
    [row] = plain(purchases.assets_table(hosted().subject("school")).rows)
    assert row[:4] == ["school · <b>gym</b>", "2 solar panels (2 kW)", "2,920 kWh", "€2,000"]
    assert row[4] == "town (75%) and partner (25%)"
    [row] = plain(purchases.assets_table(hosted().subject("town")).rows)
    assert row[4] == "town (75%) and one other"


def test_the_contract_gives_the_price_and_the_rent():
    contract = plain(purchases.describe_contracts(hosted().subject("town")))[-1]
    assert contract.startswith("school pays them 0.2 €/kWh")
    assert "rent of €10.00 a year for each kW" in contract


@pytest.mark.parametrize(
    ("pays_below", "reason"),
    [(0, "even as a gift"), (410, "That changes below €410/kWh"), (700, "stands in the way")],
)
def test_a_missing_battery_is_explained_with_its_price(pays_below, reason):
    prices = BreakEven(
        pv_eur_per_kw=None,
        pv_offered_eur_per_kw=None,
        battery_eur_per_kwh=pays_below,
        battery_offered_eur_per_kwh=650,
    )
    baker, neighbour = by_hand().result.members
    subject = by_hand().subject(
        "baker", members=[baker.model_copy(update={"break_even": prices}), neighbour]
    )
    subject = replace(subject, own_spec=subject.own_spec.model_copy(update={"max_batteries": 2}))
    [text] = purchases.explain_absences(subject)
    assert text.startswith("No battery:")
    assert reason in text


def test_no_roof_is_a_reason_and_a_pure_investor_needs_none():
    assert "no roof with room" in purchases.explain_absences(by_hand().subject("neighbour"))[0]
    assert purchases.explain_absences(hosted().subject("town")) == []
