import numpy as np
import pytest

from recsize.services.readers.errors import FileError
from recsize.services.readers.merge import merge_load, merge_series, merge_weather
from tests.readers.samples import assert_series, codes, csv, kwh, read, starts

TIMES = starts()
TAKEN, FED = kwh(72), kwh(72, seed=1)


def file(times=TIMES, **columns):
    return read(csv({"start": times, **columns}))


def test_twelve_monthly_files_in_any_order_make_one_year():
    year, values = starts("2025-01-01", days=365), kwh(8760)
    months = [year.month == month for month in (7, 8, 9, 10, 11, 12, 1, 2, 3, 4, 5, 6)]
    merged = merge_load([file(year[rows], kwh=values[rows]) for rows in months])
    assert_series(merged.demand, year, values)
    assert (merged.export, merged.warnings) == (None, ())


def test_an_overlap_counts_once_and_a_gap_is_missing():
    parts = [slice(0, 30), slice(20, 40), slice(48, 72)]
    merged = merge_load([file(TIMES[rows], kwh=TAKEN[rows]) for rows in parts])
    assert_series(merged.demand, TIMES, np.r_[TAKEN[:40], [np.nan] * 8, TAKEN[48:]])
    assert [each.detail for each in merged.warnings] == [
        "The files overlap for 10 hours, which count once."
    ]


def test_the_later_file_wins_where_it_has_values():
    merged = merge_load([file(kwh=TAKEN), file(kwh=["", *FED[1:]])])
    assert_series(merged.demand, TIMES, [TAKEN[0], *FED[1:]])
    assert "differ" in merged.warnings[0].detail


@pytest.mark.parametrize(
    ("header", "quantity", "share"), [("kwh", "demand", 0.5), ("eur_kwh", "price", 1)]
)
def test_differing_steps_meet_at_the_finer(header, quantity, share):
    halves = starts(days=2, minutes=30)
    files = [file(TIMES[:24], **{header: TAKEN[:24]}), file(halves[48:], **{header: FED[:48]})]
    expected = np.r_[np.repeat(TAKEN[:24] * share, 2), FED[:48]]
    assert_series(merge_series(files, quantity).series, halves, expected)


def test_daily_files_join_across_summer_time_but_not_with_hourly_ones():
    days = starts("2025-03-20", days=20)
    days = days[days.hour == 0]
    files = [file(days[rows], kwh=TAKEN[rows]) for rows in (slice(0, 14), slice(14, 20))]
    assert_series(merge_load(files).demand, days, TAKEN[:20])
    with pytest.raises(FileError, match="every 24 hours"):
        merge_load([*files, file(kwh=TAKEN)])


def test_export_comes_from_the_same_file_or_its_own():
    for files in (
        [file(import_kwh=TAKEN, export_kwh=FED)],
        [file(export_kwh=FED), file(kwh=TAKEN)],
    ):
        merged = merge_load(files)
        assert_series(merged.demand, TIMES, TAKEN)
        assert_series(merged.export, TIMES, FED)
    assert merge_load([file(import_kwh=TAKEN, export_kwh=FED * 0)]).export is None


def test_each_member_gets_only_its_own_export():
    files = [file(a_import_kwh=TAKEN, b_import_kwh=TAKEN, b_export_kwh=FED)]
    assert merge_load(files, "a_import_kwh").export is None
    assert_series(merge_load(files, "B").export, TIMES, FED)


def test_an_export_that_could_be_anyones_is_left_out_with_a_warning():
    merged = merge_load([file(a_kwh=TAKEN, b_kwh=TAKEN, export_kwh=FED)], "a_kwh")
    assert (merged.export, codes(merged)) == (None, ["columns_unused"])


@pytest.mark.parametrize(
    ("quantity", "column", "message"),
    [
        ("demand", None, '"a_kwh" and "b_kwh". Name one in `column`'),
        ("demand", "c_kwh", 'no column "c_kwh"'),
        ("price", "a_kwh", "A price column is needed"),
    ],
)
def test_the_wrong_or_no_column_says_what_there_is(quantity, column, message):
    with pytest.raises(FileError, match=message):
        merge_series([file(a_kwh=TAKEN, b_kwh=FED)], quantity, column)


def test_two_meters_over_the_same_time_are_not_one_load():
    with pytest.raises(FileError, match="Make each meter a member"):
        merge_load([file(pod=["IT1"] * 72, kwh=TAKEN), file(pod=["IT2"] * 72, kwh=FED)])


def test_a_bare_energy_column_may_serve_as_generation():
    merged = merge_series([file(kwh=[-0.002, *FED[1:]])], "generation")
    assert_series(merged.series, TIMES, [0, *FED[1:]])
    assert codes(merged) == ["column_assumed", "negative_set_to_zero"]


def test_weather_from_plain_tables():
    weather = merge_weather([file(poa=FED, ghi=TAKEN), file(temperature_c=FED)]).weather
    assert_series(weather.global_horizontal_w_m2, TIMES, TAKEN)
    assert_series(weather.temperature_c, TIMES, FED)
    assert_series(merge_weather([file(poa=TAKEN, temp=FED)]).weather.plane_w_m2, TIMES, TAKEN)
    with pytest.raises(FileError, match="needs an irradiance column"):
        merge_weather([file(kwh=TAKEN)])
