"""What the words of a header mean, in English and six other European languages."""

import re
import unicodedata
from functools import lru_cache

from recsize.services.readers.parsed import Quantity


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


DAY = _set("day giorno dia jour dag tag")
MONTH = _set("month mese mes mois maand monat")
YEAR = _set("year anno ano annee jaar jahr")
HOUR = _set("hour hr he ora ore orario hora heure uur stunde time tijd tijdstip zeit uhrzeit")
MINUTE = _set("minute minutes min minuto minuti minuut")
PERIOD = _set("period periodo periode interval intervallo intervalo slot quarter quarto mtu")
START = _set(
    "start starting begin beginning from inizio dal dalle inicio desde debut van von beginn"
)
END = _set("end ending until to he fine al alle fin hasta fim tot bis ende einde")
STAMP = DAY | HOUR | _set(
    "date data fecha datum timestamp datetime horodate horodatage zeitstempel dataora fechahora "
    "ts epoch unix utc start end inizio fine from until"
)  # fmt: skip
METER = _set("pod cups ean prm pdl cpe mpan member membro socio customer cliente utente utenza")
IDENTIFIER = METER | _set(
    "id identifiant meter contatore contador compteur zahler matricola serial code codice no nr n "
    "number numero name nome row riga house household home user site building"
)
CALENDAR = STAMP | MONTH | YEAR | MINUTE | PERIOD | _set("week weekday of dst fascia band")
TOTAL = _set(
    "total totals totale totali totaal totales subtotal subtotale sum somma suma soma somme summe "
    "gesamt average mean media moyenne min max minimum maximum minimo massimo"
)
REGISTER = _set(
    "cumulative cumulated cumul cumulata cumulativo cumulativa acumulado acumulada register "
    "registro totalizzatore index counter zahlerstand meterstand"
)
PRICE = _set("price prices prezzo prezzi precio preco prix prijs preis pun")
PLANE = _set("poa gti plane tilted inclined inclinato")
# Numbers that stand beside readings and are not readings.
OTHER = _set(
    "reactive reattiva reactiva reativa reactief blindenergie kvarh kvar varh kva kvah voltage "
    "tensione volt ampere cost costo coste cout kosten importo co2 gas m3 flag status stato estado "
    "quality qualita autoconsumo autocons selfconsumption soc humidity"
)
PEAK = _set("max maximum massima maxima maximale impegnata disponibile contracted contratada")

# What a meter draws. "Consumption" may mean that, or all that is used behind the meter.
IMPORT = _set(
    "import imports imported offtake purchased bought fromgrid prelievo prelievi prelevata "
    "acquistata soutirage prelevement afname bezug netzbezug aplus"
)

_QUANTITIES: dict[Quantity, frozenset[str]] = {
    "demand": IMPORT
    | _set(
        "demand load consumption consumed usage consumo consumi consumata carico consommation "
        "verbruik verbrauch"
    ),
    "export": _set(
        "export exports exported injection injected feedin surplus immessa immesso immissione "
        "immissioni ceduta excedente excedentes vertida exportada inyeccion injecao injetada "
        "injectee injectie teruglevering einspeisung aminus sold togrid venduta vendida vendue "
        "netzeinspeisung"
    ),
    "generation": _set(
        "generation generated production produced pv fv solar wind hydro produzione prodotta "
        "fotovoltaico generacion produccion producao productie opwek erzeugung"
    ),
    "direct_irradiance": _set("dni"),
    "diffuse_irradiance": _set("dhi diffuse diffusa"),
    "irradiance": _set("ghi poa gti irradiance irraggiamento irradianza irradiancia"),
    "temperature": _set("temperature temperatura temperatur temperatuur temp t2m"),
    "price": PRICE,
}
_UNIT_WORDS = _set("wh kwh mwh w kw mw")
_SIGNS = {"€": " eur ", "£": " gbp ", "$": " usd ", "¢": " ct ", "°": " deg"}


@lru_cache(maxsize=4096)
def words_of(text: str) -> tuple[str, ...]:
    """Lower case, without accents: "Consommé_kWh" gives ("consomme", "kwh")."""
    text = re.sub(r"(?i)(?<![a-z])(k)[ _-](?=w[ _-]?h?(?![a-z]))", r"\1", text[:300])  # "K Wh"
    text = re.sub(r"(?<![A-Za-z])M[ _](?=Wh?(?![a-z]))", "M", text)
    text = re.sub(r"(?i)(kwh|kwp|mwh)|(kw)(?![a-z])", r" \g<0> ", text)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    text = re.sub(r"\bA([+-])(?!\w)", lambda sign: "aplus" if sign[1] == "+" else "aminus", text)
    text = re.sub(r"(?i)\bfeed[-_ ]in", "feedin", text)
    text = re.sub(r"(?i)(?<![a-z])(?:in)?(from|to)[-_ ](?:the[-_ ])?grid", r"\1grid", text)
    for sign, word in _SIGNS.items():
        text = text.replace(sign, word)
    letters = unicodedata.normalize("NFKD", text).casefold()
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return tuple(re.findall(r"[^\W_]+", plain))


def mentions(text: str, words: frozenset[str]) -> bool:
    return not words.isdisjoint(words_of(text))


def says_only(text: str, words: frozenset[str]) -> bool:
    return bool(words_of(text)) and words.issuperset(words_of(text))


def quantities_in(text: str) -> list[Quantity]:
    return [quantity for quantity, words in _QUANTITIES.items() if mentions(text, words)]


def owner_in(text: str) -> str:
    """What is left of a header without its quantity and unit: "bakery" of "Bakery export kWh"."""
    known = _UNIT_WORDS.union(*_QUANTITIES.values())
    return " ".join(word for word in words_of(text) if word not in known)
