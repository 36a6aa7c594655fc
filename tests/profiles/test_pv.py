from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from recsize.services.errors import RecsizeError
from recsize.services.model.accounting import PUBLISHED
from recsize.services.profiles.monthly_weather import monthly_weather
from recsize.services.profiles.on_year import weather_on_year
from recsize.services.profiles.pv import Panel, PvModel
from recsize.services.profiles.study_year import StudyYear
from recsize.services.readers.merge import merge_weather
from recsize.services.readers.read import ReadOptions, read_file
from recsize.services.schema.assets import Pv
from recsize.services.series import Weather
from tests.profiles.samples import YEAR, on_year, pvgis_table, series
from tests.reference_data import data_file

PANEL = Panel(temperature_coefficient_pct_per_c=0.43, noct_c=45, losses=0.14)
ROME = (41.9, 12.5)
ROME_KWH_M2 = [55, 75, 120, 155, 200, 220, 235, 205, 145, 105, 62, 50]


def steady_plane(irradiance_w_m2, temperature_c):
    hours = np.ones(YEAR.hours)
    weather = Weather(on_year(temperature_c * hours), plane_w_m2=on_year(irradiance_w_m2 * hours))
    return weather_on_year(weather, YEAR)[0]


def july_peak(kwh):
    return np.bincount(YEAR.hour_of_day, kwh * (YEAR.month == 6)).argmax()


@pytest.fixture(scope="module")
def weather():
    return weather_on_year(monthly_weather(ROME_KWH_M2, [16] * 12, YEAR, *ROME), YEAR)[0]


@pytest.fixture(scope="module")
def rome(weather):
    return PvModel(weather, PANEL, *ROME)


@pytest.mark.parametrize("site", [ROME, (None, None)])
def test_the_published_formula_by_hand(site):
    model = PvModel(steady_plane(800, 30), PANEL, *site, accounting=PUBLISHED)
    cell_c = 30 + 0.8 * (45 - 25)
    assert_allclose(model.kwh_per_kwp(10, 90), 0.8 * (1 - 0.0043 * (cell_c - 25)) * 0.86)
    assert not model.follows_roof


def test_the_corrected_formula_by_hand():
    model = PvModel(steady_plane(800, 20), PANEL, None, None)  # the cell is then at its NOCT
    absorbed = 0.8 * 0.97
    low_light = 1 - 0.017237 * np.log(absorbed) - 0.040465 * np.log(absorbed) ** 2
    assert_allclose(model.kwh_per_kwp(30, 180), absorbed * low_light * (1 - 0.0043 * 20) * 0.86)


def test_the_yield_is_never_below_zero():
    hot = replace(PANEL, temperature_coefficient_pct_per_c=5)
    assert not PvModel(steady_plane(1000, 45), hot, None, None).kwh_per_kwp(30, 180).any()
    assert not PvModel(steady_plane(0.1, 10), PANEL, None, None).kwh_per_kwp(30, 180).any()


def test_roofs_rank_and_peak_as_they_face(rome):
    north, east, south, west = (rome.kwh_per_kwp(30, azimuth) for azimuth in (0, 90, 180, 270))
    assert 1400 < south.sum() < 1600
    assert south.sum() > rome.kwh_per_kwp(0, 180).sum() > east.sum() > north.sum()
    assert july_peak(east) < july_peak(south) < july_peak(west)
    assert july_peak(south) in (12, 13)


def test_south_of_the_equator_a_roof_should_face_north():
    year, sydney = StudyYear(2025, "Australia/Sydney", "AU"), (-33.9, 151.2)
    weather = monthly_weather(np.roll(ROME_KWH_M2, 6), [18] * 12, year, *sydney)
    model = PvModel(weather_on_year(weather, year)[0], PANEL, *sydney)
    assert model.kwh_per_kwp(30, 0).sum() > 1.4 * model.kwh_per_kwp(30, 180).sum()


def test_sunlight_in_the_wrong_time_zone_earns_a_warning(rome, weather):
    late = replace(weather, global_horizontal_w_m2=np.roll(weather.global_horizontal_w_m2, 2))
    assert [notice.code for notice in PvModel(late, PANEL, *ROME).notices] == ["sunlight_at_night"]
    assert rome.notices == []


@pytest.mark.parametrize(
    ("minute", "expected"), [(10, [1, 2, 0]), (30, [0, 3, 0]), (50, [0, 2, 1])]
)
def test_samples_are_moved_to_the_middle_of_their_hours(minute, expected):
    flash = replace(steady_plane(1000 * (np.arange(8760) == 12), 5), sun_minute=minute)
    kwh = PvModel(flash, PANEL, None, None, accounting=PUBLISHED).kwh_per_kwp(30, 180)
    assert_allclose(kwh[11:14], 0.86 * np.array(expected) / 3)


def test_horizontal_light_needs_coordinates(weather):
    with pytest.raises(RecsizeError, match="latitude and longitude"):
        PvModel(weather, PANEL, None, None)


@pytest.mark.parametrize("site", [(44.852, 11.207), (None, None)])
def test_the_year_is_within_1_percent_of_pvgis_for_panels_built_into_a_roof(site):
    table = pvgis_table("Timeseries_44.852_11.207_SA3_6kWp_crystSi_14_39deg_0deg_2023_2023.csv")
    plane = series("2023-01-01T00:00Z", sum(table[f"G{part}(i)"].values for part in "bdr"))
    weather = Weather(
        table["T2m"], plane_w_m2=plane, plane_tilt_deg=39, plane_azimuth_deg=180, sample_minute=10
    )
    built_in = replace(PANEL, noct_c=Pv(mounting="building_integrated").mounted_noct_c)
    model = PvModel(weather_on_year(weather, YEAR)[0], built_in, *site)
    ours, theirs = np.roll(model.kwh_per_kwp(39, 180), -1), table["P"].values / 6000
    hours = np.arange(8760)
    theirs = np.interp(hours + 30 / 60, hours + 10 / 60, theirs)
    assert ours.sum() == pytest.approx(theirs.sum(), rel=0.01)
    assert np.corrcoef(ours, theirs)[0, 1] > 0.998
    assert model.notices == []


def yield_from_file(name):
    parsed = read_file(data_file(f"weather/{name}").read_bytes(), ReadOptions())
    weather = merge_weather([parsed]).weather
    model = PvModel(weather_on_year(weather, YEAR)[0], PANEL, weather.latitude, weather.longitude)
    return model.kwh_per_kwp(30, 180)


def test_three_formats_of_one_year_agree_and_peak_at_13_in_july():
    csv, *others = (
        yield_from_file(f"tmy_45.000_8.000_2005_2023.{kind}") for kind in ("csv", "json", "epw")
    )
    for kwh in others:
        assert kwh.sum() == pytest.approx(csv.sum(), rel=0.005)
    assert {july_peak(kwh) for kwh in (csv, *others)} == {13}
