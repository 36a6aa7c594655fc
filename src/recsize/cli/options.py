"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer
from platformdirs import user_data_path

DEFAULT_DATA_DIR = user_data_path("recsize")
DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 8000

DataDir = Annotated[
    Path,
    typer.Option(
        envvar="RECSIZE_DATA_DIR",
        callback=lambda path: path.expanduser(),
        help="Holds the embedded database, used unless RECSIZE_DATABASE_URL is set.",
    ),
]
Host = Annotated[str, typer.Option(help="Any address but loopback needs an API key.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
