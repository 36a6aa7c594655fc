"""What sizing from bills costs: the NPV promised from them, against that earned on real meters.

Each community is five London homes. They become their monthly F1, F2 and F3 bills, the bills are
sized, and that plan is priced on the meters. The household profile was set on the homes in the
data's even columns; only those in the odd columns are used here.
"""

import argparse
import json

import numpy as np
import pandas as pd
from communities import NO_SOURCES, bills, data_file, reference_spec, series

from recsize.services.intake.check import check_spec
from recsize.services.monitor import Monitor
from recsize.services.study import run_study

PRICES = {"retail": "retail_5", "default": "paper_5_pv_only"}
ROOFS = 3
LEAST_ANNUAL_KWH = 500  # below it a home stands empty


def unseen_homes():
    table = pd.read_csv(data_file("loads/london_homes.csv.gz"), index_col=0).iloc[:, 1::2]
    year = table[table.index.str.startswith("2013")]
    is_usable = (year.notna().mean() > 0.99) & (year.sum() > LEAST_ANNUAL_KWH)
    return year.loc[:, is_usable].ffill().bfill()


def study(spec, members):
    checked = check_spec(json.dumps(spec | {"members": members}).encode(), NO_SOURCES)
    return run_study(checked.spec, NO_SOURCES, Monitor(), threads=1).result


def npvs_eur(spec, homes, seed):
    """Promised from the bills, earned by that plan on the meters, and the best on the meters."""
    random = np.random.default_rng(seed)
    names = random.choice(homes.columns, 5, replace=False)
    roofs = [float(random.integers(10, 61) * 2.4 + 1) for _ in range(ROOFS)] + [0.0] * (5 - ROOFS)
    metered = [
        {"id": name, "load": series(homes[name].to_numpy()), "roof_area_m2": roof}
        for name, roof in zip(names, roofs, strict=True)
    ]
    billed = study(spec, [one | {"load": bills(one["load"]["values"])} for one in metered])
    pinned = [
        one | {"panels": sized.panels, "batteries": sized.batteries}
        for one, sized in zip(metered, billed.members, strict=True)
    ]
    results = billed, study(spec, pinned), study(spec, metered)
    return [result.community.npv_eur for result in results]


def report(homes, communities):
    print(f"{communities} communities of five, from {homes.shape[1]} homes; in % of the NPV earned")
    for prices, name in PRICES.items():
        spec = reference_spec(name)
        promised, earned, best = np.array([npvs_eur(spec, homes, n) for n in range(communities)]).T
        error, lost = 100 * (promised / earned - 1), 100 * (best / earned - 1)
        print(
            f"  {prices} prices: error {np.median(abs(error)):.1f} in the median, "
            f"{abs(error).max():.1f} at worst, {error.mean():+.1f} on average; "
            f"the best plan earns {np.median(lost):.1f} more, {lost.max():.1f} at worst"
        )
        print("   ", " ".join(f"{value:+.1f}" for value in np.sort(error)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--communities", type=int, default=10)
    report(unseen_homes(), parser.parse_args().communities)
