"""What distributors' files leave unsaid. To support another distributor, add an entry."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from recsize.services.readers.headers import words_of
from recsize.services.readers.options import DateOrder, Decimal, Stamp, Unit
from recsize.services.readers.parsed import Quantity


@dataclass(frozen=True)
class Format:
    name: str
    marks: tuple[str, ...] = ()  # a header that has all these words is of this format
    timezone: str | None = None
    unit: Unit | None = None
    stamp: Stamp | None = None
    date_order: DateOrder | None = "dmy"
    decimal: Decimal | None = "comma"
    date_column: str | None = None  # where there are several
    quantities: Mapping[str, Quantity] = field(default_factory=dict)  # by a word of the header
    correction_mark: str | None = None  # a row with this word replaces the others of its day


ANY_TABLE = Format("table", date_order=None, decimal=None)

FORMATS = (
    Format("e-distribuzione", ("giorno", "00:00-00:15"), "Europe/Rome", unit="kWh"),
    Format(
        "portale_consumi",
        ("data_lettura", "ea1"),
        "Europe/Rome",
        unit="kWh",
        decimal="point",
        date_column="data_lettura",
        correction_mark="sostitutiva",
    ),
    Format(
        "enedis",
        ("horodate", "valeur"),
        "Europe/Paris",
        stamp="end",
        date_column="horodate",
        quantities={"production": "export"},
    ),
    Format("e-redes", ("data", "hora", "registado"), "Europe/Lisbon", stamp="end"),
    Format("fluvius", ("ean", "register", "volume"), "Europe/Brussels"),
    Format(
        "spanish_distributor",
        ("cups", "hora"),
        "Europe/Madrid",
        unit="kWh",
        stamp="end",
        quantities={"ae": "demand", "as": "export", "generacion": "export"},
    ),
)


def format_of(names: Sequence[str]) -> Format:
    header = " | ".join(f" {' '.join(words_of(name))} " for name in names[:200])
    for candidate in FORMATS:
        if all(f" {' '.join(words_of(mark))} " in header for mark in candidate.marks):
            return candidate
    return ANY_TABLE
