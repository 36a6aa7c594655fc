"""Communities of real London homes under Piedmont's sun, of any number of members."""

import argparse
import gzip
import json
import os
import sys
import time
from functools import cache
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

from recsize.services.analyses.standalone import go_alone, no_worse_than
from recsize.services.finance.settlement import settle
from recsize.services.finance.valuation import Valuation
from recsize.services.intake.check import check_spec
from recsize.services.intake.prepare import prepare
from recsize.services.model.plan import SolverOptions, relative_gap
from recsize.services.monitor import Monitor
from recsize.services.profiles.bands import band_of_hours
from recsize.services.profiles.study_year import StudyYear
from recsize.services.sizing.full_year import warm_up
from recsize.services.sizing.optimiser import Optimiser
from recsize.services.study import one_blas_thread

DATA_DIR = Path(os.environ.get("RECSIZE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
START = "2013-01-01T00:00:00+01:00"
YEAR = StudyYear(2013)
NO_SOURCES = SimpleNamespace(file=lambda _: None)  # every series is inline


def data_file(name):
    path = DATA_DIR / name
    if not path.exists():
        print(f"Skipped: {name} is missing. Set RECSIZE_TEST_DATA to the folder of public data.")
        sys.exit(0)
    return path


def reference_spec(name):
    with gzip.open(data_file(f"reference/{name}.json.gz")) as file:
        return json.load(file)


@cache
def london_homes():
    """Hourly kWh of 2013 by home, for the homes with nearly no gaps."""
    table = pd.read_csv(data_file("loads/london_homes.csv.gz"), index_col=0, parse_dates=True)
    year = table.loc["2013-01-01":"2013-12-31"]
    return year.loc[:, year.notna().mean() > 0.99].ffill().bfill().to_numpy().T


def series(values):
    return {"kind": "series", "start": START, "step_minutes": 60, "values": values.tolist()}


def bills(kwh):
    totals = np.bincount(3 * YEAR.month + band_of_hours(YEAR), kwh).reshape(12, 3)
    months = [{"f1": f1, "f2": f2, "f3": f3} for f1, f2, f3 in totals.tolist()]
    return {"kind": "bills", "profile": "household", "monthly_band_kwh": months}


def london_spec(members, *, seed=0, prices="retail", max_batteries=10, load=series):
    """Three members in five have a roof for 10 to 60 panels. No payback limit applies.

    Past the number of homes, each is used again, scaled and moved by up to two weeks. `prices` is
    "retail" (buying near 0.30 €/kWh, cheap battery upkeep) or "paper" (the spec's defaults).
    """
    rng = np.random.default_rng(seed)
    homes = london_homes()
    order = rng.permutation(len(homes))
    spec = reference_spec({"retail": "retail_5", "paper": "paper_5_pv_only"}[prices])
    spec |= {"name": f"{members} London homes", "members": []}
    for index in range(members):
        demand_kwh = homes[order[index % len(homes)]]
        if index >= len(homes):
            demand_kwh = np.roll(demand_kwh, 24 * rng.integers(-14, 15)) * rng.uniform(0.7, 1.4)
        has_roof = index % 5 < 3
        spec["members"].append(
            {
                "id": f"m{index}",
                "load": load(demand_kwh.round(3)),
                "roof_area_m2": float(rng.integers(10, 61) * 2.4 + 1) if has_roof else 0,
                "max_batteries": max_batteries if has_roof else 0,
            }
        )
    return spec


def community_of(spec):
    checked = check_spec(json.dumps(spec).encode(), NO_SOURCES)
    community = prepare(checked.spec, NO_SOURCES, Monitor()).community
    if not checked.spec.finance.no_worse_than_alone:
        return community
    valuation = Valuation(community)
    _, alone_eur = go_alone(valuation, Optimiser("full_year", SolverOptions()), Monitor())
    return no_worse_than(valuation, alone_eur).community


@one_blas_thread
def timed_sizing(community, threads=None):
    """`seconds` covers what a result reports as `solver.seconds`."""
    valuation = Valuation(community)
    began = time.perf_counter()
    sizing = Optimiser("full_year", SolverOptions(threads=threads)).size(valuation, Monitor())
    seconds = time.perf_counter() - began
    npv_eur = settle(valuation, sizing.plan).npv_eur
    gap = relative_gap(npv_eur, sizing.upper_bound_eur)
    return SimpleNamespace(seconds=seconds, npv_eur=npv_eur, gap=gap)


def sized_cases(cases, spec_of, description, members):
    """Each case and number of members that the command line asks for, with a run for each seed."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("cases", nargs="*", default=list(cases))
    parser.add_argument("--members", nargs="+", type=int, default=members)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    warm_up()
    for case, count in product(arguments.cases, arguments.members):
        specs = (spec_of(case, count, seed) for seed in range(arguments.seeds))
        yield case, count, [timed_sizing(community_of(spec)) for spec in specs]
