"""The hourly yield of each roof, from whichever weather the spec gives."""

from collections.abc import Callable, Iterator

from recsize.services.arrays import Floats
from recsize.services.errors import Notice
from recsize.services.intake.inputs import Inputs
from recsize.services.intake.site import needed_coordinates
from recsize.services.intake.sources import Sources
from recsize.services.intake.sunlight import Sunlight, on_study_year
from recsize.services.profiles.monthly_weather import monthly_weather
from recsize.services.schema.members import ExistingPv, Member
from recsize.services.schema.spec import Spec
from recsize.services.schema.weather import MonthlyWeather

Roof = tuple[float, float]  # tilt and azimuth

_DEFAULT_ROOF = (Member(id="any").tilt_deg, Member(id="any").azimuth_deg)
_FLAT_ROOF = (0.0, 180.0)
_USUAL_KWH_PER_KWP = (400, 2600)


def generated_sunlight(inputs: Inputs, sources: Sources) -> Sunlight:
    """Weather that is not given hour by hour: from monthly figures, or from PVGIS."""
    source = inputs.spec.weather
    coordinates = needed_coordinates(inputs.spec.site, inputs.findings)
    if isinstance(source, MonthlyWeather):
        weather = monthly_weather(
            source.irradiation_kwh_m2, source.temperature_c, inputs.year, *coordinates
        )
    else:
        weather = sources.typical_year(*coordinates)
    return on_study_year(inputs, weather)


class Yields:
    """Equal roofs share one array."""

    def __init__(self, spec: Spec, sunlight: Sunlight | Floats, *, published: bool = False) -> None:
        self._panel_kw = spec.pv.panel_kw
        self._panel_kwh: dict[Roof, Floats] = {}
        self._kwh_per_kwp: Callable[[float, float], Floats]  # of a tilt and an azimuth
        if isinstance(sunlight, Sunlight):
            from recsize.services.profiles.pv import Panel, PvModel  # pvlib is slow to import

            pv = spec.pv
            panel = Panel(pv.temperature_coefficient_pct_per_c, pv.mounted_noct_c, pv.losses)
            latitude, longitude = sunlight.coordinates or (None, None)
            model = PvModel(sunlight.weather, panel, latitude, longitude, published=published)
            self._kwh_per_kwp, self._follows_roof = model.kwh_per_kwp, model.follows_roof
            self._notices = model.notices
        else:
            self._kwh_per_kwp, self._follows_roof = lambda _tilt, _azimuth: sunlight, False
            self._notices = []

    def panel_kwh(self, member: Member) -> Floats:
        roof = _roof(member) if self._follows_roof else _DEFAULT_ROOF
        if roof not in self._panel_kwh:
            self._panel_kwh[roof] = self._panel_kw * self._kwh_per_kwp(*roof)
        return self._panel_kwh[roof]

    def plant_kwh(self, member: Member, plant: ExistingPv) -> Floats:
        return plant.kw * self._kwh_per_kwp(*_roof(member, plant))

    def warnings(self, members: list[Member]) -> Iterator[Notice]:
        yield from self._notices
        roofs = {_roof(member) for member in members} | {
            _roof(member, member.existing_plant)
            for member in members
            if isinstance(member.existing_plant, ExistingPv)
        }
        if not self._follows_roof and roofs != {_DEFAULT_ROOF}:
            yield Notice(
                "roof_ignored",
                "This weather is already that of one plane, so every roof gets the same yield, "
                "whatever its tilt and azimuth. Give horizontal weather to tell roofs apart.",
            )
        yearly_kwh = self._kwh_per_kwp(*_FLAT_ROOF).sum()
        if not _USUAL_KWH_PER_KWP[0] <= yearly_kwh <= _USUAL_KWH_PER_KWP[1]:
            yield Notice(
                "yield_implausible",
                f"A kW of panels makes {yearly_kwh:,.0f} kWh a year in this weather, where 1,000 "
                "to 1,600 is usual in Italy. Check the weather's unit and step.",
            )


def _roof(member: Member, plant: ExistingPv | None = None) -> Roof:
    return (
        member.tilt_deg if plant is None or plant.tilt_deg is None else plant.tilt_deg,
        member.azimuth_deg if plant is None or plant.azimuth_deg is None else plant.azimuth_deg,
    )
