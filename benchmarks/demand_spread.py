"""How often the p05–p95 range of the first year's cash holds what the next year brought.

Communities of London homes are sized on 2012, from meters and from monthly bills, with only demand
uncertain. The same sizes are then priced on the meters of 2013. The homes are halved at random
several times; spreads are fitted on each half, and measured on communities from the other.
"""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd
from communities import community_of, data_file, reference_spec, series
from scipy.optimize import brentq

from recsize.services.analyses.draws import DemandSpread, Draws
from recsize.services.analyses.outlook import outlooks
from recsize.services.finance.settlement import settle
from recsize.services.finance.valuation import Valuation
from recsize.services.model.plan import SolverOptions
from recsize.services.monitor import Monitor
from recsize.services.profiles.study_year import StudyYear
from recsize.services.schema.uncertainty import Uncertainty
from recsize.services.sizing.optimiser import Optimiser

YEAR, WEEKS_52 = StudyYear(2013), 364 * 24
DEMAND_ONLY = Uncertainty.model_validate({"buy_price": 0, "sell_price": 0, "yield": 0, "cost": 0})
SOURCES = ("meters", "bills")
OPTIMISER = Optimiser("full_year", SolverOptions(gap=0.01, threads=1))


def homes():
    """Each home's 2012, moved by 52 weeks, and its 2013."""
    table = pd.read_csv(data_file("loads/london_homes.csv.gz"), index_col=0)
    first = np.flatnonzero(table.index.str.startswith("2013"))[0] - 1
    years = [table.iloc[start : start + YEAR.hours] for start in (first - WEEKS_52, first)]
    usable = np.all([(y.notna().mean() > 0.95) & (y.sum() > 500) for y in years], axis=0)
    kwh = np.array([year.fillna(year.mean()).to_numpy().T for year in years]).swapaxes(0, 1)
    return kwh[usable]


def community_from(base, before_kwh, source, panels):
    members = [
        {
            "id": f"{kwh.sum():.3f}",  # seeds the noise of a load from bills
            "load": series(kwh)
            if source == "meters"
            else {"kind": "bills", "monthly_kwh": np.bincount(YEAR.month, kwh).tolist()},
            "roof_area_m2": float(count * 2.4 + 1) if count else 0.0,
            "max_batteries": 0,
        }
        for kwh, count in zip(before_kwh, panels, strict=True)
    ]
    return community_of(base | {"members": members})


def errors(base, kwh, source):
    """By home, the logarithm of the factor on its assumed load that gives 2013's self-consumption.

    The plant makes as much in a year as the home uses.
    """
    meters = community_from(base, kwh[:, 0], source, np.ones(len(kwh))).meters

    def error(meter, after_kwh):
        made_kwh = meter.plants[0].assets[0].unit_kwh
        made_kwh = made_kwh * meter.demand_kwh.sum() / made_kwh.sum()
        kept_kwh = np.minimum(after_kwh, made_kwh).sum()
        return brentq(
            lambda x: np.minimum(np.exp(x) * meter.demand_kwh, made_kwh).sum() - kept_kwh, -5, 5
        )

    return np.array(list(map(error, meters, kwh[:, 1])))


def fitted(logs):
    """The homes' mean error is one draw of what they have in common."""
    return DemandSpread(own=float(logs.std(ddof=1)), common=float(abs(logs.mean())))


def held(base, kwh, source, spread, random):
    """For each investor and last for the community, whether the range held."""
    panels = random.integers(10, 61, len(kwh)) * (np.arange(len(kwh)) % 5 < 3)
    community = community_from(base, kwh[:, 0], source, panels)
    valuation = Valuation(community)
    plan = OPTIMISER.size(valuation, Monitor()).plan
    meters = [replace(m, demand_kwh=k) for m, k in zip(community.meters, kwh[:, 1], strict=True)]
    next_year = Valuation(replace(community, meters=tuple(meters)))
    cash_eur = settle(next_year, plan).cash_flow_by_year_eur[:, 1]
    cash_eur, places = [*cash_eur, cash_eur.sum()], [*np.flatnonzero(plan.units.any(axis=1)), -1]
    draws = Draws.of(DEMAND_ONLY, [spread] * len(kwh))
    found = outlooks(settle(valuation, plan), draws, Monitor())
    ranges = [each.first_year_eur for each in found]
    return [ranges[place].p05 <= cash_eur[place] <= ranges[place].p95 for place in places]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--splits", type=int, default=10)
    parser.add_argument("--communities", type=int, default=15, help="from each half")
    parser.add_argument("--members", type=int, default=5)
    parser.add_argument("--sources", nargs="+", choices=SOURCES, default=SOURCES)
    arguments = parser.parse_args()
    kwh, base = homes(), reference_spec("retail_5")
    for source in arguments.sources:
        random, logs, by_half = np.random.default_rng(0), errors(base, kwh, source), []
        print(f"{source}: on all {len(kwh)} homes, {fitted(logs)}", flush=True)
        for _ in range(arguments.splits):
            halves = np.array_split(random.permutation(len(kwh)), 2)
            for known, unseen in (halves, halves[::-1]):
                chosen = (
                    random.choice(unseen, arguments.members, replace=False)
                    for _ in range(arguments.communities)
                )
                runs = [
                    held(base, kwh[each], source, fitted(logs[known]), random) for each in chosen
                ]
                investors = [each for run in runs for each in run[:-1]]
                by_half.append([np.mean(investors), np.mean([run[-1] for run in runs])])
        for name, shares in zip(("investors", "communities"), np.transpose(by_half), strict=True):
            spread = f"{shares.min():.0%} to {shares.max():.0%} by half"
            print(f"  {name}: {shares.mean():.1%}; {spread}", flush=True)
