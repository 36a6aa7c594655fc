"""A job's progress and its result, for a terminal."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich import box, progress
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from recsize.cli.terminal import plain
from recsize.services.monitor import Progress

_WARNINGS_OF_A_KIND = 3
_HEADINGS = ("Panels", "kW", "Batteries", "Cost €", "NPV €", "Payback")


@contextmanager
def progress_bar(*, hidden: bool = False) -> Iterator[Callable[[Progress], None]]:
    """Yields the function that moves the bar."""
    bar = progress.Progress(
        progress.BarColumn(bar_width=24),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=Console(stderr=True, quiet=hidden),
        redirect_stdout=False,
    )
    task = bar.add_task("starting", total=1)

    def show(now: Progress) -> None:
        gap = f", gap {now.gap:.2%}" if now.gap is not None and now.gap < 1 else ""
        bar.update(task, completed=now.fraction, description=plain(now.stage) + gap)

    with bar:
        yield show
        show(Progress("done", 1))


def print_result(result_json: bytes) -> None:
    result = json.loads(result_json)
    console = Console(markup=False, emoji=False, highlight=False)
    console.width = max(console.width, 80)  # lines may wrap, but no figure is cut short
    if not console.encoding.startswith("utf"):
        console.file.reconfigure(errors="replace")  # type: ignore[attr-defined]
    console.print(_table(result))
    for line in (*_summary(result), *_warnings(result["warnings"])):
        console.print(plain(line), soft_wrap=True)


def _table(result: dict[str, Any]) -> Table:
    # Under shared supply a member's share is only of the pool, which is little or nothing.
    is_supply = bool(result["community"].get("shared_supply"))
    headings = (*_HEADINGS, "Sharing €" if is_supply else "Share")
    table = Table(
        Column("Member", overflow="fold"),
        *(Column(heading, justify="right", no_wrap=True) for heading in headings),
        box=box.SIMPLE,
        collapse_padding=True,
    )
    for member in result["members"]:
        gain, factor = round(member["incentive_eur"]), member["distribution_factor"]
        share = f"{gain:,}" if is_supply else f"{factor:.1%}"
        table.add_row(Text(plain(member["id"])), *_figures(member), share)
    table.add_section()
    table.add_row("Community", *_figures(result["community"]), style="bold")
    return table


def _figures(outcome: dict[str, Any]) -> list[str]:
    year = outcome["payback_year"]
    payback = "never" if year is None else f"year {year}"
    return [
        f"{outcome['panels']:,}",
        f"{outcome['pv_kw']:,.1f}",
        f"{outcome['batteries']:,}",
        f"{round(outcome['investment_eur']):,}",
        f"{round(outcome['npv_eur']):,}",
        payback if outcome["investment_eur"] > 0 else "-",
    ]


def _summary(result: dict[str, Any]) -> Iterator[str]:
    community, solver = result["community"], result["solver"]
    earning = "a gain" if community.get("shared_supply") else "an incentive"
    yield (
        f"The members share {community['shared_kwh']:,.0f} kWh a year, "
        f"for {earning} of {community['incentive_eur']:,.0f} €."
    )
    yield (
        f"Method {solver['method']}: {solver['status']}, with a proven gap of "
        f"{solver['gap']:.2%}, in {solver['seconds']:.1f} s."
    )


def _warnings(warnings: list[dict[str, Any]]) -> Iterator[str]:
    by_code: dict[str, list[dict[str, Any]]] = {}
    for warning in warnings:
        by_code.setdefault(warning["code"], []).append(warning)
    for alike in by_code.values():
        for warning in alike[:_WARNINGS_OF_A_KIND]:
            whose = f" ({warning['member_id']})" if warning["member_id"] else ""
            yield f"Warning{whose}: {warning['detail']}"
        if rest := alike[_WARNINGS_OF_A_KIND:]:
            yield f"  and {len(rest):,} more of this kind, which --json lists."
