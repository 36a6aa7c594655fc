import pytest

from recsize.api.server import check_host
from recsize.services.errors import RecsizeError
from recsize.services.plumbing.settings import Settings
from recsize.services.store import keys
from tests.api.running import client_of, port_of, problem_of, running_api
from tests.service_kit import migrated_engine


@pytest.fixture
def keyless(database_url, broker_url):
    with migrated_engine(database_url) as engine:
        yield Settings(database_url=database_url, broker_url=broker_url), engine


def test_with_no_key_only_local_requests_are_served_and_with_one_only_its_bearer(keyless):
    settings, engine = keyless
    with running_api(settings) as server, client_of(server) as client:
        port = port_of(server)
        for headers in [
            {},
            {"Host": f"LocalHost:{port}", "Origin": f"http://localhost:{port}"},
            {"Host": f"[::1]:{port}", "Origin": f"http://127.0.0.1:{port}"},
        ]:
            assert client.get("/v1/sizings", headers=headers).status_code == 200

        for name, value, code in [
            ("Host", "site.example", "foreign_host"),
            ("Host", "localhost.site.example", "foreign_host"),
            ("Host", "127.0.0.1.site.example", "foreign_host"),
            ("Host", "site.example@localhost", "foreign_host"),
            ("Host", "[", "foreign_host"),
            ("Origin", f"http://site.example:{port}", "foreign_origin"),
            ("Origin", f"http://localhost:{port - 1}", "foreign_origin"),
            ("Origin", "null", "foreign_origin"),
            ("X-Forwarded-For", "192.0.2.7", "foreign_client"),
        ]:
            for path in ["/v1/sizings", "/", "/metrics"]:
                assert problem_of(client.get(path, headers={name: value})) == (403, code)

        _, key = keys.create_key(engine)
        assert problem_of(client.get("/v1/sizings")) == (401, "key_required")
        public = {"Host": "site.example", "Authorization": f"Bearer {key}"}
        assert client.get("/v1/sizings", headers=public).status_code == 200


def test_listening_beyond_loopback_needs_a_key(keyless):
    settings, engine = keyless
    for host in ["127.0.0.1", "::1", "localhost"]:
        check_host(settings, host)
    for host in ["0.0.0.0", "::", "", "192.0.2.7"]:
        with pytest.raises(RecsizeError, match="recsize keys create"):
            check_host(settings, host)
    keys.create_key(engine)
    check_host(settings, "0.0.0.0")
