"""What a scheme for shared energy must say of itself. `schemes/` holds those that exist.

A scheme sorts imports and exports into classes, and pays a sum of pools on the classes' totals.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, Protocol, Self

from recsize.services.arrays import Floats
from recsize.services.model.parts import IncentivePart

MemberType = Literal["household", "business", "public_body"]
Growth = Literal["buy", "sell", "none"]  # the prices with which an amount escalates


@dataclass(frozen=True)
class Plant:
    """A plant as a scheme sees it."""

    kw: float
    is_pv: bool
    is_new: bool = True
    earns_premium: bool = True
    premium_years_used: int = 0
    grant_share: float = 0.0


@dataclass(frozen=True)
class FlowClass:
    """Imports, or exports, that a scheme need not tell apart."""

    is_export: bool
    key: Any = None  # hashable, and of meaning to the scheme alone


@dataclass(frozen=True, eq=False)
class Pool:
    """Pays a rate on the least of its sides, each the total flow of some classes.

    Sides are ordered from all imports to all exports, so that a rise in net imports never favours
    a later side over an earlier one. The rate may be negative.
    """

    name: str
    sides: tuple[frozenset[FlowClass], ...]
    eur_per_kwh: Floats  # by step
    years: range  # of operation, the first being 0
    growth: Growth = "none"


@dataclass(frozen=True, eq=False)
class Gain:
    """What a meter is paid directly on the shared part of its own imports or exports.

    The shared part is the same for all: the lesser of all imports and all exports, pro rata.
    """

    part: IncentivePart
    is_export: bool
    eur_per_kwh: Floats  # by step
    growth: Growth


def imports_and_exports(classes: Iterable[FlowClass]) -> tuple[frozenset[FlowClass], ...]:
    """The two sides of a pool on all shared energy."""
    return tuple(frozenset(c for c in classes if c.is_export == side) for side in (False, True))


def stretches(ends: Iterable[float], years: int) -> list[range]:
    """The years of operation, cut wherever a term ends."""
    cuts = sorted({0, years, *(int(end) for end in ends if 0 < end < years)})
    return [range(first, end) for first, end in pairwise(cuts)]


class Scheme(Protocol):
    """Unless it says otherwise, a scheme charges no fee, and pays all through its pools."""

    @property
    def shares_by_hour(self) -> bool:
        """False where it shares in every step of the timeline."""
        return True

    @property
    def premium_years(self) -> int | None:
        """The term after which a new plant earns less; None if there is none."""
        return None

    @property
    def size_limits_kw(self) -> tuple[float, ...]:
        """The sizes past which a plant falls into another class."""
        return ()

    def import_class(self, member_type: MemberType) -> FlowClass:
        return FlowClass(False)

    def export_class(self, plants: Sequence[Plant]) -> FlowClass:
        """The class of one plant; for several, one that earns at least what any of them does."""
        return FlowClass(True)

    def pools(self, classes: frozenset[FlowClass], steps: int, years: int) -> list[Pool]:
        """What the community earns, to be split by its allocation rule."""

    def gains(self, buy_eur_per_kwh: Floats, sell_eur_per_kwh: Floats) -> tuple[Gain, ...]:
        """What a meter with these prices earns beside its share of the pools."""
        return ()

    def yearly_fee_eur(self, kw: Floats) -> Floats:
        """For a new plant of each size."""
        return 0 * kw

    def surplus_eur(
        self, totals_kwh: Mapping[FlowClass, Floats], weight: Floats, years: int
    ) -> Floats | None:
        """By year of operation, the part of the pools that only consumers that are not
        businesses may have; None where the scheme has no such rule."""
        return None

    def highest_surplus_share(self, classes: frozenset[FlowClass]) -> float:
        """The most that the surplus can be of the pools."""
        return 0.0

    def with_series(self, change: Callable[[Floats], Floats]) -> Self:
        """The same scheme on another timeline."""
        return self

    def with_market_price(self, factor: float) -> Self:
        """The same scheme if the wholesale price were `factor` times as high."""
        return self
