"""The optimiser behind each method, behind one face."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from types import ModuleType

from recsize.services.community import Community
from recsize.services.monitor import Monitor
from recsize.services.plan import Plan, Sizing, SolverOptions
from recsize.services.schema.spec import Method
from recsize.services.sizing import full_year

# A study has four searches beside the sizing, which together take at most as long as it may.
_SIDE_SHARE_OF_LIMIT = 0.25


class Optimiser:
    def __init__(self, method: Method, options: SolverOptions) -> None:
        self._package: ModuleType = full_year
        if method != "full_year":
            from recsize.services.sizing import seasonal  # Pyomo is slow to import

            self._package = seasonal
        self._options = options
        self.cut_short = False  # whether the time limit ended a search beside the sizing

    def size(self, community: Community, monitor: Monitor) -> Sizing:
        return self._package.size(community, self._options, monitor)

    def size_alone(self, community: Community, monitor: Monitor) -> Plan:
        with self._side_options() as options:
            return self._package.size_alone(community, options, monitor)

    def dispatch(self, community: Community, sizes: Plan, monitor: Monitor) -> Plan:
        with self._side_options() as options:
            return self._package.dispatch(
                community, sizes.panels, sizes.batteries, options, monitor
            )

    @contextmanager
    def _side_options(self) -> Iterator[SolverOptions]:
        if self._package is full_year:  # its side searches take a bounded effort, and always finish
            yield self._options
            return
        limit_s, started = _SIDE_SHARE_OF_LIMIT * self._options.time_limit_s, time.monotonic()
        yield replace(self._options, time_limit_s=limit_s)
        self.cut_short |= time.monotonic() - started >= limit_s
