"""Shared supply from the spec to the report."""

import io
from functools import cache

import numpy as np
import openpyxl
import pytest

from recsize.services.report import cash, supply
from recsize.services.report.workbook import build_workbook
from recsize.services.schema.flows import CashFlows
from tests.report.samples import Page, Sample, plain
from tests.specs import (
    HOURS,
    ROSETO,
    check,
    faults,
    flat,
    round_spec,
    series,
    steady,
    study,
    warned,
)

ICELAND = {"country": "IS", "timezone": "Atlantic/Reykjavik"}


def supplied(*members, fee=0.05, consumer_price=0.15, producer_price=0.1, **fields):
    prices = {"fee": fee, "consumer_price": consumer_price, "producer_price": producer_price}
    incentive = {name: flat(eur) if np.isscalar(eur) else eur for name, eur in prices.items()}
    members = members or (steady("baker", 1, panels=2), steady("neighbour", 4))
    return round_spec(*members, incentive={"kind": "shared_supply", **incentive}, **fields)


def by_day(eur_per_kwh, other_eur_per_kwh):
    period = {"eur_per_kwh": eur_per_kwh, "start": "08:00", "end": "20:00"}
    return {"kind": "time_of_use", "periods": [period], "other_eur_per_kwh": other_eur_per_kwh}


def warning_codes(spec):
    return {warning.code for warning in check(spec).warnings}


@cache
def by_hand():
    """The baker uses half of 2,920 kWh, and delivers 1,460 to the neighbour.

    The neighbour saves 438 €, and pays 73 € of fee and 219 € to the community. That pays the baker
    146 € in place of 73 € of sales, and keeps 73 €, of which the baker's fifth is 14.60 €.
    """
    analyses = ["standalone", "risk", "recruiting"]
    return Sample(supplied(fee=by_day(0.05, 0.02), analyses=analyses))


def test_the_result_and_the_cash_flows_say_who_pays_whom():
    result = by_hand().result
    baker, neighbour = result.members
    assert (baker.incentive_eur, neighbour.incentive_eur) == pytest.approx((87.6, 204.4))
    assert result.community.incentive_eur == pytest.approx(1460 * (0.3 - 0.05 - 0.05))
    assert baker.npv_eur == pytest.approx(10 * (438 + 73 + 87.6) - 2000)
    assert baker.shared_supply.delivered_kwh == neighbour.shared_supply.received_kwh == 1460
    assert neighbour.shared_supply.parts_eur["paid_to_community"] == pytest.approx(
        [0, *[-219] * 10]
    )
    for outcome in (baker, neighbour, result.community):
        flows = CashFlows.of(outcome)
        assert np.sum([*flows.incentive_parts.values()], 0) == pytest.approx(
            flows.parts["incentive"]
        )


@pytest.mark.parametrize("method", ["full_year", "seasonal_days"])
def test_a_roof_is_filled_for_as_long_as_a_neighbour_uses_its_energy(method):
    """A panel's 14,600 kWh bring 0.25 € each if shared, and 0.05 € if sold; it costs 1,000 €."""
    members = {"id": "roof", "roof_area_m2": 9, "max_batteries": 0}, steady("neighbour", 4)
    site = {"timezone": "Etc/GMT-1"}  # summer time would blur the sun of a season's mean day
    result = study(supplied(*members, site=site, solver={"method": method}, analyses=[])).result
    assert result.community.panels == 4
    assert result.solver.upper_bound_eur == pytest.approx(4 * (3650 - 1000), rel=1e-3)


def test_the_agreed_prices_stay_when_the_suppliers_rise():
    risks = {risk.scenario: risk.npv_eur for risk in by_hand().result.members[1].risk}
    assert risks["buy_price_up"] == pytest.approx(10 * (204.4 + 0.3 * 438))
    assert risks["no_incentive"] == 0


def test_a_members_report_has_its_account_with_the_community():
    subject = by_hand().subject("neighbour")
    assert plain(supply.statement(subject).rows) == [
        ["Not bought from your supplier", "1,460", "€0.300", "+€438"],
        ["Fee to the network and the state", "1,460", "€0.050", "−€73"],
        ["You pay the community", "1,460", "€0.150", "−€219"],
        ["Your share of the margin", "", "", "+€58"],
    ]
    table = cash.first_year_table(subject)
    assert plain(table.rows[0]) == ["Paid to the supplier", "−€10,512", "−€10,074", "+€438"]
    assert plain(table.total) == ["In all", "−€10,512", "−€10,308", "+€204"]
    assert "€10,074 with the plan. Energy from the community costs €292" in plain(
        " ".join(cash.describe_bills(subject))
    )


