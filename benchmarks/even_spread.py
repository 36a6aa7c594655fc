"""How much is overstated when real quarter-hour readings are known only by the hour.

Each meter has panels that make its demand, or half of it, over the steps that it measured. The
lesser of demand and output is what it uses on site, or what it shares with a plant elsewhere.
"""

import json
from types import SimpleNamespace

import numpy as np
from communities import data_file, reference_spec

from recsize.services.intake.check import check_spec
from recsize.services.intake.prepare import prepare
from recsize.services.monitor import Monitor
from recsize.services.profiles.placing import energy_by_weekday
from recsize.services.profiles.study_year import StudyYear
from recsize.services.readers.merge import merge_load
from recsize.services.readers.read import ReadOptions, read_file

METERS = {
    "pt_eredes.xlsx": "Europe/Lisbon",
    "it_edistribuzione.csv": "Europe/Rome",
    "be_fluvius.csv": "Europe/Brussels",
}


def panel_kwh(year):
    """Piedmont's hourly sun, as a study in quarter hours has it."""
    spec = {
        "step_minutes": 15,
        "year": year,
        "weather": reference_spec("retail_5")["weather"],
        "members": [{"id": "roof", "roof_area_m2": 10}],
    }
    sources = SimpleNamespace(file=lambda _: None)
    checked = check_spec(json.dumps(spec).encode(), sources)
    return prepare(checked.spec, sources, Monitor()).community.meters[0].assets[1].unit_kwh


def evenly(kwh):
    return kwh.reshape(-1, 4).mean(axis=1).repeat(4)


if __name__ == "__main__":
    for name, timezone in METERS.items():
        parsed = read_file(data_file(f"meters/{name}").read_bytes(), ReadOptions(timezone=timezone))
        meter = merge_load([parsed], None)
        year = StudyYear(meter.demand.start.year, timezone, step_minutes=15)
        demand_kwh = energy_by_weekday(meter.demand, year)
        known = ~np.isnan(evenly(demand_kwh))
        demand_kwh, sun_kwh = demand_kwh[known], panel_kwh(year.year)[known]
        print(f"{name}: {known.sum() / 96:.0f} days")
        if meter.export is not None:  # its own plant, with real clouds
            export_kwh = energy_by_weekday(meter.export, year)[known]
            net_kwh = export_kwh - demand_kwh
            for step, kwh in (("quarter hour", net_kwh), ("hour", evenly(net_kwh))):
                lost = 1 - np.maximum(kwh, 0).sum() / export_kwh.sum()
                print(f"  netting within each {step} hides {lost:.1%} of its export")
            continue
        for cover in (0.5, 1.0):
            made_kwh = sun_kwh * cover * demand_kwh.sum() / sun_kwh.sum()
            real, spread = (
                np.minimum(kwh, made_kwh).sum() for kwh in (demand_kwh, evenly(demand_kwh))
            )
            print(f"  panels for {cover:.0%} of the demand: {spread / real - 1:.1%} overstated")
