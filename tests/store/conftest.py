import pytest

from recsize.services.store.tables import metadata
from tests.service_kit import migrated_engine


@pytest.fixture(scope="session")
def store_url(new_database):
    return new_database()


@pytest.fixture(scope="session")
def store_engine(store_url):
    with migrated_engine(store_url) as engine:
        yield engine


@pytest.fixture
def engine(store_engine):
    """A migrated database with no rows."""
    with store_engine.begin() as connection:
        for table in reversed(metadata.sorted_tables):
            connection.execute(table.delete())
    return store_engine
