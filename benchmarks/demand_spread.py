"""How often the p05–p95 range of the first year's cash holds what the next year brought.

Communities of five London homes are sized on 2012, from meters and from monthly bills, with only
demand uncertain. The same sizes are then priced on the meters of 2013. Spreads are fitted on the
homes in the data's even columns, and measured on those in the odd ones.
"""

import argparse
import json
from dataclasses import replace

import numpy as np
import pandas as pd
from communities import NO_SOURCES, data_file, reference_spec, series

from recsize.services.analyses.draws import BILLED_SPREAD, METERED_SPREAD, Draws
from recsize.services.analyses.outlook import outlooks
from recsize.services.finance.settlement import settle
from recsize.services.finance.valuation import Valuation
from recsize.services.intake.check import check_spec
from recsize.services.intake.prepare import prepare
from recsize.services.model.plan import SolverOptions
from recsize.services.monitor import Monitor
from recsize.services.profiles.study_year import StudyYear
from recsize.services.schema.uncertainty import Uncertainty
from recsize.services.sizing.optimiser import Optimiser

YEAR, WEEKS_52 = StudyYear(2013), 364 * 24
DEMAND_ONLY = Uncertainty.model_validate({"buy_price": 0, "sell_price": 0, "yield": 0, "cost": 0})
SPREADS = {"meters": METERED_SPREAD, "bills": BILLED_SPREAD}
OPTIMISER = Optimiser("full_year", SolverOptions(gap=0.01, threads=1))


def homes():
    """By half: each home's 2012, moved by 52 weeks, and its 2013."""
    table = pd.read_csv(data_file("loads/london_homes.csv.gz"), index_col=0)
    first = np.flatnonzero(table.index.str.startswith("2013"))[0] - 1
    years = [table.iloc[start : start + YEAR.hours] for start in (first - WEEKS_52, first)]
    usable = np.all([(y.notna().mean() > 0.95) & (y.sum() > 500) for y in years], axis=0)
    kwh = np.array([year.fillna(year.mean()).to_numpy().T for year in years]).swapaxes(0, 1)
    return [kwh[half::2][usable[half::2]] for half in (0, 1)]


def held(base, pool, source, spreads, seed):
    """By spread: for each investor and last for the community, whether the range held."""
    random = np.random.default_rng(seed)
    kwh = pool[random.choice(len(pool), 5, replace=False)]
    members = []
    for index, (before, _) in enumerate(kwh):
        bills = {"kind": "bills", "monthly_kwh": np.bincount(YEAR.month, before).tolist()}
        members.append(
            {
                "id": f"m{seed}-{index}",
                "load": series(before) if source == "meters" else bills,
                "roof_area_m2": float(random.integers(10, 61) * 2.4 + 1) * (index < 3),
                "max_batteries": 0,
            }
        )
    spec = check_spec(json.dumps(base | {"members": members}).encode(), NO_SOURCES).spec
    community = prepare(spec, NO_SOURCES, Monitor()).community
    valuation = Valuation(community)
    plan = OPTIMISER.size(valuation, Monitor()).plan
    meters = [replace(m, demand_kwh=k) for m, k in zip(community.meters, kwh[:, 1], strict=True)]
    next_year = Valuation(replace(community, meters=tuple(meters)))
    cash_eur = settle(next_year, plan).cash_flow_by_year_eur[:, 1]
    cash_eur, places = [*cash_eur, cash_eur.sum()], [*np.flatnonzero(plan.units.any(axis=1)), -1]
    for spread in spreads:
        draws = Draws.of(DEMAND_ONLY, np.full(5, spread))
        found = outlooks(valuation, plan, settle(valuation, plan), draws, Monitor())
        ranges = [each.first_year_eur for each in found]
        yield [ranges[place].p05 <= cash_eur[place] <= ranges[place].p95 for place in places]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--communities", type=int, default=60)
    parser.add_argument("--fit", type=float, nargs="+", help="spreads to try on the even homes")
    parser.add_argument("--sources", nargs="+", choices=SPREADS, default=SPREADS)
    arguments = parser.parse_args()
    pool, base = homes()[not arguments.fit], reference_spec("retail_5")
    print(f"{arguments.communities} communities, from {len(pool)} homes")
    for source in arguments.sources:
        spreads = arguments.fit or [SPREADS[source]]
        runs = [list(held(base, pool, source, spreads, n)) for n in range(arguments.communities)]
        for spread, own in zip(spreads, zip(*runs, strict=True), strict=True):
            investors = np.mean([each for run in own for each in run[:-1]])
            whole = np.mean([run[-1] for run in own])
            print(
                f"  {source}, {spread}: investors {investors:.0%}, communities {whole:.0%}",
                flush=True,
            )
