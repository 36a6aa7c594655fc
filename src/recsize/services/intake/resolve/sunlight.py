"""A spec's weather, read and checked; and the yield of each roof under it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from recsize.services.arrays import Floats
from recsize.services.errors import Notice
from recsize.services.intake.resolve.inputs import Inputs
from recsize.services.intake.resolve.reading import IRRADIANCE, TEMPERATURE
from recsize.services.intake.site import Coordinates, coordinates_of_weather, needed_coordinates
from recsize.services.intake.sources import Sources
from recsize.services.model.accounting import Accounting
from recsize.services.profiles.monthly_weather import check_irradiation, monthly_weather
from recsize.services.profiles.on_year import YearWeather, weather_on_year
from recsize.services.profiles.study_year import StudyYear
from recsize.services.schema.members import Member
from recsize.services.schema.plants import ExistingPv, Roof
from recsize.services.schema.spec import Spec
from recsize.services.schema.weather import FileWeather, MonthlyWeather, PlaneWeather, YieldWeather
from recsize.services.series import Weather

Plane = tuple[float, float]  # tilt and azimuth

_DEFAULT_PLANE = (Member(id="any").tilt_deg, Member(id="any").azimuth_deg)
_FLAT_PLANE = (0.0, 180.0)
_USUAL_KWH_PER_KWP = (400, 2600)


@dataclass(frozen=True, eq=False)
class Sunlight:
    weather: YearWeather
    coordinates: Coordinates | None


def read_sunlight(inputs: Inputs) -> Sunlight | Floats | None:
    """Weather, or a yield in kWh per kWp. None if faulty, or still to be generated."""
    source, findings = inputs.spec.weather, inputs.findings
    if isinstance(source, YieldWeather):
        return inputs.output_kwh(source.kwh_per_kwp, "yield", "/weather/kwh_per_kwp", "The yield")
    with findings.at("/weather"):
        if isinstance(source, PlaneWeather):
            return _plane(inputs, source)
        if isinstance(source, FileWeather):
            return _on_study_year(inputs, inputs.reader.weather(source, "/weather"))
        if isinstance(source, MonthlyWeather) and findings.is_sound("/site"):
            latitude, _ = needed_coordinates(inputs.spec.site, findings)
            with findings.at("/weather/irradiation_kwh_m2"):
                check_irradiation(source.irradiation_kwh_m2, latitude)
    return None


def _on_study_year(inputs: Inputs, weather: Weather) -> Sunlight:
    placed, notices = weather_on_year(weather, inputs.year)
    inputs.findings.warn(notices)
    return Sunlight(placed, coordinates_of_weather(inputs.spec.site, weather, inputs.findings))


def _plane(inputs: Inputs, source: PlaneWeather) -> Sunlight | None:
    light = air = None
    with inputs.findings.at(at := "/weather/irradiance_w_m2"):
        series = inputs.reader.series(source.irradiance_w_m2, "irradiance", at)
        light = IRRADIANCE.checked(series, "The irradiance")
    with inputs.findings.at(at := "/weather/temperature_c"):
        series = inputs.reader.series(source.temperature_c, "temperature", at)
        air = TEMPERATURE.checked(series, "The temperature")
    return _on_study_year(inputs, Weather(air, plane_w_m2=light)) if light and air else None


def generated_sunlight(inputs: Inputs, sources: Sources) -> Sunlight:
    """Weather that is not given hour by hour: from monthly figures, or from PVGIS."""
    source = inputs.spec.weather
    coordinates = needed_coordinates(inputs.spec.site, inputs.findings)
    if isinstance(source, MonthlyWeather):
        weather = monthly_weather(
            source.irradiation_kwh_m2, source.temperature_c, inputs.year.hourly, *coordinates
        )
    else:
        weather = sources.typical_year(*coordinates)
    return _on_study_year(inputs, weather)


class Yields:
    """Equal roofs share one array."""

    def __init__(
        self, spec: Spec, sunlight: Sunlight | Floats, year: StudyYear, accounting: Accounting
    ) -> None:
        self.accounting, self._panel_kw = accounting, spec.pv.panel_kw
        self._panel_kwh: dict[tuple[Plane, float], Floats] = {}
        self._kwh_per_kwp: Callable[[float, float], Floats]  # of a tilt and an azimuth
        if isinstance(sunlight, Sunlight):
            from recsize.services.profiles.pv import Panel, PvModel  # pvlib is slow to import

            pv = spec.pv
            panel = Panel(pv.temperature_coefficient_pct_per_c, pv.mounted_noct_c, pv.losses)
            latitude, longitude = sunlight.coordinates or (None, None)
            model = PvModel(sunlight.weather, panel, latitude, longitude, accounting=accounting)
            self._kwh_per_kwp = lambda tilt, azimuth: year.spread(model.kwh_per_kwp(tilt, azimuth))
            self._follows_roof, self._notices = model.follows_roof, model.notices
        else:
            self._kwh_per_kwp, self._follows_roof = lambda _tilt, _azimuth: sunlight, False
            self._notices = []

    def panel_kwh(self, roof: Roof, given_kwh_per_kwp: Floats | None) -> Floats:
        lit_kw = self._panel_kw * (1 - roof.shading_loss)
        if given_kwh_per_kwp is not None:
            return lit_kw * given_kwh_per_kwp
        plane = _plane_of(roof) if self._follows_roof else _DEFAULT_PLANE
        if (plane, lit_kw) not in self._panel_kwh:
            self._panel_kwh[plane, lit_kw] = lit_kw * self._kwh_per_kwp(*plane)
        return self._panel_kwh[plane, lit_kw]

    def plant_kwh(self, member: Member, plant: ExistingPv) -> Floats:
        return plant.kw * self._kwh_per_kwp(*_plane_of(member, plant))

    def warnings(self, members: list[Member]) -> Iterator[Notice]:
        yield from self._notices
        planes = {
            _plane_of(roof)
            for member in members
            for roof in member.all_roofs
            if not roof.kwh_per_kwp
        } | {
            _plane_of(member, member.existing_plant)
            for member in members
            if isinstance(member.existing_plant, ExistingPv)
        }
        if not self._follows_roof and planes - {_DEFAULT_PLANE}:
            yield Notice(
                "roof_ignored",
                "This weather is already that of one plane, so every roof gets the same yield, "
                "whatever its tilt and azimuth. Give horizontal weather to tell roofs apart.",
            )
        yearly_kwh = self._kwh_per_kwp(*_FLAT_PLANE).sum()
        if not _USUAL_KWH_PER_KWP[0] <= yearly_kwh <= _USUAL_KWH_PER_KWP[1]:
            yield Notice(
                "yield_implausible",
                f"A kW of panels makes {yearly_kwh:,.0f} kWh a year in this weather, where 800 "
                "to 1,700 is usual in Europe. Check the weather's unit and step.",
                figures={"kwh_per_kwp": float(yearly_kwh)},
            )


def _plane_of(roof: Member | Roof, plant: ExistingPv | None = None) -> Plane:
    return (
        roof.tilt_deg if plant is None or plant.tilt_deg is None else plant.tilt_deg,
        roof.azimuth_deg if plant is None or plant.azimuth_deg is None else plant.azimuth_deg,
    )
