"""Sharing in which a shared kWh replaces a bought one, as in France, Austria and Germany.

With imports mᵢ and exports xⱼ in a step, their sums M and X, and S = min(M, X):

    consumer i gains   S × mᵢ / M × (buyᵢ − fee − consumer price)
    producer j gains   S × xⱼ / X × (producer price − sellⱼ)
    the pool gains     S × (consumer price − producer price)

Nobody can decline to share, so each of the three may be negative.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from recsize.services.arrays import Floats
from recsize.services.model.scheme import FlowClass, Gain, Pool, Scheme, imports_and_exports


@dataclass(frozen=True, eq=False)
class SharedSupply(Scheme):
    """Prices are by step, and escalate as buy prices do."""

    fee_eur_per_kwh: Floats
    consumer_eur_per_kwh: Floats
    producer_eur_per_kwh: Floats

    @property
    def shares_by_hour(self) -> bool:
        return False

    def pools(self, classes: frozenset[FlowClass], steps: int, years: int) -> list[Pool]:
        margin = self.consumer_eur_per_kwh - self.producer_eur_per_kwh
        return [Pool("margin", imports_and_exports(classes), margin, range(years), "buy")]

    def gains(self, buy_eur_per_kwh: Floats, sell_eur_per_kwh: Floats) -> tuple[Gain, ...]:
        return (
            Gain("purchases_replaced", False, buy_eur_per_kwh, "buy"),
            *self._common_gains,
            Gain("sales_replaced", True, -sell_eur_per_kwh, "sell"),
        )

    def with_series(self, change: Callable[[Floats], Floats]) -> Self:
        prices = self.fee_eur_per_kwh, self.consumer_eur_per_kwh, self.producer_eur_per_kwh
        return type(self)(*map(change, prices))

    @cached_property
    def _common_gains(self) -> tuple[Gain, ...]:
        return (
            Gain("fee", False, -self.fee_eur_per_kwh, "buy"),
            Gain("paid_to_community", False, -self.consumer_eur_per_kwh, "buy"),
            Gain("paid_by_community", True, self.producer_eur_per_kwh, "buy"),
        )
