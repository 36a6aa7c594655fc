import subprocess
import sys

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from recsize.services.errors import RecsizeError
from recsize.services.store import migrate
from recsize.services.store.database import connect
from recsize.services.store.tables import metadata
from tests.service_kit import migrated_engine, run_sql


def test_migrations_build_exactly_the_tables_that_queries_use(engine):
    with engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"compare_server_default": True})
        assert compare_metadata(context, metadata) == []


def test_several_processes_can_migrate_at_once(database_url):
    script = "import sys, recsize.services.store.migrate as m; input(); m.upgrade(sys.argv[1])"
    command = [sys.executable, "-c", script, database_url]
    processes = [subprocess.Popen(command, stdin=subprocess.PIPE) for _ in range(2)]
    for process in processes:
        process.stdin.write(b"\n")
        process.stdin.close()
    assert [process.wait() for process in processes] == [0, 0]


def test_an_empty_database_is_refused_with_the_cure(database_url):
    engine = connect(database_url)
    with pytest.raises(RecsizeError, match="recsize migrate"):
        migrate.require_migrated(engine)
    engine.dispose()


def test_a_newer_database_is_served_but_not_migrated(database_url):
    with migrated_engine(database_url) as engine:
        run_sql(engine, "UPDATE alembic_version SET version_num = '9999'")
        assert migrate.is_migrated(engine)
    with pytest.raises(RecsizeError, match="newer recsize"):
        migrate.upgrade(database_url)


@pytest.mark.parametrize("url", ["sqlite:///jobs.db", "user:hunter2", "postgresql://h:hunter2/db"])
def test_a_wrong_url_is_explained_without_being_quoted(url):
    with pytest.raises(RecsizeError, match="postgresql://user") as refusal:
        connect(url)
    assert "hunter2" not in refusal.value.detail
