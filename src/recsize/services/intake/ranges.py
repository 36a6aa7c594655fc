"""Values that no series of a quantity can hold, which give away a wrong unit."""

from dataclasses import dataclass

import numpy as np

from recsize.services.errors import RecsizeError
from recsize.services.profiles.hourly import stamp_of
from recsize.services.schema.limits import MAX_PRICE_EUR_PER_KWH
from recsize.services.series import TimeSeries


@dataclass(frozen=True)
class Range:
    lowest: float
    highest: float
    cure: str
    per_hour: bool = False  # the range is that of an hour's energy

    def checked(self, series: TimeSeries, name: str) -> TimeSeries:
        scale = series.step_minutes / 60 if self.per_hour else 1
        values = series.values
        outside = np.flatnonzero((values < scale * self.lowest) | (values > scale * self.highest))
        if len(outside):
            first = int(outside[0])
            raise RecsizeError(
                f"{name} is {values[first]:g} at {stamp_of(series, first)}. {self.cure}"
            )
        return series


# Negative energy and light are left to the profiles, which tell a night offset from a wrong sign.
PRICE = Range(
    -MAX_PRICE_EUR_PER_KWH,
    MAX_PRICE_EUR_PER_KWH,
    f"Prices are in €/kWh, at most {MAX_PRICE_EUR_PER_KWH}: divide €/MWh by 1,000.",
)
ENERGY = Range(-np.inf, 1e6, "That is over a gigawatt: give kWh per step.", per_hour=True)
YIELD = Range(
    -np.inf,
    2,
    "No panel makes so much: give kWh per step for one kW of panels, not W or a whole plant's.",
    per_hour=True,
)
IRRADIANCE = Range(-np.inf, 2000, "The sun never gives so much: give the mean in W/m².")
TEMPERATURE = Range(-90, 70, "Give the air temperature in °C, and null where it is unknown.")
