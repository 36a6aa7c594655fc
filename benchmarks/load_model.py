"""The load model: FISTA against scikit-learn's Lasso, its growth, and how well it fills gaps."""

import time
import tracemalloc

import numpy as np
from communities import london_homes, reference_spec
from sklearn.linear_model import Lasso
from threadpoolctl import threadpool_limits

from recsize.services.monitor import Monitor
from recsize.services.profiles.filling import fill_gaps
from recsize.services.profiles.harmonics import TERMS, Harmonics, terms_in_use
from recsize.services.profiles.load_model import FLOOR_OF_MEAN, fit_loads
from recsize.services.profiles.loads import Load
from recsize.services.profiles.study_year import StudyYear

YEAR = StudyYear(2013, "Europe/Rome", "GB")
PENALTY = 0.01
LASSO_MEMBERS = 5
KEPT_DAYS = {
    "all but one week in ten": np.arange(365) // 7 % 10 != 5,
    "all but July": (np.arange(365) < 181) | (np.arange(365) >= 212),
    "January to September": np.arange(365) < 273,
    "January to June": np.arange(365) < 181,
    "January to March": np.arange(365) < 90,
    "June to August": (np.arange(365) >= 151) & (np.arange(365) < 243),
    "one week of March": np.arange(365) // 7 == 10,
}


def homes(members):
    real = london_homes()
    return [np.roll(real[n % len(real)], 168 * (n // len(real))) for n in range(members)]


def timed(work):
    """What `work` returns, and its seconds of processor time."""
    start = time.process_time()
    return work(), time.process_time() - start


def against_lasso():
    loads = homes(100)
    in_use = terms_in_use(np.array([3]), np.array([52]))[:, 0]
    harmonics = Harmonics(YEAR)
    design = harmonics.unfold(harmonics.predict(np.eye(TERMS, dtype=np.float32)))[in_use].T
    logs = [np.log(np.maximum(kwh, FLOOR_OF_MEAN * kwh.mean())) for kwh in loads[:LASSO_MEMBERS]]
    logs = np.array([row - row.mean() for row in logs]).T

    def objective(coefficients):
        squares = np.square(design @ coefficients - logs).mean(axis=0)
        return squares + PENALTY * np.abs(coefficients).sum(axis=0)

    lasso = Lasso(alpha=PENALTY / 2, fit_intercept=False)  # its loss is half of ours
    theirs, lasso_s = timed(lambda: np.array([lasso.fit(design, y).coef_ for y in logs.T]).T)
    fits, fista_s = timed(lambda: list(fit_loads(loads, YEAR, Monitor(), penalty=PENALTY)))
    _, validated_s = timed(lambda: list(fit_loads(loads, YEAR, Monitor())))
    ours = fits[0].coefficients[in_use, :LASSO_MEMBERS]
    lasso_s *= len(loads) / LASSO_MEMBERS

    print(f"100 members, {design.shape[0]:,} hours, {design.shape[1]:,} terms, one thread")
    print(f"  Lasso, scaled from {LASSO_MEMBERS} members: {lasso_s:.2f} s")
    print(f"  FISTA at the same λ: {fista_s:.2f} s, {lasso_s / fista_s:.0f}× faster")
    print(f"  FISTA, validating λ: {validated_s:.2f} s, {lasso_s / validated_s:.0f}× faster")
    print(f"  Objectives differ by {np.abs(objective(ours) / objective(theirs) - 1).max():.0e}")


def growth():
    print("Filling a missing week for every member, λ validated")
    for members in (100, 1000, 5000):
        loads = [Load("home", kwh, 1.0) for kwh in homes(members)]
        for number, load in enumerate(loads):
            load.kwh[number : number + 168] = np.nan
        seconds = timed(lambda loads=loads: fill_gaps(loads, YEAR, Monitor()))[1]
        tracemalloc.start()
        filled = fill_gaps(loads, YEAR, Monitor())
        spare_mb = (tracemalloc.get_traced_memory()[1] - sum(kwh.nbytes for kwh in filled)) / 1e6
        tracemalloc.stop()
        print(f"  {members:>5,} members: {seconds:.1f} s, {spare_mb:.0f} MB beside the answer")


def filling_errors():
    """Hide real readings, fill them, and compare the year with the real one."""
    real = np.array([kwh for kwh in london_homes() if kwh.sum() > 500])
    sun = np.array(reference_spec("retail_5")["weather"]["kwh_per_kwp"]["values"])
    generation = np.outer(real.sum(axis=1), sun / sun.sum())

    def figures(kwh):
        return kwh.sum(axis=1), np.minimum(kwh, generation).sum(axis=1)

    print(f"Error over {len(real)} homes, in %: median signed / median absolute / 90th percentile")
    print(f"  {'readings kept':<26}{'yearly demand':<24}self-consumption")
    for name, days in KEPT_DAYS.items():
        loads = [Load("home", np.where(days[YEAR.day], kwh, np.nan), 0.0) for kwh in real]
        filled = np.array(fill_gaps(loads, YEAR, Monitor()))
        errors = 100 * (np.array(figures(filled)) / figures(real) - 1)
        cells = [
            f"{np.median(error):+.1f} / {np.median(abs(error)):.1f} / "
            f"{np.percentile(abs(error), 90):.1f}"
            for error in errors
        ]
        print(f"  {name:<26}{cells[0]:<24}{cells[1]}")


if __name__ == "__main__":
    with threadpool_limits(1):
        against_lasso()
        filling_errors()
        growth()
