import pandas as pd
import pytest

from tests.readers.samples import (
    SPRING,
    assert_reads,
    clock,
    codes,
    csv,
    kwh,
    refusal,
    starts,
    xlsx,
)

TIMES = starts(SPRING, days=5)
VALUES = kwh(len(TIMES))


def table(stamps, values=VALUES):
    return csv({"timestamp": stamps, "kWh": values}, ";")


@pytest.mark.parametrize(
    "spelling",
    [
        "%d/%m/%Y %H.%M", "%d/%m/%y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y, %H:%M Uhr",
        "%d-%b-%Y %H:%M", "%b %d, %Y %I:%M %p", "%a, %d %b %Y %H:%M:%S", "%A %d %B %Y %Hh%M",
        "%Y%m%d%H%M", "%Y%m%dT%H%M%S", "%Y/%m/%d %H", "%Y-%m-%dT%H:%M:%S.000%z", "%H:%M %d/%m/%Y",
        "%Y-%m-%d %H:%M %Z", "%d/%m/%Y ore %H:%M", "%d.%m.%Y %H:%M - %d.%m.%Y %H:59",
    ],
)  # fmt: skip
def test_spellings(spelling):
    assert_reads(table(clock(TIMES, spelling)), TIMES, VALUES)


def test_month_names_in_other_languages():
    stamps = [each.replace("March", "marzo") for each in clock(TIMES, "%d %B %Y %H:%M")]
    assert_reads(table([each.replace("April", "avr.") for each in stamps]), TIMES, VALUES)


def test_serial_and_unix_numbers():
    serials = (TIMES.tz_localize(None) - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    assert_reads(table([f"{each:.6f}" for each in serials]), TIMES, VALUES)
    assert_reads(table(TIMES.as_unit("ms").asi8), TIMES, VALUES)


def test_a_range_is_not_taken_for_an_offset():
    stamps = [f"{each:%d/%m/%Y %H:%M}-{(each.hour + 1) % 24:02}:00" for each in TIMES]
    assert_reads(table(stamps), TIMES, VALUES)


def test_year_month_day_and_hour_in_columns_of_their_own():
    parts = {"Anno": TIMES.year, "Mese": TIMES.month, "Giorno": TIMES.day, "Ora": TIMES.hour}
    assert_reads(csv({**parts, "kWh": VALUES}), TIMES, VALUES)


@pytest.mark.parametrize("spelling", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_days_up_to_the_twelfth_take_the_order_in_which_they_are_regular(spelling):
    times, values = starts("2025-04-01", days=12), kwh(288)
    parsed = assert_reads(table(clock(times, spelling), values), times, values)
    assert "date_order_assumed" in codes(parsed)


def test_dates_regular_in_both_orders_ask_for_the_order():
    april, values = starts("2025-04-03", days=1), kwh(24)
    content = table(clock(april, "%d/%m/%Y %H:%M"), values)
    assert "`date_order`" in refusal(content)
    assert_reads(content, april, values, date_order="dmy")
    assert_reads(content, starts("2025-03-04", days=1), values, date_order="mdy")


def test_firsts_of_months_could_also_be_days_of_january():
    prices = csv({"date": [f"01/{month:02}/2025" for month in range(1, 13)], "€/kWh": kwh(12)})
    assert "`date_order`" in refusal(prices)


def test_a_wrong_order_names_the_line():
    detail = refusal(table(clock(TIMES, "%d/%m/%Y %H:%M")), date_order="mdy")
    assert detail.startswith('Line 2: "29/03/2025 00:00", read as mdy')


def test_dates_that_a_spreadsheet_turned_round_are_refused():
    stamps = [
        each.replace(day=each.month, month=each.day) if each.day <= 12 else f"{each:%d/%m/%Y %H:%M}"
        for each in TIMES.tz_localize(None)
    ]
    assert "swapped" in refusal(xlsx(Sheet=[("time", "kWh"), *zip(stamps, VALUES, strict=True)]))
