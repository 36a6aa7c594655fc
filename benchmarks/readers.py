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


def iso_csv(years):
    """Every stamp and every value differs, which is the most work."""
    times, kwh = quarter_hours(years)
    return pd.DataFrame({"time": times, "kWh": kwh}).to_csv(index=False).encode(), kwh.sum()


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


def measure(content, total_kwh):
    """The best processor seconds of some runs, and the peak of Python's memory in MB."""
    seconds = []
    for _ in range(REPEATS):
        began = time.process_time()
        parsed = read_file(content, ReadOptions())
        seconds.append(time.process_time() - began)
    np.testing.assert_allclose(sum(column.total_kwh for column in parsed.columns), total_kwh)
    tracemalloc.start()
    read_file(content, ReadOptions())
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return min(seconds), peak_mb


def main():
    print("| File | Seconds | Ten times as much | Time ratio | Memory ratio |")
    print("|---|---|---|---|---|")
    for name, build in {
        "A year of quarter hours, ISO stamps": iso_csv,
        "The same, Italian dates and commas": italian_csv,
        "The same, as xlsx": workbook,
        "A year of hours for 30 members": members_csv,
    }.items():
        (small_s, small_mb), (large_s, large_mb) = (measure(*build(scale)) for scale in (1, 10))
        ratios = f"{large_s / small_s:.1f} | {large_mb / small_mb:.1f}"
        print(f"| {name} | {small_s:.2f} | {large_s:.2f} | {ratios} |", flush=True)


if __name__ == "__main__":
    main()
