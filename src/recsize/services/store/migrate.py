"""Brings a database to the schema of this release."""

from contextlib import suppress
from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from alembic.util import CommandError
from sqlalchemy import Engine

from recsize.services.errors import RecsizeError
from recsize.services.store.database import UNAVAILABLE, connect, take_turn

_SCRIPTS = str(files("recsize.migrations"))


def upgrade(url: str) -> None:
    """Safe to run twice, or from several processes at once."""
    config = Config()
    config.set_main_option("script_location", _SCRIPTS.replace("%", "%%"))
    engine = connect(url)
    try:
        with engine.begin() as connection:
            take_turn(connection, "migrate")
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
    except CommandError as error:
        raise RecsizeError(
            f"The database was written by a newer recsize; install that release. {error}",
            code="newer_database",
        ) from error
    finally:
        engine.dispose()


def is_migrated(engine: Engine) -> bool:
    """Whether no migration of this release is still to run."""
    with engine.connect() as connection:
        current = MigrationContext.configure(connection).get_current_revision()
    # Revisions are numbered, so an old API stays ready while a new release rolls out.
    return (current or "") >= (ScriptDirectory(_SCRIPTS).get_current_head() or "")


def require_migrated(engine: Engine) -> None:
    """Refuse to start on an old schema. A database that is not up yet is left to come later."""
    with suppress(*UNAVAILABLE):
        if not is_migrated(engine):
            raise RecsizeError(
                "The database lacks this release's tables. Run `recsize migrate` first.",
                code="not_migrated",
            )
