"""The `recsize` command. Each command imports what it needs, so that the others start quickly."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from recsize import __version__
from recsize.cli import admin
from recsize.cli.interrupts import interruptible
from recsize.cli.options import (
    DEFAULT_DATA_DIR,
    DEFAULT_HOST,
    DEFAULT_PORT,
    AsJson,
    DataDir,
    Host,
    Port,
)
from recsize.cli.terminal import explain, say
from recsize.services.errors import RecsizeError


class _Commands(TyperGroup):
    def invoke(self, context: Any) -> Any:
        try:
            return super().invoke(context)
        except RecsizeError as error:
            explain(error)
            raise typer.Exit(1) from None


app = typer.Typer(
    cls=_Commands,
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,  # they would print readings and keys held in variables
)
app.add_typer(admin.keys_app, name="keys")
app.add_typer(admin.tenants_app, name="tenants")


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"recsize {__version__}")
        raise typer.Exit


@app.callback()
def recsize(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Size PV and batteries for each member of a renewable energy community."""


@app.command()
def demo() -> None:
    """Size an example community and save its report."""
    from recsize.cli.demo import run_demo

    with interruptible():
        run_demo(Path("recsize-report.html"))


@app.command()
def serve(
    host: Host = DEFAULT_HOST,
    port: Port = DEFAULT_PORT,
    data_dir: DataDir = DEFAULT_DATA_DIR,
    workers: Annotated[int, typer.Option(min=1, help="How many jobs run at once.")] = 1,
) -> None:
    """Run the API and its workers.

    Postgres and Valkey are started too, unless RECSIZE_DATABASE_URL and RECSIZE_BROKER_URL name
    your own.
    """
    with suppress(KeyboardInterrupt), interruptible():
        from recsize.cli.environment import load_settings
        from recsize.cli.service import running_service
        from recsize.cli.supervisor import supervise
        from recsize.services.plumbing.logs import configure_logging

        settings = load_settings()
        configure_logging(settings.log_level)
        with running_service(settings, data_dir, host=host, port=port, workers=workers) as service:
            typer.echo(f"recsize is ready at {service.url} (Ctrl-C stops it)")
            supervise(service.children)


@app.command()
def api(host: Host = DEFAULT_HOST, port: Port = DEFAULT_PORT) -> None:
    """Run the API alone."""
    from recsize.api.server import run_api
    from recsize.cli.environment import load_settings

    run_api(load_settings(), host, port)


@app.command()
def worker() -> None:
    """Run one worker, which takes one job at a time."""
    from recsize.cli.environment import database_needed, load_settings

    settings = load_settings()
    # Before numpy is imported, which would start a thread for every core of the host.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from recsize.worker.app import run_worker

    with database_needed():
        run_worker(settings)


@app.command()
def migrate() -> None:
    """Bring the database up to this release."""
    from recsize.cli import environment

    environment.migrate(environment.load_settings().require("database_url"))
    say("The database is up to date.")


@app.command()
def size(
    spec: Annotated[Path, typer.Argument(help="A JSON file, gzipped or not; - reads stdin.")],
    as_json: AsJson = False,
    server: Annotated[
        str | None, typer.Option(metavar="URL", help="Size on this service, not in process.")
    ] = None,
    api_key: Annotated[
        str | None, typer.Option(envvar="RECSIZE_API_KEY", help="For the server.")
    ] = None,
) -> None:
    """Size one spec. In it, "paths" may stand for "file_ids"."""
    from recsize.cli.display import print_result, progress_bar

    with interruptible(), progress_bar(hidden=as_json) as show:
        if server is None:
            from recsize.cli.environment import load_settings
            from recsize.services.local.inputs import read_unpacked
            from recsize.services.local.sizing import size_in_process

            sized = size_in_process(read_unpacked(spec), spec.parent, load_settings(), show)
            result = sized.model_dump_json().encode()
        else:
            from recsize.cli.remote import size_on_server

            result = size_on_server(spec, server, api_key, show)
    if as_json:
        typer.echo(result)
    else:
        print_result(result)


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(help="A meter, price or weather file; - reads stdin.")],
    timezone: Annotated[
        str | None, typer.Option(help="The clock of stamps with no offset, as Europe/Rome.")
    ] = None,
    unit: Annotated[str | None, typer.Option(help="As kWh, Wh, kW, W or EUR/MWh.")] = None,
    stamp: Annotated[str | None, typer.Option(help="start or end of the interval.")] = None,
    date_order: Annotated[str | None, typer.Option(help="dmy, mdy or ymd.")] = None,
    decimal: Annotated[str | None, typer.Option(help="point or comma.")] = None,
    cumulative: Annotated[
        str | None, typer.Option(help="true if the values are a register's, else false.")
    ] = None,
    quantity: Annotated[
        str | None, typer.Option(help="demand, export or generation, if the file does not say.")
    ] = None,
) -> None:
    """Print what is understood of a file, as JSON."""
    from recsize.services.local.inputs import read_input
    from recsize.services.readers.read import ReadOptions, read_file
    from recsize.services.schema.files import describe_file

    options = ReadOptions(timezone, unit, stamp, date_order, decimal, cumulative, quantity)
    parsed = read_file(read_input(file), options)
    typer.echo(describe_file(parsed).model_dump_json(indent=2).encode())
