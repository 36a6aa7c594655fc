"""The API on a real port, with real Postgres and a real broker but no worker."""

import pytest

from recsize.services.plumbing.settings import Settings
from recsize.services.store import keys
from tests.api.running import client_of, running_api
from tests.service_kit import claim, finish, migrated_engine, run_sql, small_spec


@pytest.fixture(scope="session")
def api_settings(new_database, valkey_server):
    return Settings(
        database_url=new_database(),
        broker_url=f"{valkey_server.url}?virtual_host=1",  # apart from the workers of other tests
        webhook_hosts=("127.0.0.1:9",),
        max_waiting_jobs=5,
    )


@pytest.fixture(scope="session")
def api_engine(api_settings):
    with migrated_engine(api_settings.database_url) as engine:
        yield engine


@pytest.fixture(scope="session")
def api_server(api_settings, api_engine):
    with running_api(api_settings) as server:
        yield server


@pytest.fixture
def engine(api_engine):
    for table in ("jobs", "files", "job_totals", "retired_secrets"):
        run_sql(api_engine, f"DELETE FROM {table}")
    return api_engine


@pytest.fixture
def configure(api_server, api_settings, monkeypatch):
    """Changes settings of the shared server, until the test ends."""
    context = api_server.config.app.state.context
    return lambda **changes: monkeypatch.setattr(
        context, "settings", api_settings.model_copy(update=changes)
    )


@pytest.fixture
def client(api_server, engine):
    with client_of(api_server, keys.create_key(engine, "acme")[1]) as client:
        yield client


@pytest.fixture
def stranger(api_server, engine):
    with client_of(api_server, keys.create_key(engine, "other")[1]) as client:
        yield client


@pytest.fixture
def queued(client):
    """The path of a waiting job."""
    return client.post("/v1/sizings", json=small_spec()).headers["location"]


@pytest.fixture
def succeeded(queued, engine):
    assert finish(engine, claim(engine))
    return queued
