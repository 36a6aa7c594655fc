"""Warnings about shared supply: where and how often it is taken to share, and odd prices."""

from collections.abc import Iterator, Mapping

from recsize.services.arrays import Floats
from recsize.services.errors import Notice
from recsize.services.intake.site import is_in_italy, site_coordinates
from recsize.services.schema.spec import Spec

_ROUNDING_EUR_PER_KWH = 1e-9


def supply_cautions(spec: Spec) -> Iterator[Notice]:
    if is_in_italy(spec.site) and (site_coordinates(spec.site) or spec.site.region):
        yield Notice(
            "shared_supply_in_italy",
            "The site is in Italy, where a shared kWh does not replace a bought one. Give an "
            'incentive of kind "cacer", or the site\'s own country and timezone.',
        )
    if spec.step_minutes == 60:
        yield Notice(
            "shared_by_hour",
            "Energy is shared by the hour here, and by the quarter hour under the real schemes, "
            "so sharing is overstated. With quarter-hour readings, set step_minutes to 15.",
        )


def contradictions(prices: Mapping[str, Floats], member_id: str | None) -> Iterator[Notice]:
    """`prices` are by step, under the names of their fields. `buy` and `sell` may be missing."""
    if member_id is None:
        yield from _margin(prices)
        if (fee := prices["fee"]).mean() < 0:
            yield Notice(
                "fee_negative",
                f"The fee on a shared kWh averages {fee.mean():.4g} €/kWh, so consumers are paid "
                "it. Give what they still pay the network and the state, and not the discount.",
                figures=_means(fee=fee),
            )
    if "buy" in prices:
        yield from _for_consumers(prices, prices["buy"])
    if "sell" in prices:
        yield from _for_producers(prices, prices["sell"])


def _margin(prices: Mapping[str, Floats]) -> Iterator[Notice]:
    consumer, producer = prices["consumer_price"], prices["producer_price"]
    if _is_always_above(producer, consumer):
        yield Notice(
            "producer_price_above_consumer_price",
            f"The community pays producers {producer.mean():.4g} €/kWh on average and charges "
            f"consumers only {consumer.mean():.4g}. Its members bear the difference, by the "
            "allocation. Check that producer_price and consumer_price are not swapped.",
            figures=_means(producer_price=producer, consumer_price=consumer),
        )


def _for_consumers(prices: Mapping[str, Floats], buy: Floats) -> Iterator[Notice]:
    fee, consumer = prices["fee"], prices["consumer_price"]
    if _is_always_above(fee, buy):
        yield Notice(
            "fee_above_buy",
            f"The fee on a shared kWh averages {fee.mean():.4g} €/kWh, more than a whole kWh from "
            f"the supplier at {buy.mean():.4g}. If it is in cents, divide it by 100.",
            figures=_means(fee=fee, buy=buy),
        )
    elif _is_always_above(fee + consumer, buy):
        yield Notice(
            "consumer_price_above_buy",
            f"With the fee, a shared kWh costs {(fee + consumer).mean():.4g} €/kWh on average and "
            f"one from the supplier only {buy.mean():.4g}, so consumers lose by sharing all year. "
            "Check that consumer_price leaves the fee out, and that the buy price has its network "
            "charges and taxes in.",
            figures=_means(shared=fee + consumer, buy=buy),
        )


def _for_producers(prices: Mapping[str, Floats], sell: Floats) -> Iterator[Notice]:
    if _is_always_above(sell, producer := prices["producer_price"]):
        yield Notice(
            "producer_price_below_sell",
            f"A shared kWh earns its producer {producer.mean():.4g} €/kWh on average and a sold "
            f"one {sell.mean():.4g}, so producers lose by sharing all year, unless the allocation "
            "makes up for it. Check producer_price and the sell price.",
            figures=_means(producer_price=producer, sell=sell),
        )


def _is_always_above(price: Floats, other: Floats) -> bool:
    """Never below, and not just equal."""
    excess = price - other
    return bool(excess.min() > -_ROUNDING_EUR_PER_KWH and excess.max() > _ROUNDING_EUR_PER_KWH)


def _means(**prices: Floats) -> dict[str, float]:
    return {f"{name}_eur_per_kwh": float(price.mean()) for name, price in prices.items()}
