"""`recsize keys`."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from recsize.cli.interrupts import interruptible
from recsize.cli.options import DEFAULT_DATA_DIR, AsJson, DataDir
from recsize.cli.terminal import say

if TYPE_CHECKING:
    from sqlalchemy import Engine

app = typer.Typer(help="Manage API keys, each belonging to a tenant.", no_args_is_help=True)


@app.command()
def create(
    tenant: Annotated[
        str | None,
        typer.Option(
            help="Whose key it is. By default `default`, who owns what was sent with no key."
        ),
    ] = None,
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Create a key and print it, this once. From then on the service demands a key."""
    from recsize.services.store import keys

    with _database(data_dir) as engine:
        key, secret = keys.create_key(engine, keys.DEFAULT_TENANT if tenant is None else tenant)
    say(f"Key {key.id} of tenant {key.tenant}. Keep it now: only its hash is stored.")
    typer.echo(secret)


@app.command("list")
def list_(data_dir: DataDir = DEFAULT_DATA_DIR, as_json: AsJson = False) -> None:
    """List the keys, without their secrets."""
    from recsize.services.store.keys import list_keys

    with _database(data_dir) as engine:
        keys = list_keys(engine)
    if as_json:
        typer.echo(json.dumps([asdict(key) for key in keys], default=datetime.isoformat, indent=2))
        return
    typer.echo(f"{'id':14}{'created':12}{'revoked':12}tenant")
    for key in keys:
        revoked = f"{key.revoked_at:%Y-%m-%d}" if key.revoked_at else "-"
        typer.echo(f"{key.id:14}{key.created_at:%Y-%m-%d}  {revoked:12}{key.tenant}")


@app.command()
def revoke(
    key_id: Annotated[str, typer.Argument(metavar="ID", help="As `recsize keys list` shows it.")],
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Revoke a key at once. Its tenant's jobs and files stay."""
    from recsize.services.store.keys import revoke_key

    with _database(data_dir) as engine:
        revoke_key(engine, key_id)
    say(f"Key {key_id} is revoked.")


@contextmanager
def _database(data_dir: Path) -> Iterator["Engine"]:
    from recsize.cli.environment import database_needed, embedded_database, load_settings
    from recsize.services.store.database import connect
    from recsize.services.store.migrate import require_migrated

    with interruptible(), database_needed(), ExitStack() as stack:
        url = load_settings().database_url or stack.enter_context(embedded_database(data_dir))
        engine = connect(url)
        stack.callback(engine.dispose)
        require_migrated(engine)
        yield engine
