"""The settings of the environment, and the database that they or a data folder lead to."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from pydantic import ValidationError

from recsize.services.errors import RecsizeError
from recsize.services.plumbing.settings import Settings

_FOLDER_WAIT_S = 60.0


def load_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        # Without the values: one may be a password.
        faults = [f"RECSIZE_{str(e['loc'][0]).upper()}: {e['msg']}." for e in error.errors()]
        raise RecsizeError(" ".join(faults), code="invalid_setting") from None


@contextmanager
def database_needed() -> Iterator[None]:
    """Turns the driver's complaint into ours."""
    from sqlalchemy.exc import DBAPIError

    from recsize.services.store.database import unusable

    try:
        yield
    except DBAPIError as error:
        raise unusable(error) from None


@database_needed()
def migrate(database_url: str) -> None:
    from recsize.services.store.migrate import upgrade

    upgrade(database_url)


@contextmanager
def embedded_database(data_dir: Path) -> Iterator[str]:
    """The URL of a data folder's database: that of a running `serve`, or one started for now."""
    from recsize.cli.embedded.folder import FolderInUseError, open_folder, read_record
    from recsize.cli.embedded.postgres import Postgres

    deadline = time.monotonic() + _FOLDER_WAIT_S
    with ExitStack() as stack:
        url = None
        while url is None:
            try:
                folder = stack.enter_context(open_folder(data_dir))
            except FolderInUseError:
                # Until it shares a URL, the owner is a `serve` starting, or a command like us.
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.1)
                url = read_record(data_dir).get("database_url")
            else:
                url = stack.enter_context(Postgres(folder)).url
                migrate(url)
        yield url
