"""Sunlight split into direct and diffuse light, and what of it falls on a tilted plane."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pvlib
from pvlib.tools import cosd, sind

from recsize.services.arrays import Floats, Ints

ALBEDO = 0.2  # of grass, as PVGIS assumes

_LOWEST_SUN = cosd(85)  # below it, dividing by the sun's height magnifies every error
_GRAZING = cosd(78)
_CLEARNESS_STEPS = np.linspace(0, 0.85, 18)


class Sun:
    """Where the sun stands at some instants."""

    def __init__(self, epoch_s: Ints, latitude: float, longitude: float) -> None:
        times = pd.to_datetime(epoch_s, unit="s", utc=True)
        position = pvlib.solarposition.get_solarposition(times, latitude, longitude)
        self.latitude = latitude
        self.zenith_deg: Floats = position["apparent_zenith"].to_numpy()
        self.above_air_w_m2: Floats = pvlib.irradiance.get_extra_radiation(
            times.day_of_year.to_numpy()
        )
        self._direction = _unit_vector(self.zenith_deg, position["azimuth"].to_numpy())
        self.height = self.facing(0, 0)

    def facing(self, tilt_deg: float, azimuth_deg: float) -> Floats:
        """The cosine of the angle of incidence on a plane; 0 when the sun is behind it."""
        return np.clip(_unit_vector(tilt_deg, azimuth_deg) @ self._direction, 0, 1)


@dataclass(frozen=True, eq=False)
class Sky:
    sun: Sun
    direct_normal_w_m2: Floats
    diffuse_horizontal_w_m2: Floats

    def light_on(self, tilt_deg: float, azimuth_deg: float) -> tuple[Floats, Floats]:
        """W/m² on a plane (Hay and Davies), and the part its glass lets in (Martin and Ruiz)."""
        sun, direct, diffuse = self.sun, self.direct_normal_w_m2, self.diffuse_horizontal_w_m2
        facing = sun.facing(tilt_deg, azimuth_deg)
        sky = pvlib.irradiance.haydavies(
            tilt_deg,
            azimuth_deg,
            diffuse,
            direct,
            sun.above_air_w_m2,
            projection_ratio=facing / np.maximum(sun.height, _LOWEST_SUN),
            return_components=True,
        )
        from_sun = direct * facing + sky["poa_circumsolar"]
        from_sky = sky["poa_isotropic"]
        horizontal = direct * sun.height + diffuse
        from_ground = pvlib.irradiance.get_ground_diffuse(tilt_deg, horizontal, ALBEDO)

        passes = pvlib.iam.martin_ruiz_diffuse(tilt_deg)
        absorbed = from_sky * passes["sky"] + from_ground * passes["ground"]
        lit = from_sun > 0
        absorbed[lit] += from_sun[lit] * pvlib.iam.martin_ruiz(np.degrees(np.arccos(facing[lit])))
        return from_sun + from_sky + from_ground, absorbed


def clear_sky_w_m2(sun: Sun) -> Floats:
    """Global horizontal irradiance with no cloud (Haurwitz), at the day's distance from the sun."""
    at_mean_distance = pvlib.clearsky.haurwitz(pd.Series(sun.zenith_deg))["ghi"].to_numpy()
    return at_mean_distance * sun.above_air_w_m2 / sun.above_air_w_m2.mean()


def sky_from_horizontal(
    sun: Sun, global_w_m2: Floats, direct_w_m2: Floats | None, diffuse_w_m2: Floats | None
) -> Sky:
    """Direct normal and diffuse light as given, or else estimated from the global (Erbs)."""
    if direct_w_m2 is not None and diffuse_w_m2 is not None:
        return Sky(sun, direct_w_m2, diffuse_w_m2)
    if direct_w_m2 is not None:
        return Sky(sun, direct_w_m2, np.maximum(global_w_m2 - direct_w_m2 * sun.height, 0))
    if diffuse_w_m2 is None:
        split = pvlib.irradiance.erbs_driesse(
            global_w_m2, sun.zenith_deg, dni_extra=sun.above_air_w_m2
        )
        diffuse_w_m2 = split["dhi"]
    direct = np.maximum(global_w_m2 - diffuse_w_m2, 0) / np.maximum(sun.height, _LOWEST_SUN)
    direct = np.minimum(direct * (sun.height > 0), sun.above_air_w_m2)
    return Sky(sun, direct, global_w_m2 - direct * sun.height)


def sky_from_plane(sun: Sun, plane_w_m2: Floats, tilt_deg: float, azimuth_deg: float) -> Sky:
    """A likely sky that puts exactly this irradiance on this plane."""

    def on_plane(sky: Sky) -> Floats:
        return sky.light_on(tilt_deg, azimuth_deg)[0]

    def sky_of(clearness: Floats) -> Sky:
        return sky_from_horizontal(sun, clearness * sun.above_air_w_m2 * sun.height, None, None)

    steps = np.array([on_plane(sky_of(clearness)) for clearness in _CLEARNESS_STEPS])
    # With the sun behind the plane a clear sky looks like a dull one: ask the hours around.
    hours = np.arange(len(plane_w_m2))
    telling = hours[(sun.facing(tilt_deg, azimuth_deg) > _GRAZING) & (sun.height > _LOWEST_SUN)]
    found = [np.interp(plane_w_m2[hour], steps[:, hour], _CLEARNESS_STEPS) for hour in telling]
    clearness = np.interp(hours, telling, found) if found else np.zeros(len(hours))
    direct = sky_of(clearness).direct_normal_w_m2

    no_diffuse = np.zeros(len(hours))
    direct *= np.minimum(1, plane_w_m2 / np.maximum(on_plane(Sky(sun, direct, no_diffuse)), 1e-9))
    from_direct = on_plane(Sky(sun, direct, no_diffuse))
    per_diffuse = on_plane(Sky(sun, direct, no_diffuse + 1)) - from_direct
    return Sky(sun, direct, np.maximum(plane_w_m2 - from_direct, 0) / per_diffuse)


def _unit_vector(zenith_deg: Floats | float, azimuth_deg: Floats | float) -> Floats:
    """East, north and up."""
    lean = sind(zenith_deg)
    return np.array([lean * sind(azimuth_deg), lean * cosd(azimuth_deg), cosd(zenith_deg)])
