"""Time and memory to read meter files: a year of quarter hours, and ten times as many rows.

Run with `python benchmarks/readers.py`.
"""

import io
import time
import tracemalloc

import numpy as np
import pandas as pd
import xlsxwriter

from recsize.services.readers.read import ReadOptions, read_file

REPEATS = 3


def quarter_hours(years):
    times = pd.date_range("2015", str(2015 + years), freq="15min", tz="Europe/Rome")[:-1]
    return times, np.random.default_rng(0).gamma(2, 0.05, len(times))


def iso_csv(years, decimals=3):
    times, kwh = quarter_hours(years)
    table = pd.DataFrame({"time": times, "kWh": kwh.round(decimals)})
    return table.to_csv(index=False).encode(), table["kWh"].sum()


def unrounded_csv(years):
    """Every stamp and every value differs, which is the most work."""
    return iso_csv(years, decimals=17)


def italian_csv(years):
    times, kwh = quarter_hours(years)
    local = times.tz_localize(None)
    table = pd.DataFrame(
        {"Data": local.strftime("%d/%m/%Y"), "Ora": local.strftime("%H:%M"), "kWh": kwh.round(3)}
    )
    return table.to_csv(index=False, sep=";", decimal=",").encode(), table["kWh"].sum()


def workbook(years):
    times, kwh = quarter_hours(years)
    with xlsxwriter.Workbook(saved := io.BytesIO(), {"default_date_format": "d/m/yy h:mm"}) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["time", *times.tz_localize(None).to_pydatetime()])
        sheet.write_column(0, 1, ["kWh", *kwh.round(3)])
    return saved.getvalue(), kwh.round(3).sum()


def members_csv(scale):
    """A year of hours, with 30 members a unit of scale as columns."""
    kwh = np.random.default_rng(0).gamma(2, 0.2, (8760, 30 * scale)).round(3)
    table = pd.DataFrame(kwh, pd.date_range("2025", periods=8760, freq="h", tz="UTC"))
    return table.add_prefix("home ").add_suffix(" kWh").to_csv().encode(), kwh.sum()


def seconds_to_read(content):
    began = time.process_time()
    read_file(content, ReadOptions())
    return time.process_time() - began


def measure(content, total_kwh):
    """The best processor seconds of some runs, and the peak of Python's memory in MB."""
    seconds = [seconds_to_read(content) for _ in range(REPEATS)]
    tracemalloc.start()
    parsed = read_file(content, ReadOptions())
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    np.testing.assert_allclose(sum(column.total_kwh for column in parsed.columns), total_kwh)
    return min(seconds), peak_mb


def against_italian(builders):
    """The best of many runs taken in turn, so that a busy machine slows all alike."""
    contents = {build: build(1)[0] for build in builders}
    best = dict.fromkeys(builders, np.inf)
    for _ in range(5 * REPEATS):
        for build, content in contents.items():
            best[build] = min(best[build], seconds_to_read(content))
    return {build: seconds / best[italian_csv] for build, seconds in best.items()}


def main():
    files = {
        "A year of quarter hours, Italian dates and commas": italian_csv,
        "The same, ISO stamps": iso_csv,
        "The same, ISO stamps and unrounded values": unrounded_csv,
        "The same, as xlsx": workbook,
        "A year of hours for 30 members": members_csv,
    }
    relative = against_italian(files.values())
    print("| File | Seconds | Against the first | Time, ten times as much | Memory, likewise |")
    print("|---|---|---|---|---|")
    for name, build in files.items():
        (small_s, small_mb), (large_s, large_mb) = (measure(*build(scale)) for scale in (1, 10))
        ratios = f"{relative[build]:.2f} | {large_s / small_s:.1f} | {large_mb / small_mb:.1f}"
        print(f"| {name} | {small_s:.2f} | {ratios} |", flush=True)


if __name__ == "__main__":
    main()
