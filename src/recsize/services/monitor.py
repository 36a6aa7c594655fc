"""How a long computation reports its progress and learns that it should stop."""

from collections.abc import Callable
from dataclasses import dataclass, field
from threading import Event


class StoppedError(Exception):
    """The caller no longer wants the answer."""


@dataclass(frozen=True)
class Progress:
    stage: str
    fraction: float
    gap: float | None = None


@dataclass(frozen=True)
class Monitor:
    """Long loops call `check` or `report` at least twice a second, so a stop takes effect soon."""

    on_progress: Callable[[Progress], None] = lambda _: None
    stop: Event = field(default_factory=Event)

    def check(self) -> None:
        if self.stop.is_set():
            raise StoppedError

    def report(self, stage: str, fraction: float, gap: float | None = None) -> None:
        self.check()
        self.on_progress(Progress(stage, fraction, gap))

    def within(self, first: float, last: float) -> "Monitor":
        """A monitor for one step, whose own 0 to 1 runs from `first` to `last` of the whole."""

        def rescale(progress: Progress) -> None:
            fraction = first + (last - first) * progress.fraction
            self.on_progress(Progress(progress.stage, fraction, progress.gap))

        return Monitor(rescale, self.stop)
