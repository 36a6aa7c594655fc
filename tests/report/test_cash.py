import re

import pytest

from recsize.services.report import cash
from tests.report.samples import AWKWARD_NAMES, Sample, awkward, by_hand, hosted
from tests.specs import round_spec, steady


def rows(table):
    return {name: cells for name, *cells in table.rows}


def test_the_bill_sales_and_the_incentive_stand_apart():
    subject = by_hand().subject("baker")
    assert "€2,628 a year for energy today, and €2,190 with" in cash.describe_bills(subject)[0]
    assert rows(cash.first_year_table(subject)) == {
        "Paid to the supplier": ["−€2,628", "−€2,190", "+€438"],
        "Energy sold": ["€0", "+€73", "+€73"],
        "Sharing incentive": ["€0", "+€29", "+€29"],
    }


def test_what_an_existing_plant_sells_is_not_taken_off_the_bill():
    member = steady("a", existing_plant={"kind": "pv", "kw": 3})
    table = cash.first_year_table(Sample(round_spec(member, analyses=[])).subject("a"))
    assert rows(table) == {
        "Paid to the supplier": ["−€2,190", "−€2,190", "€0"],
        "Energy sold": ["+€146", "+€146", "€0"],
    }


def test_a_host_pays_for_its_energy_and_gets_rent():
    host = rows(cash.first_year_table(hosted().subject("school")))
    assert [host[name][2] for name in ("Host's energy", "Roof rent")] == ["−€292", "+€20"]
    owner = rows(cash.sources_table(hosted().subject("town")))
    assert [owner[name] for name in ("Host's energy", "Roof rent")] == [["+€2,190"], ["−€150"]]


def test_a_result_without_sources_does_not_call_its_net_figure_a_bill():
    baker, neighbour = by_hand().result.members
    members = [baker.model_copy(update={"cash_flow_parts_eur": None}), neighbour]
    subject = by_hand().subject("baker", members=members)
    assert cash.describe_bills(subject)[0].startswith("Energy bought, less energy sold")
    assert [row[3] for row in cash.first_year_table(subject).rows] == ["+€511", "+€29"]
    assert cash.sources_table(subject) is None


@pytest.mark.parametrize("make", [cash.first_year_table, cash.sources_table])
@pytest.mark.parametrize("member_id", [None, *AWKWARD_NAMES])
def test_the_printed_parts_add_up(make, member_id):
    table = make(awkward().subject(member_id))
    *parts, total = (
        int(re.sub("[€,]", "", row[-1]).replace("−", "-")) for row in [*table.rows, table.total]
    )
    assert sum(parts) == total


@pytest.mark.parametrize("member_id", [None, *AWKWARD_NAMES])
def test_the_sentence_and_the_table_give_the_same_bill(member_id):
    subject = awkward().subject(member_id)
    if bills := rows(cash.first_year_table(subject)).get("Paid to the supplier"):
        assert all(f"{eur.lstrip('−')} " in cash.describe_bills(subject)[0] for eur in bills[:2])
