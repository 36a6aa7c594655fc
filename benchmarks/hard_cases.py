"""The proven gap on Italian terms: CACER with hourly prices, fixed costs, degradation and limits.

python benchmarks/hard_cases.py [CASE ...] [--members 8 40] [--seeds 3]
"""

import gzip
import json
from functools import cache

import numpy as np
from communities import data_file, london_homes, series, sized_cases

SPLIT = {"allocation": {"kind": "split"}}


@cache
def base_spec():
    with gzip.open(data_file("hard/italy_8.json.gz")) as file:
        return file.read()


def italian_spec(members, seed):
    """Seed 0 of eight members is the file as it is. Three homes in five have a roof."""
    spec, rng, homes = json.loads(base_spec()), np.random.default_rng(seed), london_homes()
    if (members, seed) != (8, 0):
        order = np.resize(rng.permutation(len(homes)), members)
        spec["members"] = [
            {
                "id": f"m{index}",
                "load": series(homes[home].round(3)),
                "roof_area_m2": float(rng.integers(25, 55) * 2.4 + 1) * (index % 5 < 3),
                "max_batteries": 10 * (index % 5 < 3),
            }
            for index, home in enumerate(order)
        ]
    return spec


def grants(spec):
    for index, member in enumerate(spec["members"]):
        member["grant_share"] = 0.4 * (index % 2 == 0)
        member["type"] = "business" if index % 5 in (1, 3) else "household"


def old_plant(spec):
    spec["members"][1]["existing_plant"] = {"kind": "pv", "kw": 0.3 * len(spec["members"])}


def payback(spec):
    spec["finance"]["max_payback_years"] = 11


def may_export(spec):
    spec["battery"]["may_export"] = True


def no_worse(spec):
    spec["finance"]["no_worse_than_alone"] = True


def split(spec):
    spec |= SPLIT


def investor(spec):
    """A town owns every other plant, sells its output on site, and wants its money in 13 years."""
    terms = {"owners": {"town": 1}, "onsite_eur_per_kwh": 0.2}
    for member in spec["members"][::2]:
        member["ownership"] = terms
    spec["members"].append({"id": "town", "type": "public_body", "max_payback_years": 13})


def loans(spec):
    for member in spec["members"]:
        member["loan"] = {"share": 0.8, "rate": 0.08, "years": 10}


def export_limits(spec):
    for member in spec["members"]:
        member["export_limit_kw"] = 3


def preset(spec):
    for section in ("pv", "battery", "tariff", "incentive", "finance", "allocation"):
        del spec[section]
    spec |= {"preset": "italy-2026", "site": spec["site"] | {"region": "Lombardia"}}


CASES = {
    "plain": (),
    "grants": (grants,),
    "old-plant": (old_plant,),
    "payback": (payback,),
    "payback-split": (payback, split),
    "may-export": (may_export,),
    "no-worse-split": (no_worse, split),
    "investor": (investor,),
    "loans": (loans,),
    "export-limits": (export_limits,),
    "preset": (preset,),
}


def spec_of(case, members, seed):
    spec = italian_spec(members, seed)
    for change in CASES[case]:
        change(spec)
    return spec


if __name__ == "__main__":
    for case, members, runs in sized_cases(CASES, spec_of, __doc__, members=[8, 40]):
        gaps = " ".join(f"{run.gap:7.2%}" for run in runs)
        longest_s = max(run.seconds for run in runs)
        print(f"{case:16}{members:4} members: {gaps}, longest {longest_s:5.1f} s", flush=True)
