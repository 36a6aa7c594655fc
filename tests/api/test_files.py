import pytest

from tests.api.running import problem_of
from tests.service_kit import count_rows, meter_csv, spec_on_file


def test_a_file_is_described_kept_and_deleted(client, engine):
    answer = client.post("/v1/files", content=meter_csv(days=10))
    assert answer.status_code == 201
    [column] = answer.json()["columns"]
    assert (column["quantity"], column["step_minutes"], column["total_kwh"]) == ("demand", 60, 60)
    path = answer.headers["location"]
    assert client.get(path).json() == answer.json()
    assert client.delete(path).status_code == 204
    assert problem_of(client.get(path)) == (404, "not_found")
    assert count_rows(engine, "files") == 0


def test_parameters_settle_what_the_file_leaves_open(client):
    content = "time,demand\n" + "".join(f"03/04/2025 {hour:02}:00,500\n" for hour in range(1, 24))
    assert problem_of(client.post("/v1/files", content=content)) == (422, "ambiguous_file")
    query = {"timezone": "Europe/Lisbon", "unit": "Wh", "stamp": "end", "date_order": "mdy"}
    [column] = client.post("/v1/files", content=content, params=query).json()["columns"]
    assert (column["start"], column["total_kwh"]) == ("2025-03-04T00:00:00Z", 11.5)


def test_the_documented_example_is_a_readable_file(client):
    body = client.get("/openapi.json").json()["paths"]["/v1/files"]["post"]["requestBody"]
    example = body["content"]["application/octet-stream"]["example"]
    assert client.post("/v1/files", content=example).status_code == 201


@pytest.mark.parametrize("content", [b"", bytes(range(256)), b"PK\x03\x04 cut off"])
def test_an_unreadable_file_stores_nothing(client, engine, content):
    assert problem_of(client.post("/v1/files", content=content))[0] == 422
    assert count_rows(engine, "files") == 0


def test_a_file_outlives_the_jobs_that_need_it(client):
    file_id = client.post("/v1/files", content=meter_csv()).json()["id"]
    job_id = client.post("/v1/sizings", json=spec_on_file(file_id)).json()["id"]
    refused = client.delete(f"/v1/files/{file_id}")
    assert problem_of(refused) == (409, "file_in_use")
    assert job_id in refused.json()["detail"]
    client.post(f"/v1/sizings/{job_id}/cancel")
    assert client.delete(f"/v1/files/{file_id}").status_code == 204


def test_quantity_says_what_a_bare_column_is(client):
    content = "time,kWh\n2025-06-14T10:00Z,1\n2025-06-14T11:00Z,2\n"
    answer = client.post("/v1/files", content=content, params={"quantity": "export"})
    assert [column["quantity"] for column in answer.json()["columns"]] == ["export"]
