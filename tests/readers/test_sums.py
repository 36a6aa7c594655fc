import numpy as np
import pytest

from recsize.services.readers.errors import FileError
from recsize.services.readers.merge import merge_load
from recsize.services.readers.parsed import ParsedFile
from tests.readers.samples import assert_reads, assert_series, codes, csv, kwh, read, starts, totals

TIMES = starts(days=2)
USED, OTHER = kwh(48), kwh(48, seed=1)
BY_DAY = (TIMES.hour >= 7) & (TIMES.hour < 22)


def table(columns):
    return csv({"start": TIMES, **columns}, ";")


@pytest.mark.parametrize("idle", ["", "0"])
@pytest.mark.parametrize(
    ("day", "night"),
    [
        ("HT (kWh)", "NT (kWh)"),
        ("1-0:1.8.1 kWh", "1-0:1.8.2 kWh"),
        ("Heures pleines (kWh)", "Heures creuses (kWh)"),
        ("Peak kW", "Off-peak kW"),
        ("Consumo P1 kWh", "Consumo P3 kWh"),
        ("LeveringNormaalKwh", "LeveringDalKwh"),
        ("Prelievo fascia F1 (kWh)", "Prelievo fascia F23 (kWh)"),
        ("Consumo Fora de Vazio (kWh)", "Consumo Vazio (kWh)"),
        ("HP Bleu (kWh)", "HC Rouge (kWh)"),
    ],
)
def test_tariffs_are_added_up(day, night, idle):
    columns = {day: np.where(BY_DAY, USED, idle), night: np.where(BY_DAY, idle, USED)}
    assert codes(assert_reads(table(columns), TIMES, USED)) == ["columns_added"]


@pytest.mark.parametrize("total", ["Import T1+T2 kWh", "Complessivo kWh"])
def test_the_sum_of_the_tariffs_is_no_further_tariff(total):
    columns = {"Import T1 kWh": USED * BY_DAY, "Import T2 kWh": USED * ~BY_DAY, total: USED}
    assert f'"{total}" repeats' in assert_reads(table(columns), TIMES, USED).warnings[1].detail


@pytest.mark.parametrize("phase", ["L", "PL"])
def test_phases_are_added_up_and_their_total_is_not_counted_again(phase):
    columns = {f"{phase}{at} kW": each for at, each in enumerate((USED, OTHER, USED), 1)}
    columns["Total kW"] = 2 * USED + OTHER
    parsed = assert_reads(table(columns), TIMES, 2 * USED + OTHER)
    assert '"Total kW" repeats' in parsed.warnings[1].detail


@pytest.mark.parametrize(
    "headers",
    [
        ("P1 load kWh", "P2 load kWh"),
        ("F1 kWh", "F2 kWh"),
        ("Bakery T1 kWh", "School T2 kWh"),
        ("Import L1 kWh", "Import T1 kWh"),
        ("Kitchen kWh", "Total kWh"),
        ("Load kWh", "Load kW"),
    ],
)
def test_columns_that_are_not_seen_to_be_one_meter_stay_apart(headers):
    parsed = read(table(dict(zip(headers, (USED, 2 * OTHER), strict=True))))
    assert tuple(column.name for column in parsed.columns) == headers


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("Verbrauch (W)", (1030 * USED).round()),
        ("Zählerstand (kWh)", (900 + USED.cumsum()).round(3)),
        ("Tagessumme (kWh)", USED.reshape(2, 24).sum(axis=1).repeat(24).round(3)),
    ],
)
def test_the_same_energy_in_another_form_counts_once(header, values):
    parsed = assert_reads(table({header: values, "Verbrauch (kWh)": USED}), TIMES, USED)
    assert f'"{header}" repeats' in parsed.warnings[-1].detail


def test_a_stored_part_is_found_by_name_and_counts_once():
    columns = {"Import T1 kWh": USED, "Import T2 kWh": OTHER, "Export kWh": OTHER}
    files = [ParsedFile.from_bytes(read(table(columns)).to_bytes())]
    assert_series(merge_load(files, "import t2 kwh").demand, TIMES, OTHER)
    both = merge_load(files, ["Import T1 kWh", "Import T2 kWh"])
    assert_series(both.demand, TIMES, USED + OTHER)
    assert_series(both.export, TIMES, OTHER)
    with pytest.raises(FileError, match="overlap"):
        merge_load(files, ["Import T1 kWh", files[0].columns[0].name])


def test_meters_that_are_added_up_bring_their_exports():
    flows = {"import": (USED, OTHER, USED), "export": (OTHER, OTHER, USED)}
    columns = {
        f"{who} {flow} kWh": flows[flow][at] for flow in flows for at, who in enumerate("abc")
    }
    merged = merge_load([read(table(columns))], ["a import kWh", "b import kWh"])
    assert_series(merged.demand, TIMES, USED + OTHER)
    assert_series(merged.export, TIMES, 2 * OTHER)


@pytest.mark.parametrize("seed", range(10))
def test_however_a_load_is_split_among_columns_in_any_order_it_is_whole_again(seed):
    chance = np.random.default_rng(seed)
    tariff = chance.integers(1, 4, 48)
    columns = {f"Import T{each} kWh": np.where(tariff == each, USED, "") for each in (1, 2, 3)}
    columns |= {"Import kWh": USED, "Export kWh": OTHER, "Gas m3": USED, "Serial": [471108] * 48}
    shuffled = {name: columns[name] for name in chance.permutation(list(columns))}
    expected = [("demand", round(USED.sum(), 3)), ("export", round(OTHER.sum(), 3))]
    assert totals(read(table(shuffled))) == expected
