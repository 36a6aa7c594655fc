"""The flows of a finished study, by its hours or quarter hours."""

from dataclasses import dataclass
from datetime import datetime
from typing import Protocol
from zoneinfo import ZoneInfo

from recsize.services.arrays import Floats, Ints

_FIRST_COLUMNS = (
    "demand_kwh",
    "generation_kwh",
    "self_consumed_kwh",
    "charge_kwh",
    "discharge_kwh",
    "soc_kwh",
    "import_kwh",
    "export_kwh",
)
# Programs read CSV by position, so a new column goes last in both. Stored flows may lack it.
MEMBER_COLUMNS = (*_FIRST_COLUMNS, "curtailed_kwh")
COMMUNITY_COLUMNS = (*_FIRST_COLUMNS, "shared_kwh", "curtailed_kwh")


@dataclass(frozen=True, eq=False)
class FlowTable:
    """The first year of a member or of the community."""

    epoch_s: Ints  # when each row starts
    weight: Floats  # how many steps of the year each row stands for
    timezone: str
    columns: dict[str, Floats]  # MEMBER_COLUMNS or COMMUNITY_COLUMNS

    @property
    def step_minutes(self) -> int:
        return int(self.epoch_s[1] - self.epoch_s[0]) // 60

    def timestamps(self) -> list[str]:
        """RFC 3339 on the local clock; the offset tells October's repeated hours apart."""
        zone = ZoneInfo(self.timezone)
        return [datetime.fromtimestamp(at, zone).isoformat() for at in self.epoch_s.tolist()]


class StudyFlows(Protocol):
    """Tables are computed on demand, so that thousands of members are never all in memory."""

    def community(self) -> FlowTable: ...

    def member(self, index: int) -> FlowTable: ...
