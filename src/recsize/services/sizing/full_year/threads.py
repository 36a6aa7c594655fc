"""The threads that work through meters, and the clock that stops them."""

import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Self, TypeVar

from recsize.services.monitor import Monitor

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_LARGEST_TASK = 16


class OutOfTimeError(Exception):
    """The time limit has passed."""


class Threads:
    """Answers come back in order and are summed by the caller, so threads never change a result."""

    def __init__(self, threads: int | None, monitor: Monitor) -> None:
        self.monitor = monitor
        self.deadline = float("inf")
        self._threads = threads or _cores()
        self._pool = ThreadPoolExecutor(self._threads)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def check(self) -> None:
        self.monitor.check()
        if time.monotonic() >= self.deadline:
            raise OutOfTimeError

    def map(self, work: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
        def run(part: Sequence[Item]) -> list[Answer]:
            answers = []
            for item in part:
                self.check()
                answers.append(work(item))
            return answers

        if self._threads == 1 or len(items) < 2:
            return run(items)
        step = min(max(len(items) // (4 * self._threads), 1), _LARGEST_TASK)
        parts = [items[first : first + step] for first in range(0, len(items), step)]
        return [answer for answers in self._pool.map(run, parts) for answer in answers]


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
