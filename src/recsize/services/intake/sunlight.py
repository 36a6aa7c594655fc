"""A spec's weather, read and checked. What needs the network or pvlib is left to `yields`."""

from dataclasses import dataclass

from recsize.services.arrays import Floats
from recsize.services.intake import ranges
from recsize.services.intake.inputs import Inputs
from recsize.services.intake.site import Coordinates, coordinates_of_weather, needed_coordinates
from recsize.services.profiles.hourly import HourlyWeather, hourly_generation, hourly_weather
from recsize.services.profiles.monthly_weather import check_irradiation
from recsize.services.schema.weather import FileWeather, MonthlyWeather, PlaneWeather, YieldWeather
from recsize.services.series import Weather


@dataclass(frozen=True, eq=False)
class Sunlight:
    weather: HourlyWeather
    coordinates: Coordinates | None


def read_sunlight(inputs: Inputs) -> Sunlight | Floats | None:
    """Hourly weather, or a yield in kWh per kWp. None if faulty, or still to be generated."""
    source, findings = inputs.spec.weather, inputs.findings
    if isinstance(source, YieldWeather):
        return _given_yield(inputs, source)
    with findings.at("/weather"):
        if isinstance(source, PlaneWeather):
            return _plane(inputs, source)
        if isinstance(source, FileWeather):
            return on_study_year(inputs, inputs.reader.weather(source, "/weather"))
        if isinstance(source, MonthlyWeather) and findings.is_sound("/site"):
            latitude, _ = needed_coordinates(inputs.spec.site, findings)
            with findings.at("/weather/irradiation_kwh_m2"):
                check_irradiation(source.irradiation_kwh_m2, latitude)
    return None


def on_study_year(inputs: Inputs, weather: Weather) -> Sunlight:
    hourly, notices = hourly_weather(weather, inputs.year)
    inputs.findings.warn(notices)
    return Sunlight(hourly, coordinates_of_weather(inputs.spec.site, weather, inputs.findings))


def _given_yield(inputs: Inputs, source: YieldWeather) -> Floats | None:
    at, name = "/weather/kwh_per_kwp", "The yield"
    with inputs.findings.at(at):
        series = ranges.YIELD.checked(inputs.reader.series(source.kwh_per_kwp, "yield", at), name)
        kwh_per_kwp, notices = hourly_generation(series, inputs.year, name)
        inputs.findings.warn(notices)
        return kwh_per_kwp
    return None


def _plane(inputs: Inputs, source: PlaneWeather) -> Sunlight | None:
    light = air = None
    with inputs.findings.at(at := "/weather/irradiance_w_m2"):
        series = inputs.reader.series(source.irradiance_w_m2, "irradiance", at)
        light = ranges.IRRADIANCE.checked(series, "The irradiance")
    with inputs.findings.at(at := "/weather/temperature_c"):
        series = inputs.reader.series(source.temperature_c, "temperature", at)
        air = ranges.TEMPERATURE.checked(series, "The temperature")
    return on_study_year(inputs, Weather(air, plane_w_m2=light)) if light and air else None
