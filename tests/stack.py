"""Fixtures for real Postgres, a real broker and a running `recsize serve`.

Every test run loads this plugin, so what is slow to import waits until a fixture needs it.
"""

import uuid

import pytest

from recsize.cli.embedded.folder import open_folder
from recsize.cli.embedded.postgres import Postgres
from recsize.cli.embedded.valkey import Valkey

SERVER_FIXTURES = {"stack_folder", "serve", "browser"}
LONGEST = {"contract", "pages", "system"}


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    """Tests that share a costly fixture go to one process, and the long ones start first."""
    for item in items:
        if SERVER_FIXTURES.intersection(item.fixturenames):
            item.add_marker("server")
        group = "serve" if "serve" in item.fixturenames else item.nodeid.partition("::")[0]
        item.add_marker(pytest.mark.xdist_group(group))
    items.sort(key=lambda item: item.path.parent.name not in LONGEST)


@pytest.fixture(scope="session")
def stack_folder(tmp_path_factory):
    with open_folder(tmp_path_factory.mktemp("stack")) as folder:
        yield folder


@pytest.fixture(scope="session")
def postgres_server(stack_folder):
    with Postgres(stack_folder) as server:
        yield server


@pytest.fixture(scope="session")
def valkey_server(stack_folder):
    with Valkey(stack_folder) as server:
        yield server


@pytest.fixture(scope="session")
def new_database(postgres_server):
    """A function that creates an empty database and returns its URL, for fixtures of any scope."""
    import sqlalchemy as sa

    admin = sa.create_engine(
        postgres_server.url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool
    )

    def create():
        name = f"test_{uuid.uuid4().hex}"
        with admin.connect() as connection:
            connection.exec_driver_sql(f"CREATE DATABASE {name}")
        return postgres_server.url.replace("@/postgres?", f"@/{name}?")

    return create


@pytest.fixture
def database_url(new_database):
    """An empty database, not yet migrated."""
    return new_database()


@pytest.fixture
def broker_url(valkey_server):
    """An empty broker."""
    import redis

    with redis.Redis(unix_socket_path=str(valkey_server.socket_path)) as client:
        client.flushall()
    return valkey_server.url


@pytest.fixture(scope="session")
def mock_server():
    from tests.system.mock_server import MockServer

    with MockServer() as server:
        yield server


@pytest.fixture(scope="session")
def serve(tmp_path_factory, mock_server):
    """A shared `recsize serve` with no keys. It reaches only `mock_server`."""
    from tests.system.harness import Serve

    data_dir = tmp_path_factory.mktemp("serve") / "data"
    with Serve(data_dir, pvgis_url=mock_server.url, webhook_hosts=mock_server.host) as service:
        yield service
