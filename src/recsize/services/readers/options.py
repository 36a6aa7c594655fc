"""What a user may say about a file that the file does not say itself."""

from dataclasses import dataclass
from typing import Literal

Unit = Literal[
    "Wh", "kWh", "MWh", "W", "kW", "MW", "EUR/kWh", "ct/kWh", "EUR/MWh", "kWh/kWp", "W/m2", "degC"
]  # fmt: skip
Stamp = Literal["start", "end"]
DateOrder = Literal["dmy", "mdy", "ymd"]


@dataclass(frozen=True)
class ReadOptions:
    """Plain text as the user typed it, in any case; `read_file` refuses what it does not know."""

    timezone: str | None = None  # an IANA name, for stamps with no offset
    unit: str | None = None  # a `Unit`
    stamp: str | None = None  # a `Stamp`
    date_order: str | None = None  # a `DateOrder`
