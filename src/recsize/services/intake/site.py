"""Where the community is: checks of the site, and the coordinates that the sun is computed for."""

import math

from recsize.services.errors import Notice, RecsizeError
from recsize.services.intake.findings import Findings
from recsize.services.schema.spec import Spec
from recsize.services.schema.weather import PvgisWeather, Site
from recsize.services.series import Weather

Coordinates = tuple[float, float]  # latitude and longitude

_CENTRE_OF_ITALY = (42.0, 12.5)
_KM_PER_DEGREE = 111.0
_FAR_KM = 100.0


def check_site(spec: Spec, findings: Findings) -> None:
    site = spec.site
    both = ["/site/latitude", "/site/longitude"]
    if coordinates := site_coordinates(site):
        _check_clock(site, coordinates, findings)
    elif site.latitude is not None or site.longitude is not None:
        missing = both[0] if site.latitude is None else both[1]
        findings.fault(missing, "Give both latitude and longitude.", rests_on=both)
    elif isinstance(spec.weather, PvgisWeather):
        findings.fault(
            "/site",
            "Give the site's latitude and longitude, so that PVGIS can supply the weather, "
            "or give weather of another kind.",
            rests_on=[*both, "/weather"],
        )


def is_in_italy(site: Site) -> bool:
    coordinates = site_coordinates(site)
    return site.country == "IT" and (coordinates is None or _near_italy(*coordinates))


def site_coordinates(site: Site) -> Coordinates | None:
    return _pair(site.latitude, site.longitude)


def coordinates_of_weather(site: Site, weather: Weather, findings: Findings) -> Coordinates | None:
    """Those of the weather's station, under whose sun it was measured; else the site's."""
    own, station = site_coordinates(site), _pair(weather.latitude, weather.longitude)
    if station is None:
        return own if weather.plane_w_m2 else needed_coordinates(site, findings)
    if own is None:
        _check_clock(site, station, findings)
    elif (km := _distance_km(own, station)) > _FAR_KM:
        detail = (
            f"The weather is that of {station[0]:g}, {station[1]:g}, about {km:,.0f} km from the "
            "site. Check the file and the coordinates."
        )
        findings.warn([Notice("weather_far_from_site", detail)])
    return station


def needed_coordinates(site: Site, findings: Findings) -> Coordinates:
    """The site's, or the centre of Italy for a site that is in Italy."""
    if coordinates := site_coordinates(site):
        return coordinates
    if (site.country, site.timezone) != (Site().country, Site().timezone):
        raise RecsizeError(
            "Sunlight on the horizontal cannot be turned to a roof without the sun's position: "
            "give the site's latitude and longitude."
        )
    detail = (
        "The site has no coordinates, so the sun is that of central Italy. "
        "Give latitude and longitude for a surer yield."
    )
    findings.warn([Notice("coordinates_assumed", detail)])
    return _CENTRE_OF_ITALY


def _check_clock(site: Site, coordinates: Coordinates, findings: Findings) -> None:
    """The default clock and holidays are Italy's, which would be silently wrong elsewhere."""
    if _near_italy(*coordinates):
        return
    latitude, longitude = coordinates
    hint = " Or are they swapped?" if _near_italy(longitude, latitude) else ""
    for field in ("timezone", "country"):
        if field not in site.model_fields_set:
            findings.fault(
                f"/site/{field}",
                f"Latitude {latitude:g} and longitude {longitude:g} are outside Italy: "
                f"give the site's {field}.{hint}",
            )
    # Clients generated from release 0.1.0 send both defaults as if they were the user's choice.
    if not site.changed("timezone", "country"):
        detail = (
            f"Latitude {latitude:g} and longitude {longitude:g} are outside Italy, but the clock "
            f"and the holidays are Italy's: give the site's timezone and country.{hint}"
        )
        findings.warn([Notice("site_outside_italy", detail)])


def _near_italy(latitude: float, longitude: float) -> bool:
    return 35.2 <= latitude <= 47.2 and 6.5 <= longitude <= 18.7


def _pair(latitude: float | None, longitude: float | None) -> Coordinates | None:
    return None if latitude is None or longitude is None else (latitude, longitude)


def _distance_km(here: Coordinates, there: Coordinates) -> float:
    east = (there[1] - here[1]) * math.cos(math.radians((here[0] + there[0]) / 2))
    return _KM_PER_DEGREE * math.hypot(there[0] - here[0], east)
