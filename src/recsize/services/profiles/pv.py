"""The yield of a roof, from the weather and the roof's tilt and azimuth."""

from dataclasses import dataclass

import numpy as np
import pvlib

from recsize.services.arrays import Floats
from recsize.services.errors import Notice, RecsizeError
from recsize.services.model.accounting import METERED, Accounting
from recsize.services.profiles.on_year import YearWeather
from recsize.services.profiles.sky import Sky, Sun, sky_from_horizontal, sky_from_plane

_STANDARD_W_M2 = 1000.0
_STANDARD_C = 25.0
_ASSUMED_TILT_DEG = 30.0
# What a tilted plane in Europe absorbs over a year, for when the sun's position is unknown.
_TYPICAL_ABSORBED_SHARE = 0.97
_NIGHT_ZENITH_DEG = 95.0
_MOST_LIGHT_AT_NIGHT = 0.002


@dataclass(frozen=True)
class Panel:
    temperature_coefficient_pct_per_c: float  # a loss, so positive
    noct_c: float
    losses: float


class PvModel:
    """Yields for any number of roofs under one sky, whose sun is worked out once.

    Irradiance on a plane of known tilt is carried over to other roofs. Where the plane or the
    site is unknown, every roof gets the irradiance as given, and `follows_roof` is false.
    """

    def __init__(
        self,
        weather: YearWeather,
        panel: Panel,
        latitude: float | None,
        longitude: float | None,
        *,
        accounting: Accounting = METERED,
    ) -> None:
        self._weather, self._panel, self._accounting = weather, panel, accounting
        self._sky = _sky(weather, latitude, longitude)
        knows_plane = weather.plane_tilt_deg is not None and weather.plane_azimuth_deg is not None
        self.follows_roof = self._sky is not None and (
            knows_plane or weather.global_horizontal_w_m2 is not None
        )

    @property
    def notices(self) -> list[Notice]:
        """A warning if the weather has sunlight at night, as a wrong time zone gives."""
        light = self._weather.global_horizontal_w_m2
        light = self._weather.plane_w_m2 if light is None else light
        if self._sky is None or light is None or not light.any():
            return []
        share = light[self._sky.sun.zenith_deg > _NIGHT_ZENITH_DEG].sum() / light.sum()
        if share <= _MOST_LIGHT_AT_NIGHT:
            return []
        detail = (
            f"{share:.1%} of the irradiance falls while the sun is down at the site. Check the "
            "time zone of the weather's stamps, and the site's coordinates."
        )
        return [Notice("sunlight_at_night", detail, figures={"night_share": float(share)})]

    def kwh_per_kwp(self, tilt_deg: float, azimuth_deg: float) -> Floats:
        """The yield in each of the weather's steps, after losses. Azimuth 180 is south."""
        roof = (tilt_deg, azimuth_deg) if self.follows_roof else None
        power = self._convert(*self._light(roof))
        # PVGIS samples at ten past the hour. Taken as the hour's mean, its sun would set late.
        minutes = self._weather.year.step_minutes
        early = (minutes / 2 - self._weather.sun_minute) / minutes  # in steps
        power = power + abs(early) * (np.roll(power, -1 if early > 0 else 1) - power)
        return power * (minutes / 60)

    def _light(self, roof: tuple[float, float] | None) -> tuple[Floats, Floats]:
        """The irradiance that reaches the glass, and the part that is not reflected."""
        if self._sky is not None:
            return self._sky.light_on(*(roof or _given_plane(self._weather, self._sky.sun)))
        assert self._weather.plane_w_m2 is not None
        return self._weather.plane_w_m2, self._weather.plane_w_m2 * _TYPICAL_ABSORBED_SHARE

    def _convert(self, incident_w_m2: Floats, absorbed_w_m2: Floats) -> Floats:
        """`irradiance/1000 × (1 − γ/100 × (cell − 25)) × (1 − losses)`, never below zero."""
        panel, air_c = self._panel, self._weather.temperature_c
        if self._accounting.has_optical_losses:
            output = pvlib.pvarray.huld(absorbed_w_m2, _STANDARD_C, 1.0, cell_type="csi")
            cell_c = pvlib.temperature.ross(incident_w_m2, air_c, noct=panel.noct_c)
        else:
            output = incident_w_m2 / _STANDARD_W_M2
            cell_c = air_c + output * (panel.noct_c - _STANDARD_C)
        heat_factor = 1 - panel.temperature_coefficient_pct_per_c / 100 * (cell_c - _STANDARD_C)
        return np.maximum(output, 0) * np.maximum(heat_factor, 0) * (1 - panel.losses)


def _sky(weather: YearWeather, latitude: float | None, longitude: float | None) -> Sky | None:
    if latitude is None or longitude is None:
        if weather.plane_w_m2 is None:
            raise RecsizeError(
                "Irradiance on the horizontal cannot be turned to a roof without the sun's "
                "position. Give the site's latitude and longitude.",
                code="coordinates_needed",
            )
        return None

    sun = Sun(weather.year.epoch_s + round(60 * weather.sun_minute), latitude, longitude)
    if weather.global_horizontal_w_m2 is not None:
        return sky_from_horizontal(
            sun,
            weather.global_horizontal_w_m2,
            weather.direct_normal_w_m2,
            weather.diffuse_horizontal_w_m2,
        )
    assert weather.plane_w_m2 is not None
    return sky_from_plane(sun, weather.plane_w_m2, *_given_plane(weather, sun))


def _given_plane(weather: YearWeather, sun: Sun) -> tuple[float, float]:
    """The plane of the irradiance; if unknown, a usual one, which sets only the reflection."""
    if weather.plane_tilt_deg is None or weather.plane_azimuth_deg is None:
        return _ASSUMED_TILT_DEG, 180.0 if sun.latitude >= 0 else 0.0
    return weather.plane_tilt_deg, weather.plane_azimuth_deg
