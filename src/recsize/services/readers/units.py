"""Units as files spell them, and what they are in ours."""

import re
from dataclasses import dataclass
from typing import Literal

from recsize.services.readers import headers

Kind = Literal["energy", "power", "price", "yield", "irradiance", "temperature"]


@dataclass(frozen=True)
class Unit:
    name: str
    kind: Kind
    factor: float  # to kWh, kW or €/kWh


UNITS = {
    unit.name: unit
    for unit in (
        Unit("Wh", "energy", 0.001),
        Unit("kWh", "energy", 1),
        Unit("MWh", "energy", 1000),
        Unit("W", "power", 0.001),
        Unit("kW", "power", 1),
        Unit("MW", "power", 1000),
        Unit("EUR/kWh", "price", 1),
        Unit("ct/kWh", "price", 0.01),
        Unit("EUR/MWh", "price", 0.001),
        Unit("kWh/kWp", "yield", 1),
        Unit("W/m2", "irradiance", 1),
        Unit("degC", "temperature", 1),
    )
}

_MONEY = frozenset({"eur", "euro", "euros"})
_CENTS = frozenset({"c", "ct", "cts", "cent", "cents", "centesimi", "eurocent", "ceur"})
# Matched against a header's words, joined by spaces.
_SPELLINGS = (
    (r"\b(gbp|usd|chf|pence)\b|\b(wh|kwh|kw) (per )?m2\b|\b(w|wh) (per )?kwp\b", None),
    (r"\b(kwh|kw) (per )?kwp\b", "kWh/kWp"),
    (r"\bw (per )?m ?2\b|\bwm2\b", "W/m2"),
    (r"\bdeg ?c\b|\bcelsius\b|\btemp\w* c$", "degC"),
    (r"\bkwh\b|\bkw h\b|\bkilo ?watt ?(hours?|ora|ore)\b", "kWh"),
    (r"\bmwh\b|\bmw h\b|\bmegawatt ?(hours?|ora|ore)\b", "MWh"),
    (r"\bwh\b|\bw h\b|\bwatt ?(hours?|ora|ore)\b", "Wh"),
    (r"\bkw\b|\bkilo ?watts?\b", "kW"),
    (r"\bmw\b|\bmegawatts?\b", "MW"),
    (r"(^|\D )w$|\bwatts?\b|\b(power|poten[czs]i?a|puissance|leistung|vermogen)\b.* w\b", "W"),
)


def unit_in(text: str) -> Unit | None:
    """The unit that a header, title or cell mentions."""
    plain = " ".join(headers.words_of(re.sub(r".*([(\[]W[)\]]).*", r"\1", text[:300])))
    name = next((name for pattern, name in _SPELLINGS if re.search(pattern, plain)), None)
    if name in ("kWh", "MWh"):
        if re.search(rf"\b({'|'.join(_CENTS)})( eur| euro)? (per )?kwh\b", plain) and (
            not re.search(r"\bc kwh\b", plain) or re.search(r"(?i)c ?/", text)  # "house C kWh"
        ):
            return UNITS["ct/kWh"]
        if headers.mentions(text, _MONEY | headers.PRICE):
            return UNITS[f"EUR/{name}"]
        if re.search(r"(?i)(/|\bper[ _]|_per_) ?[km]wh", text):
            return None  # something else for each kWh
        if re.search(r"(?i)wh ?(/ ?|[ _]per[ _])(h|hr|hour)(?![a-z])", text):
            return UNITS[name.removesuffix("h")]  # a mean power
    return UNITS[name] if name else None


def bare_unit(text: str) -> Unit | None:
    """The unit of a text that says nothing else, such as "[kWh]"."""
    words = set(headers.words_of(text)) - _MONEY - _CENTS - {"per", "in", "en", "m2", "kwp"}
    return unit_in(text) if len(words) == 1 else None
