"""Sizing on every hour of the year, with a proven gap. docs/bound.md explains the method."""

from recsize.services.sizing.full_year.solver import dispatch, size, size_alone
from recsize.services.sizing.full_year.warming import warm_up

__all__ = ["dispatch", "size", "size_alone", "warm_up"]
