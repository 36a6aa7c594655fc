"""What runs only with RECSIZE_TEST_SLOW=1, so that the usual suite stays under ten minutes."""

import os

import pytest

IS_WANTED = bool(os.environ.get("RECSIZE_TEST_SLOW"))

slow = pytest.mark.skipif(not IS_WANTED, reason="slow: set RECSIZE_TEST_SLOW=1 to run it")


def some(every, usually):
    """The first few, or all."""
    return every if IS_WANTED else every[:usually]


def seeds(every, usually):
    return pytest.mark.parametrize("seed", some(every, usually))
