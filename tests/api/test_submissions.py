import json
from concurrent.futures import ThreadPoolExecutor

import pytest
import redis

from recsize.services.plumbing.broker import QUEUE
from tests.api.running import pointers_of, problem_of
from tests.service_kit import count_rows, eventually, small_spec


def submit(client, spec=None, key=None):
    headers = {"Idempotency-Key": key} if key else {}
    return client.post("/v1/sizings", json=spec or small_spec(), headers=headers)


def test_a_spec_becomes_a_queued_job_and_the_broker_hears_of_it(client, valkey_server):
    answer = submit(client)
    job = answer.json()
    assert answer.status_code == 202
    assert (job["name"], job["status"], job["attempts"]) == ("Two homes", "queued", 0)
    assert client.get(answer.headers["location"]).json() == job
    with redis.Redis(unix_socket_path=str(valkey_server.socket_path), db=1) as broker:
        eventually(lambda: any(job["id"].encode() in each for each in broker.lrange(QUEUE, 0, -1)))


def test_validation_shows_the_spec_as_it_would_run_and_stores_nothing(client, engine):
    answer = client.post("/v1/sizings/validate", json=small_spec()).json()
    assert count_rows(engine, "jobs") == 0
    assert answer["warnings"]
    assert answer["spec"]["finance"]["discount_rate"] == 0.04
    assert client.get(submit(client).headers["location"] + "/spec").json() == answer["spec"]


def test_the_documented_example_is_a_valid_spec(client):
    operation = client.get("/openapi.json").json()["paths"]["/v1/sizings"]["post"]
    example = operation["requestBody"]["content"]["application/json"]["example"]
    assert submit(client, example).status_code == 202


@pytest.mark.parametrize("path", ["/v1/sizings", "/v1/sizings/validate"])
def test_every_fault_comes_back_at_once(client, engine, path):
    spec = small_spec(name="a\0", finance={"discount_rate": 4}, webhook_url="http://127.0.0.1:7/")
    pointers = pointers_of(client.post(path, json=spec))
    assert sorted(pointers) == ["/finance/discount_rate", "/name", "/webhook_url"]
    assert count_rows(engine, "jobs") == 0


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"\xff\xfe\x00",
        b"[]",
        b"[" * 200_000,
        b'{"a":' * 50_000,
        json.dumps(small_spec(name="\ud800")).encode(),
        json.dumps(small_spec(finance={"discount_rate": float("nan")})).encode(),
    ],
    ids=["empty", "binary", "list", "deep lists", "deep objects", "half a character", "NaN"],
)
def test_a_body_that_is_no_spec_is_refused(client, engine, body):
    assert problem_of(client.post("/v1/sizings", content=body)) == (422, "invalid_spec")
    assert count_rows(engine, "jobs") == 0


def test_an_idempotency_key_holds_under_concurrent_requests(client, engine):
    with ThreadPoolExecutor(12) as pool:
        answers = list(pool.map(lambda _: submit(client, key="order-7"), range(12)))
    assert {answer.status_code for answer in answers} == {202}
    assert len({answer.headers["location"] for answer in answers}) == 1
    assert count_rows(engine, "jobs") == 1


def test_an_idempotency_key_belongs_to_one_body_and_one_tenant(client, stranger):
    first = submit(client, key="order-7").json()
    reused = submit(client, small_spec(name="Another"), key="order-7")
    assert problem_of(reused) == (409, "idempotency_key_reused")
    assert submit(stranger, key="order-7").json()["id"] != first["id"]
    assert pointers_of(submit(client, key="k" * 256)) == ["/header/Idempotency-Key"]


def test_a_full_queue_refuses_only_new_jobs_of_its_own_tenant(client, stranger):
    paths = [submit(client, key=str(number)).headers["location"] for number in range(5)]
    refused = client.post("/v1/sizings", content=b"not even parsed")
    assert problem_of(refused) == (429, "too_many_jobs")
    assert int(refused.headers["retry-after"]) > 0
    assert "5 waiting jobs" in refused.json()["detail"]
    assert submit(client, key="0").headers["location"] == paths[0]
    assert submit(stranger).status_code == 202
    client.post(f"{paths[0]}/cancel")
    assert submit(client).status_code == 202
