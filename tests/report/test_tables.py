from recsize.services.report import tables
from tests.report.samples import awkward, by_hand, plain


def test_purchases_list_each_member_and_the_total():
    table = tables.purchases_table(by_hand().subject())
    assert plain([*table.rows, table.total]) == [
        ["baker", "2 (2 kW)", "–", "€2,000", "€540", "4 years", "€3,402"],
        ["neighbour", "–", "–", "€0", "€117", "–", "€1,168"],
        ["All members", "2 (2 kW)", "–", "€2,000", "€657", "4 years", "€4,570"],
    ]


def test_bills_shares_and_the_gain_from_joining():
    baker, _ = tables.fairness_table(by_hand().subject()).rows
    assert baker == ["baker", "€2,628", "€2,190", "€29", "20%", "+€292", "100%"]


def test_months_add_up_to_the_year():
    table = tables.monthly_table(by_hand().subject())
    assert table.rows[1] == ["Feb", "3,360", "224", "112", "3,248", "112", "112"]
    assert table.total == ["Year", "43,800", "2,920", "1,460", "42,340", "1,460", "1,460"]


def test_risk_compares_those_who_stay_with_what_they_had():
    rows = {row[0]: row[1:] for row in tables.risk_table(by_hand().subject()).rows}
    assert rows["Electricity costs 30% less"] == ["€3,256", "−€1,314", "5 years", "0"]
    leaves = rows["The largest consumer leaves (gain of those who stay)"]
    assert leaves == ["€3,110", "−€292", "4 years", "0"]


def test_the_largest_consumer_has_no_row_for_its_own_leaving():
    labels = [row[0] for row in tables.risk_table(by_hand().subject("neighbour")).rows]
    assert labels[-1] == "There is no incentive"


def test_risk_counts_the_members_at_a_loss():
    losing = sum(member.npv_eur < 0 for member in awkward().result.members)
    assert losing > 0
    assert tables.risk_table(awkward().subject()).rows[0][-1] == str(losing)
