import csv
import io

import pytest

from recsize.services.schema.job import JobError
from recsize.services.store import leases
from tests.api.running import problem_of
from tests.service_kit import HOSTILE_ID, claim, small_study


def test_the_result_is_served_as_it_was_computed(client, succeeded):
    job = client.get(succeeded).json()
    assert (job["status"], job["progress"]["fraction"], job["error"]) == ("succeeded", 1, None)
    assert client.get(f"{succeeded}/result").json() == small_study().result.model_dump(mode="json")


@pytest.mark.parametrize("route", ["result", "flows", "cash-flows"])
def test_there_is_no_result_until_a_job_succeeds(client, engine, queued, route):
    assert problem_of(client.get(f"{queued}/{route}")) == (409, "job_unfinished")
    leases.fail(engine, claim(engine), JobError(code="no_sun", detail="The sun is out."))
    answer = client.get(f"{queued}/{route}")
    assert problem_of(answer) == (409, "job_failed")
    assert "The sun is out." in answer.json()["detail"]


def test_members_flows_add_up_to_the_communitys_and_to_their_bills(client, succeeded):
    community = client.get(f"{succeeded}/flows").json()
    members = [
        client.get(f"{succeeded}/flows", params={"member_id": member_id}).json()
        for member_id in ["roof", HOSTILE_ID]
    ]
    assert set(community) - set(members[0]) == {"shared_kwh"}
    assert len(community["timestamps"]) == 8760
    assert community["timestamps"][0] == "2025-01-01T00:00:00+01:00"
    assert [sum(member["demand_kwh"]) for member in members] == pytest.approx([3000, 3000])
    imports = [sum(hour) for hour in zip(*(each["import_kwh"] for each in members), strict=True)]
    assert community["import_kwh"] == pytest.approx(imports, abs=1e-8)


def test_csv_holds_the_same_flows_and_none_of_the_users_text(client, succeeded):
    query = {"member_id": HOSTILE_ID}
    columns = client.get(f"{succeeded}/flows", params=query).json()
    answer = client.get(f"{succeeded}/flows", params={**query, "format": "csv"})
    assert answer.headers["content-type"] == "text/csv; charset=utf-8"
    assert answer.headers["content-disposition"] == 'attachment; filename="flows-1-1-script.csv"'
    rows = list(csv.DictReader(io.StringIO(answer.text)))
    assert [row.pop("timestamps") for row in rows] == columns.pop("timestamps")
    assert {name: [float(row[name]) for row in rows] for name in rows[0]} == columns


@pytest.mark.parametrize("route", ["flows", "cash-flows"])
@pytest.mark.parametrize("member_id", ["nobody", "", "\0"])
def test_an_unknown_member_has_no_flows(client, succeeded, member_id, route):
    answer = client.get(f"{succeeded}/{route}", params={"member_id": member_id})
    assert problem_of(answer) == (404, "member_not_found")


def test_cash_by_source_adds_up_to_the_cash_flow_in_both_forms(client, succeeded):
    result = client.get(f"{succeeded}/result").json()
    for query, outcome in [
        ({}, result["community"]),
        ({"member_id": "roof"}, result["members"][0]),
    ]:
        parts = client.get(f"{succeeded}/cash-flows", params=query).json()["parts"]
        total = [sum(year) for year in zip(*parts.values(), strict=True)]
        assert total == pytest.approx(outcome["cash_flow_by_year_eur"])
        assert (parts["investment"][0], parts["loan"]) == (-outcome["investment_eur"], [0] * 26)
        table = client.get(f"{succeeded}/cash-flows", params={**query, "format": "csv"})
        rows = list(csv.DictReader(io.StringIO(table.text)))
        columns = {name: [float(row[name]) for row in rows] for name in rows[0]}
        assert columns == {"year": list(range(26)), **parts}


def test_released_csv_columns_keep_their_places(client, succeeded):
    header = client.get(f"{succeeded}/flows.csv").text.splitlines()[0].split(",")
    assert header[9:] == ["export_kwh", "shared_kwh", "curtailed_kwh"]


@pytest.mark.parametrize("route", ["flows", "cash-flows"])
def test_csv_has_a_status_of_its_own_only_for_those_who_ask(client, succeeded, route):
    def status(form, **headers):
        return client.get(f"{succeeded}/{route}?format={form}", headers=headers).status_code

    asking = {"Prefer": "csv-status=203"}
    assert [status("csv"), status("json", **asking), status("csv", **asking)] == [200, 200, 203]
