"""Sizes PV and batteries for each member of a renewable energy community."""

from importlib.metadata import version

__version__ = version("recsize")
