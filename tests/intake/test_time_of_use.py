from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from recsize.services.profiles.study_year import StudyYear
from recsize.services.profiles.time_of_use import time_of_use_prices
from recsize.services.schema.time_of_use import TimeOfUsePrice
from tests.specs import faults, flat, round_spec, steady

PARIS = StudyYear(2025, "Europe/Paris", "FR")
WORKDAYS = ["mon", "tue", "wed", "thu", "fri"]


def tariff(*periods, **fields):
    listed = [{"eur_per_kwh": 0.1} | period for period in periods]
    return {"kind": "time_of_use", "periods": listed, **fields}


def on_the_year(price, step_minutes=60):
    table = TimeOfUsePrice.model_validate(price).table_eur_per_kwh()
    return time_of_use_prices(replace(PARIS, step_minutes=step_minutes), *table)


@pytest.mark.parametrize("step_minutes", [60, 15])
def test_each_step_has_the_mean_of_its_minutes_on_the_local_clock(step_minutes):
    price = tariff(
        {"start": "22:40", "end": "06:10", "days": WORKDAYS, "months": [1, 3, 10]},
        {"eur_per_kwh": 0.2, "start": "02:00", "end": "00:00", "days": ["sun"]},
        other_eur_per_kwh=0.3,
    )

    def at(time):
        clock = time.hour, time.minute
        if time.weekday() < 5 and time.month in (1, 3, 10) and not (6, 10) <= clock < (22, 40):
            return 0.1
        return 0.2 if time.weekday() == 6 and time.hour >= 2 else 0.3

    fives = [timedelta(minutes=minute) for minute in range(0, 60, 5)]
    expected = np.array([at(hour + later) for hour in PARIS.hour_starts for later in fives])
    means = expected.reshape(-1, step_minutes // 5).mean(axis=1)
    np.testing.assert_allclose(on_the_year(price, step_minutes), means)


def test_a_public_holiday_is_a_weekday_unless_a_period_names_holidays():
    bastille_day = PARIS.falls_on([date(2025, 7, 14)])
    periods = [{"days": WORKDAYS}, {"eur_per_kwh": 0.2, "days": ["sat", "sun"]}]
    assert set(on_the_year(tariff(*periods))[bastille_day]) == {0.1}
    periods[1]["days"].append("holiday")
    assert set(on_the_year(tariff(*periods))[bastille_day]) == {0.2}


@pytest.mark.parametrize(
    ("periods", "pointer", "words"),
    [
        ([{"start": "22:00", "end": "06:00"}], "", "No period covers 06:00–22:00: add one"),
        ([{"days": WORKDAYS}], "", 'No period covers 00:00–24:00 on "sat":'),
        ([{"months": [1, 2]}], "", "No period covers 00:00–24:00 in month 3:"),
        ([{"end": "12:00"}, {"start": "11:30"}], "", "Periods 0 and 1 both cover 11:30–12:00:"),
        ([{}, {"days": ["holiday"], "months": [5]}], "", '24:00 on "holiday" in month 5:'),
        ([{"start": "06:00", "end": "06:00"}], "", "Period 0 starts and ends at 06:00"),
        ([{"start": 6}], "/0/start", '"06:30"'),
        ([{"end": "24:30"}], "/0/end", '"06:30"'),
        ([{"days": ["monday"]}], "/0/days/0", 'Did you mean "mon"?'),
        ([{"months": [0]}], "/0/months/0", "at least 1"),
        ([{"eur_per_kwh": 16}], "/0/eur_per_kwh", "for 16 cents 0.16"),
    ],
)
def test_a_faulty_period_is_named(periods, pointer, words):
    found = faults(round_spec(steady("home", tariff={"buy": tariff(*periods)})))
    assert list(found) == [f"/members/0/tariff/buy/periods{pointer}"]
    assert words in found.popitem()[1]


def test_a_fault_in_the_price_of_other_times_is_not_also_a_gap():
    prices = {"buy": flat(0.3), "sell": tariff({"end": "06:00"}, other_eur_per_kwh=21)}
    assert list(faults(round_spec(steady("home"), tariff=prices))) == [
        "/tariff/sell/other_eur_per_kwh"
    ]
