"""Readings as they arrive, before they are laid on the study year."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from recsize.services.arrays import Floats

STEP_NAMES = {60: "hour", 15: "quarter hour"}  # the steps of a study, by their minutes


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """Values at a regular step, NaN where missing. The first interval opens at `start`, in UTC."""

    start: datetime
    step_minutes: int
    values: Floats

    @property
    def end(self) -> datetime:
        return self.start_of(len(self.values))

    def start_of(self, index: int) -> datetime:
        return self.start + timedelta(minutes=self.step_minutes * index)

    def stamp_of(self, index: int) -> str:
        """When a value's interval starts, for a message."""
        return f"{self.start_of(index):%Y-%m-%dT%H:%M:%SZ}"


@dataclass(frozen=True, eq=False)
class Weather:
    """Air temperature with sunlight either on the horizontal or on the plane of the panels.

    Irradiance is in W/m². It is an interval's mean unless `sample_minute` says how far into the
    interval it was sampled. Direct and diffuse light are estimated where they are not given.
    """

    temperature_c: TimeSeries
    global_horizontal_w_m2: TimeSeries | None = None
    direct_normal_w_m2: TimeSeries | None = None
    diffuse_horizontal_w_m2: TimeSeries | None = None
    plane_w_m2: TimeSeries | None = None
    plane_tilt_deg: float | None = None
    plane_azimuth_deg: float | None = None  # 180 is south
    sample_minute: float | None = None
    latitude: float | None = None
    longitude: float | None = None
