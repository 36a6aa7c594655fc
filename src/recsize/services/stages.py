"""The stages of a study: the part of the progress bar that each fills, and the time it takes."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from recsize.services.monitor import Monitor

_SPANS = {
    "profiles": (0.0, 0.1),
    "floors": (0.1, 0.15),
    "sizing": (0.15, 0.55),
    "pricing": (0.55, 0.6),
    "standalone": (0.6, 0.65),
    "risk": (0.65, 0.7),
    "outlook": (0.7, 0.74),
    "recruiting": (0.74, 0.75),
    "alternatives": (0.75, 0.95),
    "results": (0.95, 1.0),
}


class Stages:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor, self.stop = monitor, monitor.stop
        self.seconds: dict[str, float] = {}

    @contextmanager
    def run(self, name: str) -> Iterator[Monitor]:
        monitor = self._monitor.within(*_SPANS[name])
        monitor.report(name, 0)
        started = time.perf_counter()
        yield monitor
        self.seconds[name] = time.perf_counter() - started
