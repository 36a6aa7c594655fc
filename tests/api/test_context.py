"""Keys and tenants, on every route of the OpenAPI document."""

import pytest

from recsize.api.app import create_app
from recsize.services.plumbing.settings import Settings
from recsize.services.store import keys
from tests.api.running import client_of, pointers_of, problem_of
from tests.service_kit import meter_csv, spec_on_file


@pytest.fixture(scope="module")
def operations():
    paths = create_app(Settings()).openapi()["paths"]
    return [(method, path) for path in paths if path.startswith("/v1") for method in paths[path]]


def test_every_route_demands_a_live_key(api_server, engine, queued, operations):
    info, revoked = keys.create_key(engine, "acme")
    keys.revoke_key(engine, info.id)
    assert len(operations) >= 13
    for key, code in [(None, "key_required"), ("rsk_1", "invalid_key"), (revoked, "invalid_key")]:
        with client_of(api_server, key) as client:
            for method, path in operations:
                answer = client.request(method, path.replace("/v1/sizings/{id}", queued))
                assert problem_of(answer) == (401, code), path
                assert answer.headers["www-authenticate"] == "Bearer"


def test_what_is_another_tenants_looks_like_what_never_existed(
    client, stranger, succeeded, operations
):
    file = client.post("/v1/files", content=meter_csv()).headers["location"]
    for method, path in operations:
        if "{id}" in path:
            theirs = path.replace("/v1/sizings/{id}", succeeded).replace("/v1/files/{id}", file)
            answer = stranger.request(method, theirs, params={"wait": 60, "member_id": "roof"})
            assert problem_of(answer) == (404, "not_found"), path
            assert answer.json() == stranger.request(method, path).json()
    assert stranger.get("/v1/sizings").json()["items"] == []
    assert client.get(succeeded).status_code == client.get(file).status_code == 200


def test_a_stranger_cannot_cancel_a_job(client, stranger, queued):
    assert problem_of(stranger.post(f"{queued}/cancel")) == (404, "not_found")
    assert client.get(queued).json()["status"] == "queued"


@pytest.mark.parametrize("path", ["/v1/sizings", "/v1/sizings/validate"])
def test_a_spec_cannot_name_another_tenants_file(client, stranger, path):
    file_id = client.post("/v1/files", content=meter_csv()).json()["id"]
    answer = stranger.post(path, json=spec_on_file(file_id))
    assert pointers_of(answer) == ["/members/0/load/file_ids/0"]
    client.delete(f"/v1/files/{file_id}")
    assert stranger.post(path, json=spec_on_file(file_id)).json() == answer.json()


def test_each_tenant_keeps_its_own_webhook_secret(client, stranger):
    ours = client.get("/v1/webhook-secret").json()
    assert ours["secret"].startswith("whsec_")
    assert client.get("/v1/webhook-secret").json() == ours
    assert stranger.get("/v1/webhook-secret").json() != ours


def test_rotating_changes_only_the_callers_secret(client, stranger):
    ours, theirs = (each.get("/v1/webhook-secret").json() for each in (client, stranger))
    rotated = client.post("/v1/webhook-secret/rotate").json()
    assert rotated != ours
    assert client.get("/v1/webhook-secret").json() == rotated
    assert stranger.get("/v1/webhook-secret").json() == theirs
