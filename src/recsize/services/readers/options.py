"""What a user may say about a file that the file does not say itself."""

from dataclasses import asdict, dataclass, replace
from typing import Literal, Self, get_args

from recsize.services.readers.errors import OptionError
from recsize.services.readers.zones import zone_named
from recsize.services.wording import listed, quoted

Unit = Literal[
    "Wh", "kWh", "MWh", "W", "kW", "MW", "EUR/kWh", "ct/kWh", "EUR/MWh", "kWh/kWp", "W/m2", "degC"
]  # fmt: skip
Stamp = Literal["start", "end"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Decimal = Literal["point", "comma"]
Energy = Literal["demand", "export", "generation"]

_CHOICES = {
    "unit": get_args(Unit),
    "stamp": get_args(Stamp),
    "date_order": get_args(DateOrder),
    "decimal": get_args(Decimal),
    "cumulative": ("true", "false"),
    "quantity": get_args(Energy),
}
_SPELLINGS = {"€": "eur", "²": "2", "°": "deg", "_per_": "/", "_": "/", " ": ""}


@dataclass(frozen=True)
class ReadOptions:
    """Plain text as the user typed it, in any case; `read_file` refuses what it does not know."""

    timezone: str | None = None  # an IANA name or an offset, for stamps that have none
    unit: str | None = None  # a `Unit`
    stamp: str | None = None  # a `Stamp`
    date_order: str | None = None  # a `DateOrder`
    decimal: str | None = None  # a `Decimal`
    cumulative: str | None = None  # "true" or "false"
    quantity: str | None = None  # an `Energy`

    def given(self) -> dict[str, str]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    def checked(self) -> Self:
        """The same options, each spelled as in its list."""
        if self.timezone and zone_named(self.timezone) is None:
            raise OptionError(
                f"`timezone` {quoted(self.timezone)} is unknown. Give a name such as Europe/Rome "
                "or UTC, or an offset such as UTC+1."
            )
        return replace(self, **{name: _choice(name, getattr(self, name)) for name in _CHOICES})


def _choice(name: str, typed: str | None) -> str | None:
    if not typed:
        return None
    plain = typed.lower()
    for spelling, usual in _SPELLINGS.items():
        plain = plain.replace(spelling, usual)
    for choice in _CHOICES[name]:
        if choice.lower() == plain:
            return choice
    choices = listed(_CHOICES[name], most=20)
    raise OptionError(f"`{name}` cannot be {quoted(typed)}. The choices are {choices}.")
