import ast
import tomllib
from datetime import date
from importlib.resources import files
from pathlib import Path
from string import Formatter
from typing import get_args

import pytest

import recsize
from recsize.services.finance.ledger import Part
from recsize.services.model.community import AllocationKind
from recsize.services.model.plan import Method, Status
from recsize.services.report.language import LanguageCode, load_language
from recsize.services.schema.members import BillsLoad
from recsize.services.schema.presets import PRESETS
from recsize.services.schema.result import Scenario
from recsize.services.schema.weather import Weather
from recsize.services.warnings import Severity, severity_of
from tests.report.samples import plain

EN, IT = load_language("en"), load_language("it")


@pytest.mark.parametrize(
    ("write", "english", "italian"),
    [
        (lambda language: language.money(1234567.5), "€1,234,568", "1.234.568 €"),
        (lambda language: language.money(-2700), "−€2,700", "−2.700 €"),
        (lambda language: language.money(-0.4), "€0", "0 €"),
        (lambda language: language.money_change(12.5001), "+€13", "+13 €"),
        (lambda language: language.number(-0.004, 2), "0", "0"),
        (lambda language: language.quantity(1060.24, "kW", 1), "1,060.2 kW", "1.060,2 kW"),
        (lambda language: language.share(0.2416), "24.2%", "24,2%"),
        (lambda language: language.share(0.00021), "0.021%", "0,021%"),
        (lambda language: language.payback(1), "1 year", "1 anno"),
        (lambda language: language.payback(None), "never", "mai"),
        (lambda language: language.day(date(2025, 7, 14)), "Monday 14 July", "lunedì 14 luglio"),
    ],
)
def test_each_language_writes_numbers_its_own_way(write, english, italian):
    assert plain([write(EN), write(IT)]) == [english, italian]


def placeholders(texts):
    if isinstance(texts, str):
        return {name for _, name, _, _ in Formatter().parse(texts) if name}
    if "other" in texts and "one" in texts:
        return placeholders(texts["other"])
    return {key: placeholders(text) for key, text in texts.items()}


def test_italian_has_every_text_with_the_same_blanks():
    assert placeholders(IT.texts) == placeholders(EN.texts)


def test_every_choice_in_a_spec_or_result_has_words():
    weathers = get_args(get_args(Weather)[0])
    kinds = {get_args(weather.model_fields["kind"].annotation)[0] for weather in weathers}
    assert set(EN.texts["weather"]) == kinds
    assert set(EN.texts["scenario"]) == set(get_args(Scenario))
    assert set(EN.texts["part"]) >= set(get_args(Part))
    assert set(EN.texts["profile"]) == set(get_args(BillsLoad.model_fields["profile"].annotation))
    assert set(EN.texts["preset"]) == {v.field for each in PRESETS.values() for v in each.values}
    assert set(EN.texts["status"]) == set(get_args(Status))
    assert set(EN.texts["method"]) == set(get_args(Method))
    assert set(EN.texts["allocation"]) == {*get_args(AllocationKind), "scarcer_side"}


def test_every_warning_in_the_source_is_explained_in_every_language():
    raised = {
        code.value
        for path in Path(recsize.__file__).parent.rglob("*.py")
        for call in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(call, ast.Call) and ast.unparse(call.func) == "Notice" and call.args
        for code in ast.walk(call.args[0])
        if isinstance(code, ast.Constant)
    }
    source = files("recsize.services") / "warnings.toml"
    explained = tomllib.loads(source.read_text("utf-8"))
    assert "load_from_bills" in raised
    assert raised - set(explained) == set(), "add these codes to services/warnings.toml"
    for code, entry in explained.items():
        assert set(entry) - {"severity", "figures"} == set(get_args(LanguageCode))
        assert severity_of(code) in get_args(Severity)
        for name, texts in entry.get("figures", {}).items():
            assert name in placeholders(texts["en"]) == placeholders(texts["it"])


def test_a_warnings_figures_are_worded_in_each_language():
    figures = {"sell_eur_per_kwh": 9.5}
    assert IT.warning_figures("price_implausible", figures) == [
        "Il prezzo di vendita è in media di 9,5 €/kWh."
    ]
    assert EN.warning_figures("discount_rate_high", {"discount_rate": 0.4}) == ["It is 40% a year."]


def test_a_warning_from_another_release_still_shows():
    assert "avvertenza" in IT.warning("not_yet_invented")
