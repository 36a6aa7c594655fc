"""The optimiser behind each method, behind one face."""

from dataclasses import dataclass
from types import ModuleType
from typing import Self

from recsize.services.community import Community
from recsize.services.monitor import Monitor
from recsize.services.plan import Plan, Sizing, SolverOptions
from recsize.services.schema.spec import Method
from recsize.services.sizing import full_year, seasonal


@dataclass(frozen=True)
class Optimiser:
    package: ModuleType
    options: SolverOptions

    @classmethod
    def of(cls, method: Method, options: SolverOptions) -> Self:
        return cls(full_year if method == "full_year" else seasonal, options)

    def size(self, community: Community, monitor: Monitor) -> Sizing:
        return self.package.size(community, self.options, monitor)

    def size_alone(self, community: Community, monitor: Monitor) -> Plan:
        return self.package.size_alone(community, self.options, monitor)

    def dispatch(self, community: Community, sizes: Plan, monitor: Monitor) -> Plan:
        return self.package.dispatch(
            community, sizes.panels, sizes.batteries, self.options, monitor
        )
