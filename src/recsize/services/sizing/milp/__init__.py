"""The paper's sizing problem on a few typical days, in Pyomo on HiGHS."""

from recsize.services.sizing.seasonal.sizer import dispatch, size, size_alone

__all__ = ["dispatch", "size", "size_alone"]
