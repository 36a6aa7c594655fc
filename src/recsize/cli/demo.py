"""`recsize demo`: the whole service on a throwaway folder, used as an integrator would."""

import json
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import typer

from recsize.cli.client import Client
from recsize.cli.display import print_result, progress_bar
from recsize.cli.environment import load_settings
from recsize.cli.options import DEFAULT_HOST
from recsize.cli.service import Service, running_service
from recsize.cli.terminal import plain, say
from recsize.services.errors import RecsizeError
from recsize.services.example import example_spec
from recsize.services.monitor import Progress


def run_demo(report_path: Path) -> None:
    # Never the operator's own database, whatever the environment names.
    settings = load_settings().model_copy(update={"database_url": None, "broker_url": None})
    spec = example_spec()
    say(f"Sizing the {len(spec['members'])} members of {spec['name']}.")
    with progress_bar() as show, TemporaryDirectory(prefix="recsize-demo-") as folder:
        show(Progress("starting the service", 0))
        with running_service(
            settings, Path(folder), host=DEFAULT_HOST, port=0, workers=1, quiet=True
        ) as service:
            result, report = _size(service, json.dumps(spec).encode(), show)
    print_result(result)
    try:
        report_path.write_bytes(report)
    except OSError as error:
        raise RecsizeError(
            f"Cannot save {report_path.absolute()}: {error.strerror}. Run in another folder.",
            code="unwritable_folder",
        ) from None
    typer.echo(f"\nThe report is saved as {plain(str(report_path.absolute()))}")


def _size(service: Service, spec: bytes, show: Callable[[Progress], None]) -> tuple[bytes, bytes]:
    """Returns the result and the report."""

    def watch(progress: Progress) -> None:
        for child in service.children:
            if not child.running:
                raise child.failure("stopped")
        if progress.stage == "queued":
            progress = replace(progress, stage="compiling the solver (slow the first time)")
        show(progress)

    with closing(Client(service.url)) as client:
        job_id = client.submit(spec)
        client.wait(job_id, watch)
        show(Progress("drawing the report", 0.98))
        return client.download(job_id, "result"), client.download(job_id, "report")
