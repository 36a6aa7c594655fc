"""The example community of `recsize demo` and the start page."""

import json
from importlib.resources import files
from typing import Any


def example_spec() -> dict[str, Any]:
    return json.loads(files(__package__).joinpath("example.json").read_bytes())
