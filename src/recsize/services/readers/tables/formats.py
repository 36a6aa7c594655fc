"""What distributors' files leave unsaid. To support another distributor, add an entry."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from recsize.services.readers.headers import mentions, words
from recsize.services.readers.options import DateOrder, Decimal, Stamp, Unit
from recsize.services.readers.parsed import Quantity


@dataclass(frozen=True)
class Format:
    name: str
    marks: tuple[str, ...] = ()  # its header has all of these, written as in `headers`
    timezone: str | None = None
    unit: Unit | None = None
    stamp: Stamp | None = None
    date_order: DateOrder | None = "dmy"
    decimal: Decimal | None = "comma"
    date_column: str | None = None  # where there are several
    quantities: Mapping[str, Quantity] = field(default_factory=dict)  # by a word of the header
    correction_mark: str | None = None  # a row with this word replaces the others of its day
    offset_column: str | None = None  # hours east of UTC; rows under the wrong one hold zeros

    @property
    def is_known(self) -> bool:
        return self.name != "table"


ANY_TABLE = Format("table", date_order=None, decimal=None)

FORMATS = (
    Format("e-distribuzione", ("giorno", "00_00_00_15"), "Europe/Rome", unit="kWh"),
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
        "unareti",
        ("pod", "fl_ora_legale"),
        "Europe/Rome",
        unit="kWh",
        stamp="start",
        offset_column="fl_ora_legale",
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
    Format(
        "open-meteo",
        ("^time$", "temperature_2m|shortwave_radiation|global_tilted_irradiance"),
        stamp="end",
        decimal="point",
    ),
    # Words that show their direction only beside their opposite.
    replace(ANY_TABLE, marks=("bezug", "lieferung"), quantities={"lieferung": "export"}),
    replace(
        ANY_TABLE,
        marks=("delivered", "received"),
        quantities={"delivered": "demand", "received": "export"},
    ),
)


def format_of(names: Sequence[str]) -> Format:
    for form in FORMATS:
        if all(any(mentions(name, words(mark)) for name in names[:200]) for mark in form.marks):
            return form
    return ANY_TABLE
