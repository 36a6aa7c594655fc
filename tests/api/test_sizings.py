import pytest

from recsize.services.store.tables import metadata
from tests.api.running import pointers_of, problem_of
from tests.service_kit import add_job, count_rows, run_sql


def test_pages_list_each_job_once_newest_first_even_as_jobs_come_and_go(client, engine):
    job_ids = [add_job(engine).id for _ in range(5)]
    page = client.get("/v1/sizings", params={"limit": 2}).json()
    seen = [job["id"] for job in page["items"]]
    add_job(engine)
    client.delete(f"/v1/sizings/{seen[-1]}")
    while page["next_cursor"]:
        page = client.get("/v1/sizings", params={"limit": 2, "cursor": page["next_cursor"]}).json()
        seen += [job["id"] for job in page["items"]]
    assert seen == job_ids[::-1]


def test_jobs_of_one_instant_are_not_skipped(client, engine):
    job_ids = {add_job(engine).id for _ in range(2)}
    run_sql(engine, "UPDATE jobs SET created_at = now()")
    first = client.get("/v1/sizings?limit=1").json()
    second = client.get(f"/v1/sizings?limit=1&cursor={first['next_cursor']}").json()
    assert {first["items"][0]["id"], second["items"][0]["id"]} == job_ids
    assert second["next_cursor"] is None


def test_the_list_filters_by_status(client, engine, queued):
    add_job(engine)
    cancelled = client.post(f"{queued}/cancel").json()
    assert client.get("/v1/sizings?status=cancelled").json()["items"] == [cancelled]


def test_bad_parameters_are_all_named(client, queued):
    answer = client.get("/v1/sizings?status=done&cursor=%00&limit=0")
    assert pointers_of(answer) == ["/query/status", "/query/cursor", "/query/limit"]
    for wait in ["61", "-1", "nan", "soon"]:
        assert pointers_of(client.get(queued, params={"wait": wait})) == ["/query/wait"]


@pytest.mark.parametrize(
    "job_id", ["7", "%00", "%27%20OR%201=1", "0" * 8 + "-0000" * 3 + "-" + "0" * 12]
)
def test_any_text_may_be_asked_for_as_an_id(client, job_id):
    for path in [f"/v1/sizings/{job_id}", f"/v1/sizings/{job_id}/flows", f"/v1/files/{job_id}"]:
        assert problem_of(client.get(path)) == (404, "not_found")


def test_cancelling_twice_changes_nothing(client, queued):
    job = client.post(f"{queued}/cancel").json()
    assert job["status"] == "cancelled"
    assert job["finished_at"] is not None
    assert client.post(f"{queued}/cancel").json() == job


def test_cancelling_too_late_keeps_the_result(client, succeeded):
    assert client.post(f"{succeeded}/cancel").json()["status"] == "succeeded"
    assert client.get(f"{succeeded}/result").status_code == 200


def test_deleting_a_job_leaves_no_row_of_it(client, engine, succeeded):
    assert client.delete(succeeded).status_code == 204
    assert problem_of(client.delete(succeeded)) == (404, "not_found")
    kept = {table for table in metadata.tables if count_rows(engine, table)}
    assert kept == {"tenants", "api_keys", "job_totals"}
