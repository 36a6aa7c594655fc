import numpy as np
import pandas as pd
import pvlib
import pytest
from numpy.testing import assert_allclose

from recsize.services.profiles.sky import Sun, clear_sky_w_m2, sky_from_horizontal, sky_from_plane
from tests.profiles.samples import YEAR

EPOCH_S = YEAR.epoch_s + 1800


@pytest.fixture(scope="module")
def light():
    sun = Sun(EPOCH_S, 42, 12.5)
    return sun, clear_sky_w_m2(sun) * np.random.default_rng(0).uniform(0.2, 1, 365)[YEAR.day]


@pytest.fixture(scope="module")
def sky(light):
    return sky_from_horizontal(*light, None, None)


@pytest.mark.parametrize("roof", [(0, 180), (35, 180), (20, 95), (90, 300)])
def test_light_on_a_roof_is_that_of_pvlibs_own_chain(sky, light, roof):
    position = pvlib.solarposition.get_solarposition(pd.to_datetime(EPOCH_S, unit="s"), 42, 12.5)
    expected = pvlib.irradiance.get_total_irradiance(
        *roof,
        position["apparent_zenith"].to_numpy(),
        position["azimuth"].to_numpy(),
        dni=sky.direct_normal_w_m2,
        ghi=light[1],
        dhi=sky.diffuse_horizontal_w_m2,
        dni_extra=sky.sun.above_air_w_m2,
        albedo=0.2,
        model="haydavies",
    )["poa_global"]
    incident, absorbed = sky.light_on(*roof)
    high = sky.sun.zenith_deg < 85
    assert_allclose(incident[high], expected[high], atol=1e-6)
    assert 0.88 < absorbed.sum() / incident.sum() < 0.98


def test_either_part_of_the_light_gives_the_other(sky, light):
    from_direct = sky_from_horizontal(*light, sky.direct_normal_w_m2, None)
    from_diffuse = sky_from_horizontal(*light, None, sky.diffuse_horizontal_w_m2)
    assert_allclose(from_direct.diffuse_horizontal_w_m2, sky.diffuse_horizontal_w_m2, atol=1e-6)
    high = sky.sun.zenith_deg < 85
    assert_allclose(from_diffuse.direct_normal_w_m2[high], sky.direct_normal_w_m2[high], atol=1e-6)


@pytest.mark.parametrize("plane", [(35, 180), (25, 100)])
def test_light_on_one_plane_is_kept_and_tells_that_on_another(sky, plane):
    given, _ = sky.light_on(*plane)
    found = sky_from_plane(sky.sun, given, *plane)
    assert_allclose(found.light_on(*plane)[0], given, atol=1e-6)
    west = found.light_on(30, 250)[0].sum()
    assert west == pytest.approx(sky.light_on(30, 250)[0].sum(), rel=0.03)
