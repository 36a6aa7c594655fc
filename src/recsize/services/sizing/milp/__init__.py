"""The whole problem as one MILP, in Pyomo on HiGHS. Start reading at `model.py`."""

from recsize.services.sizing.milp.search import dispatch, dispatcher, search, size_independently

__all__ = ["dispatch", "dispatcher", "search", "size_independently"]
