"""Which field a heading or a word stands for, in English and Italian."""

import re
from dataclasses import dataclass
from typing import Literal

from recsize.services.readers.headers import words_of

Kind = Literal["text", "word", "kwh", "number", "share", "direction"]


@dataclass(frozen=True)
class Column:
    """A heading is this column's if it has one of `words`, and otherwise only `beside` words."""

    field: str
    kind: Kind
    words: str
    beside: str = ""
    usual: tuple[float, float] = (0, 1000)  # tells 2.700 as thousands from 2.700 as decimals

    def is_named_by(self, words: set[str]) -> bool:
        own = set(self.words.split())
        return bool(words & own) and words <= own | set(self.beside.split())


_FILLERS = frozenset(words_of("of the in per a to di del della dell dei e and al all l il"))
_MEMBER = "member membro socio participant partecipante utente cliente customer"
_USE = "consumption consumo consumi demand use usage load prelievo prelievi energy energia kwh mwh"
_YEARLY = "annual yearly year yr annuo annui annua annuale annuali anno total totale"
_ROOF = "roof tetto copertura falda"
_ANGLE = f"deg degrees gradi angle angolo panels pannelli {_ROOF}"
_MONTHS = (
    "jan january gen gennaio",
    "feb february febbraio",
    "mar march marzo",
    "apr april aprile",
    "may mag maggio",
    "jun june giu giugno",
    "jul july lug luglio",
    "aug august ago agosto",
    "sep sept september set sett settembre",
    "oct october ott ottobre",
    "nov november novembre",
    "dec december dic dicembre",
)
MONTHS = tuple(words.split()[0] for words in _MONTHS)
BANDS = ("f1", "f2", "f3")
USUAL_ANNUAL_KWH = (100, 1e7)

# The first that fits is taken.
COLUMNS = (
    Column("id", "text", "name nome nominativo denominazione ragione intestatario",
           f"{_MEMBER} full first cognome sociale"),
    Column("surname", "text", "surname cognome last", "name"),
    Column("label", "text", f"id {_MEMBER}"),
    Column("meter_id", "text", "pod cups ean meter contatore", "id code codice number numero n"),
    Column("type", "word", "type kind category tipo tipologia categoria", f"{_MEMBER} utenza"),
    Column("profile", "word", "profile profilo habits abitudini activity attivita",
           f"{_USE} carico"),
    Column("annual_kwh", "kwh", _USE, f"{_YEARLY} electricity elettrico", USUAL_ANNUAL_KWH),
    *(Column(words.split()[0], "kwh", words, _USE, (10, 1e5)) for words in _MONTHS),
    *(Column(band, "kwh", band, f"{_USE} {_YEARLY} fascia band", (30, 3e6)) for band in BANDS),
    Column("roof_area_m2", "number", f"{_ROOF} area superficie m2 mq",
           "sqm free available usable libero libera disponibile utile", (2, 2e4)),
    Column("tilt_deg", "number", "tilt slope inclinazione pendenza", _ANGLE, (0, 90)),
    Column("azimuth_deg", "direction", "azimuth azimut facing orientation orientamento esposizione",
           _ANGLE, (0, 360)),
    Column("budget_eur", "number", "budget", "eur euro max maximum massimo", (500, 1e7)),
    Column("panels", "number", "panels pannelli moduli", "n number numero new nuovi"),
    Column("batteries", "number", "batteries batterie", "n number numero new nuove"),
    Column("max_batteries", "number", "batteries batterie", "max most maximum massimo n numero"),
    Column("existing_kw", "number", "existing esistente",
           "pv fv fotovoltaico plant impianto power potenza kw kwp", (0.3, 1000)),
    Column("grant_share", "share", "grant contributo", "share quota fondo perduto"),
    Column("tax_deduction_share", "share", "deduction detrazione", "tax fiscale share quota"),
    Column("max_payback_years", "number", "payback rientro", "max massimo years anni entro"),
)  # fmt: skip


def column_of(heading: str) -> Column | None:
    words = {word for word in words_of(heading) if not re.fullmatch(r"20\d\d", word)} - _FILLERS
    return next((column for column in COLUMNS if column.is_named_by(words)), None)


def _by_phrase(phrases: dict[str, str]) -> dict[str, str]:
    return {phrase: value for value, listed in phrases.items() for phrase in listed.split(", ")}


TYPES = _by_phrase(
    {
        "household": "household, home, house, family, private, residential, domestic, famiglia, "
        "privato, persona fisica, cittadino, domestico, residenziale, casa, abitazione",
        "business": "business, company, sme, commercial, impresa, azienda, pmi, ditta, commerciale",
        "public_body": "public body, public, municipality, town, council, ente pubblico, "
        "ente locale, comune, pa, pubblica amministrazione",
    }
)
PROFILES = {phrase: kind for phrase, kind in TYPES.items() if kind == "household"} | _by_phrase(
    {
        "office": "office, ufficio, uffici",
        "shop": "shop, store, negozio",
        "school": "school, scuola",
        "farm": "farm, azienda agricola, fattoria",
        "workshop": "workshop, officina, laboratorio",
    }
)
_COMPASS = (
    "n north nord", "ne northeast nordest", "e east est", "se southeast sudest",
    "s south sud", "sw so southwest sudovest", "w o west ovest", "nw northwest nordovest",
)  # fmt: skip
AZIMUTHS_DEG = {word: 45 * at for at, words in enumerate(_COMPASS) for word in words.split()}
