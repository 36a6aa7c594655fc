"""The demand of an electric car or a heat pump that is still to come."""

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.errors import RecsizeError
from recsize.services.profiles.study_year import StudyYear

_CHARGING_HOURS = {"night": [23, *range(6)], "evening": range(18, 22), "day": range(10, 16)}
_HEATING_BELOW_C = 15.0
# Staffell et al. (2012): an air heat pump's COP by the lift from outdoor air to supply, in K.
_COP_BY_POWER_OF_LIFT = (6.81, -0.121, 0.00063)
_FITTED_LIFT_K = (15.0, 60.0)


def charging_kwh(annual_kwh: float, charging: str, year: StudyYear) -> Floats:
    is_charging = np.isin(year.hour_of_day, _CHARGING_HOURS[charging])
    return annual_kwh * is_charging / is_charging.sum()


def heat_pump_kwh(
    annual_heat_kwh: float, supply_c: float, air_c: Floats, year: StudyYear
) -> Floats:
    """Heat follows the degree hours of the days that are cold on average."""
    day_c = np.bincount(year.day, air_c) / np.bincount(year.day)
    degrees = np.maximum(_HEATING_BELOW_C - air_c, 0) * (day_c < _HEATING_BELOW_C)[year.day]
    if not degrees.any():
        raise RecsizeError(
            f"No day of this weather is below {_HEATING_BELOW_C:g} °C, so there is no heating "
            "season: check the temperatures, or remove the heat pump."
        )
    lift_k = np.clip(supply_c - air_c, *_FITTED_LIFT_K)
    cop = np.polynomial.polynomial.polyval(lift_k, _COP_BY_POWER_OF_LIFT)
    return annual_heat_kwh * degrees / degrees.sum() / cop
