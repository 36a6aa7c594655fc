"""A language's sentences (from `texts/`) and its way with numbers and dates (from Babel)."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Any, Literal

from babel import Locale
from babel.dates import format_date
from babel.lists import format_list
from babel.numbers import format_decimal

from recsize.services.warnings import entry_of

LanguageCode = Literal["en", "it"]

_NO_BREAK = "\N{NO-BREAK SPACE}"


@dataclass(frozen=True, eq=False)
class Language:
    code: LanguageCode
    texts: dict[str, Any]
    locale: Locale

    def say(self, key: str, /, *, count: int | None = None, **values: object) -> str:
        """The text at a dotted key, filled in. `count` picks between its `one` and `other`."""
        text: Any = self.texts
        for part in key.split("."):
            text = text[part]
        if count is not None:
            values["count"] = self.number(count)
            if isinstance(text, dict):
                text = text["one" if count == 1 else "other"]
        return text.format(**values)

    def warning(self, code: str) -> str:
        return entry_of(code)[self.code]

    def warning_figures(self, code: str, figures: dict[str, float]) -> list[str]:
        """The sentences of a warning that are keyed by one of its figures."""
        values = {name: self._figure(name, value) for name, value in figures.items()}
        sentences = entry_of(code).get("figures", {})
        return [sentences[key][self.code].format(**values) for key in values if key in sentences]

    def field_meaning(self, holder: str, name: str, in_english: str | None) -> str | None:
        """Of a spec's field, within the field that holds it."""
        if (meanings := _read_texts("spec_fields").get(self.code)) is None:
            return in_english
        return meanings.get(f"{holder}.{name}", meanings.get(name))

    def number(self, value: float, digits: int = 0) -> str:
        """At most `digits` decimals, with a true minus sign and never "−0"."""
        return self._decimal(value, digits, "#")

    def money(self, eur: float, digits: int = 0) -> str:
        amount = self._decimal(abs(eur), digits, "0")
        sign = "−" if round(eur, digits) < 0 else ""
        return sign + self.say("format.money", amount=amount).replace(" ", _NO_BREAK)

    def money_change(self, eur: float) -> str:
        return ("+" if round(eur) > 0 else "") + self.money(eur)

    def percent(self, fraction: float, digits: int = 1) -> str:
        return self.number(100 * fraction, digits) + "%"

    def share(self, fraction: float) -> str:
        """A percentage that keeps its digits when a thousand members divide the whole."""
        return self.percent(fraction, 1 if fraction >= 0.01 else 3)

    def quantity(self, value: float, unit: str, digits: int = 0) -> str:
        return self.number(value, digits) + _NO_BREAK + unit

    def years(self, count: int) -> str:
        return self.say("format.years", count=count)

    def payback(self, year: int | None) -> str:
        if year is None:
            return self.say("format.never")
        return self.years(year) if year else self.say("format.at_once")

    def payback_range(self, years: Sequence[int | None]) -> str:
        """From the soonest to the latest of some investors; a dash where there are none."""
        if len(set(years)) < 2:
            return self.payback(years[0]) if years else "–"
        known = [year for year in years if year is not None]
        if None in years:
            return self.say("format.up_to_never", soonest=self.payback(min(known)))
        return self.say("format.years_range", soonest=min(known), latest=max(known))

    def chance(self, fraction: float) -> str:
        """Never 0 % or 100 %, which no simulation can show."""
        if 0.01 <= fraction <= 0.99:
            return self.percent(fraction, 0)
        return self.say("format.unlikely" if fraction < 0.01 else "format.all_but_sure")

    def per_kwh(self, eur_per_kwh: float) -> str:
        return self.quantity(eur_per_kwh, "€/kWh", 5)

    def listed(self, items: list[str]) -> str:
        return format_list(items, locale=self.locale)

    def day(self, day: date) -> str:
        return format_date(day, "EEEE d MMMM", locale=self.locale)

    def weekdays(self) -> list[str]:
        """From Monday."""
        return [self.locale.days["stand-alone"]["abbreviated"][day] for day in range(7)]

    def months(self, width: Literal["narrow", "abbreviated", "wide"]) -> list[str]:
        return [self.locale.months["stand-alone"][width][month] for month in range(1, 13)]

    def _figure(self, name: str, value: float) -> str:
        if name.endswith(("_rate", "_share")):
            return self.percent(value)
        if name.endswith("_eur"):
            return self.money(value)
        return self.number(value, 0 if abs(value) >= 100 else 3)

    def _decimal(self, value: float, digits: int, place: str) -> str:
        pattern = "#,##0" + ("." + place * digits if digits else "")
        rounded = round(float(value), digits) + 0.0  # adding zero turns −0.0 into 0.0
        return format_decimal(rounded, pattern, locale=self.locale).replace("-", "−")


def isolated(name: str) -> str:
    """A user's text, so that a right-to-left script does not reorder the sentence around it."""
    return f"\N{FIRST STRONG ISOLATE}{name}\N{POP DIRECTIONAL ISOLATE}"


@cache
def load_language(code: LanguageCode, incentive_kind: str | None = None) -> Language:
    """A kind of incentive may word some texts its own way, under `kind.NAME`."""
    texts = _read_texts(code)
    return Language(code, _merged(texts, texts["kind"].get(incentive_kind, {})), Locale(code))


def _merged(texts: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    return texts | {
        key: _merged(texts.get(key, {}), text) if isinstance(text, dict) else text
        for key, text in own.items()
    }


@cache
def _read_texts(name: str) -> dict[str, Any]:
    return tomllib.loads((files(__package__) / "texts" / f"{name}.toml").read_text("utf-8"))
