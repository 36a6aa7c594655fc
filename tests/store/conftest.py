import pytest

from tests.service_kit import migrated_engine


@pytest.fixture
def engine(database_url):
    with migrated_engine(database_url) as engine:
        yield engine
