"""Public meter, weather and reference files, which are not part of the repository."""

import os
from pathlib import Path

import pytest

DATA_DIR = Path(os.environ.get("RECSIZE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def data_file(name):
    """The path of a data file; skips the test where it is missing."""
    path = DATA_DIR / name
    if not path.exists():
        pytest.skip(f"{name} is missing: set RECSIZE_TEST_DATA to the folder of public data")
    return path
