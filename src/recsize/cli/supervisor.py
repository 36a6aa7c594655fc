"""Starts again the children that die."""

import math
import time
from dataclasses import dataclass
from typing import NoReturn

import structlog

from recsize.cli.embedded.child import Child
from recsize.services.errors import RecsizeError

log = structlog.get_logger()

_FIRST_PAUSE_S = 0.25
_LONGEST_PAUSE_S = 15.0
_HEALTHY_AFTER_S = 30.0


@dataclass
class Watch:
    """One child. The pause before a restart doubles while it keeps dying young."""

    child: Child
    started_at: float = -math.inf
    pause_s: float = _FIRST_PAUSE_S
    restart_at: float | None = None

    def check(self, now: float) -> None:
        if self.child.running:
            return
        if self.restart_at is None:
            died_young = now - self.started_at < _HEALTHY_AFTER_S
            self.pause_s = min(2 * self.pause_s, _LONGEST_PAUSE_S) if died_young else _FIRST_PAUSE_S
            self.restart_at = now + self.pause_s
            log.error("child_died", child=self.child.name, exit_code=self.child.exit_code)
        elif now >= self.restart_at:
            self.started_at, self.restart_at = now, None
            try:
                self.child.start()
            except (OSError, RecsizeError) as error:
                log.error("child_not_started", child=self.child.name, cause=str(error))


def supervise(children: list[Child]) -> NoReturn:
    watches = [Watch(child) for child in children]
    while True:
        for watch in watches:
            watch.check(time.monotonic())
        time.sleep(0.1)
