import numpy as np
import pandas as pd
import pytest

from recsize.services.readers.merge import merge_weather
from tests.readers.samples import clock, codes, csv, pvgis_json, read, refusal, sunny_year
from tests.reference_data import data_file

HOURS, LIGHT = sunny_year()
PLACE = "Latitude (decimal degrees): 45.000\nLongitude (decimal degrees): 8.000\n"
LEGEND = "\nT2m: 2-m air temperature (degree Celsius)\n"
NEW_YEAR = pd.Timestamp("2023-01-01 00:00Z")


def pvgis_csv(offset="Irradiance Time Offset (h): 0.2\n"):
    stamps = [f"{2008 + each.month}{each:%m%d:%H%M}" for each in HOURS]  # February is of 2010
    table = {"time(UTC)": stamps, "T2m": [12.5] * 8760, "G(h)": LIGHT, "Gb(n)": LIGHT / 2}
    return PLACE + offset + csv({**table, "Gd(h)": LIGHT / 4}) + LEGEND


def epw(comment="", year=2019):
    head = [
        "LOCATION,Town,-,ITA,TMYx,1,45.0,8.0,1.0,250",
        "DESIGN CONDITIONS,0",
        "TYPICAL,0",
        "GROUND,0",
        "HOLIDAYS,No",
        "COMMENTS 1,",
        f"COMMENTS 2,{comment}",
        "DATA PERIODS,1,1",
    ]
    rows = [
        f"{year},{at.month},{at.day},{at.hour + 1},0,?,12.5{',0' * 6},{each},{each / 2},{each / 4}"
        + ",0" * 19
        for at, each in zip(*sunny_year(year), strict=True)
    ]
    return "\n".join(head + rows) + "\n"


def pvgis_series(slope):
    table = {"time": clock(HOURS, "%Y%m%d:%H10"), "P": LIGHT * 3, "Gb(i)": LIGHT / 2}
    table |= {"Gd(i)": LIGHT / 4, "Gr(i)": LIGHT / 4, "T2m": [12.5] * 8760}
    plane = f"Slope: {slope} deg.\nAzimuth: -90 deg.\nNominal power of the PV system (kWp):\t4.0\n"
    return PLACE + plane + csv(table) + LEGEND


def weather_of(content):
    return merge_weather([read(content)]).weather


@pytest.mark.parametrize(
    "build", [pvgis_csv, pvgis_json, lambda: epw("Irradiance Time Offset (h):-0.8")]
)
def test_pvgis_typical_years_are_in_utc_whatever_their_form(build):
    weather = weather_of(build())
    assert weather.global_horizontal_w_m2.start == NEW_YEAR
    assert (weather.sample_minute, weather.latitude, weather.longitude) == (12, 45, 8)
    np.testing.assert_array_equal(weather.global_horizontal_w_m2.values, LIGHT)
    np.testing.assert_array_equal(weather.direct_normal_w_m2.values, LIGHT / 2)
    np.testing.assert_array_equal(weather.diffuse_horizontal_w_m2.values, LIGHT / 4)
    np.testing.assert_array_equal(weather.temperature_c.values, 12.5)


def test_an_older_pvgis_year_states_the_sampling_it_assumes():
    parsed = read(pvgis_csv(offset=""))
    assert (parsed.station.sample_minute, codes(parsed)) == (10, ["sample_time_assumed"])


def test_other_epw_files_are_hourly_means_in_standard_time_without_a_leap_day():
    weather = weather_of(epw(year=2020).replace(",1000.0,", ",9999,", 1))
    light = weather.global_horizontal_w_m2
    assert (light.start, weather.sample_minute) == (NEW_YEAR - pd.Timedelta(hours=1), None)
    assert len(light.values) == 8760
    assert np.flatnonzero(np.isnan(light.values)).tolist() == [11]


def test_a_pvgis_series_is_on_its_plane_with_its_own_yield():
    parsed = read(pvgis_series(slope=30))
    weather = merge_weather([parsed]).weather
    assert (weather.plane_tilt_deg, weather.plane_azimuth_deg) == (30, 90)  # east
    assert (weather.plane_w_m2.start.year, weather.sample_minute) == (2019, 10)
    np.testing.assert_allclose(weather.plane_w_m2.values, LIGHT)
    np.testing.assert_allclose(parsed.find("quantity", "yield")[0].series.values, LIGHT * 3 / 4000)


def test_a_flat_pvgis_series_serves_every_roof():
    weather = weather_of(pvgis_series(slope=0))
    assert weather.plane_w_m2 is None
    np.testing.assert_allclose(weather.global_horizontal_w_m2.values, LIGHT)


@pytest.mark.parametrize("build", [pvgis_csv, epw, lambda: pvgis_series(30)])
def test_a_cut_or_a_lost_line_is_named(build):
    lines = build().splitlines(keepends=True)[:500]
    assert "cut off at line 500" in refusal("".join(lines))
    assert "cut off at line 500" in refusal("".join(lines)[:-9])
    assert refusal("".join(lines[:99] + lines[100:])).startswith("Line 100 ")


def test_the_three_piedmont_files_agree_hour_by_hour():
    first, *others = (
        weather_of(data_file(f"weather/tmy_45.000_8.000_2005_2023.{form}").read_bytes())
        for form in ("csv", "json", "epw")
    )
    for other in others:
        assert other.sample_minute == first.sample_minute
        for name in ("global_horizontal_w_m2", "direct_normal_w_m2", "temperature_c"):
            assert getattr(other, name).start == getattr(first, name).start
            np.testing.assert_allclose(getattr(other, name).values, getattr(first, name).values)


@pytest.mark.parametrize(
    "name",
    [
        "tmy_45.000_8.000_2005_2023.epw",
        "tmy_37.116_14.561_2005_2020.csv",
    ],
)
def test_real_sunlight_is_centred_on_solar_noon(name):
    weather = weather_of(data_file(f"weather/{name}").read_bytes())
    light = weather.global_horizontal_w_m2
    hour_utc = (light.start.hour + np.arange(8760)) % 24 + weather.sample_minute / 60
    noon_utc = 12 - weather.longitude / 15
    assert np.average(hour_utc, weights=light.values) == pytest.approx(noon_utc, abs=0.25)


def test_the_rome_file_is_stamped_at_the_end_of_the_hour_in_winter_time():
    name = "weather/ITA_LZ_Roma-Ciampino.AP.162390_TMYx.2009-2023.epw"
    light = weather_of(data_file(name).read_bytes()).global_horizontal_w_m2
    assert light.values[11] == 258  # 1 January, hour 12: from 11:00 to 12:00 at UTC+1
    assert light.start + pd.Timedelta(hours=11) == pd.Timestamp("2023-01-01 11:00+01:00")


def test_the_real_series_gives_the_yield_pvgis_computed():
    name = "weather/Timeseries_44.852_11.207_SA3_6kWp_crystSi_14_39deg_0deg_2023_2023.csv"
    (column,) = read(data_file(name).read_bytes()).find("quantity", "yield")
    assert column.series.values.sum() == pytest.approx(1330.9, abs=0.05)
