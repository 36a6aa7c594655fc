import pytest

from tests.api.running import pointers_of, problem_of
from tests.service_kit import count_rows, meter_csv, small_spec, spec_on_file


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


def test_files_are_listed_newest_first_and_only_to_their_tenant(client, stranger):
    uploads = [client.post("/v1/files", content=meter_csv(days)).json() for days in (1, 2, 3)]
    first = client.get("/v1/files", params={"limit": 2}).json()
    second = client.get("/v1/files", params={"limit": 2, "cursor": first["next_cursor"]}).json()
    assert first["items"] + second["items"] == uploads[::-1]
    assert second["next_cursor"] is None
    assert stranger.get("/v1/files").json() == {"items": [], "next_cursor": None}
    assert pointers_of(client.get("/v1/files?cursor=7&limit=0")) == [
        "/query/cursor",
        "/query/limit",
    ]


def test_an_idempotency_key_belongs_to_one_upload_of_one_tenant(client, stranger, engine):
    def upload(sender=client, days=2, **query):
        headers = {"Idempotency-Key": "meter-7"}
        return sender.post("/v1/files", content=meter_csv(days), params=query, headers=headers)

    first, again = upload(), upload()
    assert (again.status_code, again.json()) == (201, first.json())
    assert again.headers["location"] == first.headers["location"]
    for changed in (upload(days=3), upload(stamp="end")):
        assert problem_of(changed) == (409, "idempotency_key_reused")
    assert count_rows(engine, "files") == 1
    assert upload(stranger).json()["id"] != first.json()["id"]
    client.delete(first.headers["location"])
    assert upload(days=3).status_code == 201


def test_a_full_storage_refuses_files_and_jobs_until_something_is_deleted(
    client, stranger, configure
):
    once = {"Idempotency-Key": "once"}
    job = client.post("/v1/sizings", json=small_spec(), headers=once).headers["location"]
    configure(max_storage_mb=0.5)
    refusals = [
        client.post("/v1/files", content=meter_csv()),
        client.post("/v1/sizings", json=small_spec()),
    ]
    for refused in refusals:
        assert problem_of(refused) == (409, "storage_full")
        assert "of your 0.5 MB are taken. Delete" in refused.json()["detail"]
    assert client.post("/v1/sizings", json=small_spec(), headers=once).headers["location"] == job
    assert stranger.post("/v1/files", content=meter_csv()).status_code == 201
    client.delete(job)
    assert client.post("/v1/files", content=meter_csv()).status_code == 201
