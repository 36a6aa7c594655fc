"""`recsize keys` and `recsize tenants`, which work on the database itself."""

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

keys_app = typer.Typer(help="Manage API keys, each belonging to a tenant.", no_args_is_help=True)
tenants_app = typer.Typer(help="See what tenants store, and erase one.", no_args_is_help=True)


@keys_app.command()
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


@keys_app.command("list")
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


@keys_app.command()
def revoke(
    key_id: Annotated[str, typer.Argument(metavar="ID", help="As `recsize keys list` shows it.")],
    data_dir: DataDir = DEFAULT_DATA_DIR,
) -> None:
    """Revoke a key at once. Its tenant's jobs and files stay."""
    from recsize.services.store.keys import revoke_key

    with _database(data_dir) as engine:
        revoke_key(engine, key_id)
    say(f"Key {key_id} is revoked.")


@tenants_app.command("list")
def list_tenants(data_dir: DataDir = DEFAULT_DATA_DIR, as_json: AsJson = False) -> None:
    """List the tenants, with the storage that counts towards their quota."""
    from recsize.services.store import tenants

    with _database(data_dir) as engine:
        holdings = tenants.list_tenants(engine)
    if as_json:
        typer.echo(json.dumps([asdict(each) for each in holdings], indent=2))
        return
    typer.echo(f"{'jobs':>8}{'files':>8}{'MB':>12}  tenant")
    for each in holdings:
        typer.echo(f"{each.jobs:8}{each.files:8}{each.stored_bytes / 1e6:12,.1f}  {each.name}")


@tenants_app.command()
def erase(
    name: Annotated[str, typer.Argument(help="As `recsize tenants list` shows it.")],
    data_dir: DataDir = DEFAULT_DATA_DIR,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
) -> None:
    """Delete a tenant's jobs, results and files for good, and revoke its keys."""
    from recsize.services.store import tenants

    with _database(data_dir) as engine:
        held = tenants.find_holdings(engine, name)
        if not yes:
            say(f"Tenant {name} has {held.jobs:,} jobs and {held.files:,} files.")
            typer.confirm("Erase it for good?", abort=True, err=True)
        tenants.erase_tenant(engine, name)
    say(f"Tenant {name} is erased.")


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