def test_the_communitys_report_has_each_members_account():
    table = supply.members_table(by_hand().subject())
    assert plain(table.rows[0]) == ["baker", "0", "1,460", *"–––", "+€146", "−€73", "+€15", "+€88"]
    assert plain(table.total[-1]) == "+€292"


@pytest.mark.parametrize(
    ("member_id", "lang", "fee"),
    [
        (None, "en", "0.05 €/kWh (08:00–20:00) and 0.02 €/kWh at other times"),
        ("baker", "it", "0,05 €/kWh (08:00–20:00) e 0,02 €/kWh negli altri orari"),
    ],
)
def test_a_report_states_the_fee_and_speaks_of_no_incentive(member_id, lang, fee):
    text = Page(by_hand().page(member_id, lang)).text
    assert fee in text
    assert not [word for word in ("ncentiv", "premi", "GSE", "CACER") if word in text]


def test_the_workbook_has_each_members_account():
    book = build_workbook(by_hand().spec, by_hand().result)
    rows = openpyxl.load_workbook(io.BytesIO(book), data_only=True)["Shared supply"].values
    accounts = {name: cells for name, *cells in rows}
    assert accounts["neighbour"] == pytest.approx([1460, 0, 438, -73, -219, 0, 0, 58.4, 204.4])


def test_a_load_and_an_export_in_different_quarters_of_an_hour_are_not_shared():
    """The neighbour uses its 4 kWh in the first quarter, in which the baker exports 0.25."""
    load = series(np.tile([4.0, 0, 0, 0], HOURS), step_minutes=15)
    members = steady("baker", 1, panels=2), {"id": "neighbour", "load": load}
    first_quarters = {"eur_per_kwh": 0.01, "start": "10:00", "end": "10:15"}
    fee = by_day(0, 0.05) | {"periods": [first_quarters]}
    result = study(supplied(*members, fee=fee, step_minutes=15, year=2025, analyses=[])).result
    assert result.community.shared_kwh == pytest.approx(365)
    winter_days = 365 - 210  # in summer time the sun shines from 11:00
    expected_eur = 365 * (0.3 - 0.05 - 0.05) + winter_days * 0.25 * 0.04
    assert result.community.incentive_eur == pytest.approx(expected_eur)
    assert not warned(result, "shared_by_hour")


def test_sharing_at_a_loss_is_counted_and_warned_of():
    result = study(supplied(fee=by_day(0.28, 0), analyses=[])).result
    assert result.community.incentive_eur == pytest.approx(1460 * (0.3 - 0.28 - 0.05))
    assert "44 €" in warned(result, "sharing_loses_money")[None]


@pytest.mark.parametrize(
    ("fields", "codes"),
    [
        ({}, []),
        ({"consumer_price": 0.25, "producer_price": 0.25}, []),
        ({"producer_price": 0.05}, []),
        ({"consumer_price": by_day(0.15, 0.4)}, []),
        ({"consumer_price": 0.26}, ["consumer_price_above_buy"]),
        ({"fee": 0.8}, ["fee_above_buy"]),
        ({"fee": 5}, ["price_implausible", "fee_above_buy"]),
        ({"producer_price": 0.04}, ["producer_price_below_sell"]),
        ({"producer_price": 0.16}, ["producer_price_above_consumer_price"]),
        ({"site": ROSETO}, ["shared_supply_in_italy"]),
    ],
)
def test_prices_that_contradict_each_other_all_year_are_warned_of(fields, codes):
    assert warning_codes(supplied(**fields)) == {*codes, "shared_by_hour"}


def test_a_members_own_price_is_warned_of_by_name():
    members = steady("baker"), steady("mill", tariff={"buy": flat(0.18)})
    assert list(warned(check(supplied(*members)), "consumer_price_above_buy")) == ["mill"]


def test_italys_rules_for_the_tax_deduction_are_not_held_against_a_site_abroad():
    mill = steady("mill", type="business", roof_area_m2=50, tax_deduction_share=0.2)
    assert warning_codes(supplied(mill)) >= {"deduction_not_household", "deduction_unlimited"}
    assert warning_codes(supplied(mill, site=ICELAND)) == {"shared_by_hour"}


def test_the_papers_model_refuses_it():
    assert list(faults(supplied(solver={"method": "published"}))) == ["/incentive/kind"]
