"""Distributors' files: real ones against their known totals, built ones through clock changes."""

import numpy as np
import pandas as pd
import pytest

from recsize.services.readers.merge import merge_load
from tests.readers.samples import (
    AUTUMN,
    JUNE,
    SPRING,
    assert_reads,
    assert_series,
    clock,
    codes,
    csv,
    kwh,
    read,
    starts,
    sunshine,
    xlsx,
)
from tests.reference_data import data_file

QUARTER = pd.Timedelta(minutes=15)
each_season = pytest.mark.parametrize("first", [SPRING, JUNE, AUTUMN])


@pytest.mark.parametrize(
    ("name", "form", "start", "step_minutes", "totals_kwh"),
    [
        ("it_edistribuzione.csv", "e-distribuzione", "2024-08-31 22:00Z", 15, [269.281]),
        ("pt_eredes.xlsx", "e-redes", "2024-09-12 23:00Z", 15, [12_632.109]),
        ("be_fluvius.csv", "fluvius", "2023-10-21 22:00Z", 15, [1_462.321, 124.930]),
        ("fr_enedis.csv", "enedis", "2022-07-28 22:00Z", 30, [7_302.599]),
        ("es_distributor.csv", "spanish_distributor", "2020-02-17 23:00Z", 60, [472.931]),
    ],
)
def test_real_downloads_give_their_true_totals(name, form, start, step_minutes, totals_kwh):
    parsed = read(data_file(f"meters/{name}").read_bytes())
    assert (parsed.format, parsed.warnings) == (form, ())
    assert [column.total_kwh for column in parsed.columns] == pytest.approx(totals_kwh, abs=5e-4)
    for column, quantity in zip(parsed.columns, ["demand", "export"], strict=False):
        assert column.quantity == quantity
        assert column.series.start == pd.Timestamp(start)
        assert column.series.step_minutes == step_minutes
        assert np.isnan(column.series.values).sum() <= 1  # Fluvius has one empty volume


def commas(values):
    return [str(value).replace(".", ",") for value in values]


def day_rows(times, values):
    """96 quarters a row by the local clock. A day whose clock goes back takes two rows."""
    rows = {}
    for time, value in zip(times, values, strict=True):
        is_second = time.utcoffset() < time.normalize().utcoffset()
        row = rows.setdefault((f"{time:%d/%m/%Y}", is_second), [0] * 96)
        row[time.hour * 4 + time.minute // 15] = value
    return [(day, row) for (day, _), row in rows.items()]


def e_distribuzione(rows, app=False):
    quarters = starts(days=1, minutes=15)
    lines = ["Giorno;" + ";".join(f"{each:%H:%M}-{each + QUARTER:%H:%M}" for each in quarters)]
    for day, row in rows:
        cells = [f"{day} 00:00", *commas(row)] if app else [f'"{c}"' for c in [day, *commas(row)]]
        lines.append(";".join(cells) + ";")
    return "\n".join(lines)


def portale_consumi(rows, width=96):
    names = [f"{kind}{number}" for kind in ("ea", "er") for number in range(1, width + 1)]
    lines = [
        ";".join(["pod", "data_ricezione", "data_lettura", "motivazione", "lettura_f1", *names])
    ]
    for index, (day, row, *reason) in enumerate(rows):
        cells = [*row, *[""] * (width - len(row)), *[7.5] * width]
        head = ["IT001E00000001", f"{index + 13}/12/2025", day, "".join(reason), 1234]
        lines.append(";".join(map(str, head + cells)))
    return "\n".join(lines) + "\n"


@each_season
@pytest.mark.parametrize("app", [False, True])
@pytest.mark.parametrize("order", [1, -1])
def test_e_distribuzione(first, app, order):
    times = starts(first, minutes=15)
    values = kwh(len(times))
    parsed = assert_reads(e_distribuzione(day_rows(times, values)[::order], app), times, values)
    assert (parsed.format, parsed.warnings) == ("e-distribuzione", ())


def test_a_known_format_settles_the_date_order_of_a_single_day():
    times, values = starts("2025-04-03", days=1, minutes=15), kwh(96)
    assert_reads(e_distribuzione([("03/04/2025", values)]), times, values)


def test_readings_in_the_skipped_hour_are_kept_in_the_total():
    values = kwh(96)
    parsed = read(e_distribuzione([("30/03/2025", values)]))
    assert len(parsed.columns[0].series.values) == 92
    assert parsed.columns[0].total_kwh == pytest.approx(values.sum())
    assert codes(parsed) == ["skipped_hour"]


@each_season
def test_portale_consumi_by_the_clock(first):
    times = starts(first, minutes=15)
    values = kwh(len(times))
    parsed = assert_reads(portale_consumi(day_rows(times, values)), times, values)
    assert (parsed.format, parsed.warnings) == ("portale_consumi", ())


@each_season
def test_portale_consumi_with_92_or_100_quarters_in_a_row(first):
    times = starts(first, minutes=15)
    values = kwh(len(times))
    days = pd.Series(values).groupby(np.array(clock(times, "%d/%m/%Y")))
    assert_reads(portale_consumi([(day, list(row)) for day, row in days], 100), times, values)


def test_portale_consumi_replaces_corrected_days_and_leaves_missing_ones():
    times, values = starts(minutes=15), kwh(288)
    rows = [
        ("14/06/2025", [9.5] * 96),
        ("16/06/2025", values[192:]),
        ("14/06/2025", [8.5] * 96, "Lettura sostitutiva"),
        ("14/06/2025", values[:96], "Lettura SOSTITUTIVA"),
    ]
    assert_reads(portale_consumi(rows), times, np.r_[values[:96], [np.nan] * 96, values[192:]])


def test_portale_consumi_corrects_the_day_that_takes_two_rows():
    times = starts(AUTUMN, minutes=15)
    values = kwh(len(times))
    rows = day_rows(times, values)
    wrong = [(day, [2 * value for value in row]) for day, row in rows[1:3]]
    corrections = [(*row, "sostitutiva") for row in rows[1:3]]
    assert_reads(portale_consumi([rows[0], *wrong, rows[3], *corrections]), times, values)


@each_season
@pytest.mark.parametrize(
    ("flow", "quantity"), [("Consommation", "demand"), ("Production", "export")]
)
def test_enedis(first, flow, quantity):
    times = starts(first, minutes=30, zone="Europe/Paris")
    values = kwh(len(times))
    title = (
        f"Identifiant PRM;Date de debut;Grandeur metier;Unite\n11111111111111;29/06/2022;{flow};W\n"
    )
    ends = [each.isoformat() for each in times + 2 * QUARTER]
    table = csv({"Horodate": ends, "Valeur": (values * 2000).round().astype(int)}, ";")
    parsed = assert_reads(title + table, times, values)
    assert (parsed.format, parsed.columns[0].quantity) == ("enedis", quantity)


@each_season
def test_e_redes_with_the_repeated_hour_interleaved(first):
    times = starts(first, minutes=15, zone="Europe/Lisbon")
    values = kwh(len(times))
    ends = zip(times + QUARTER, values, strict=True)
    rows = [["0012", f"{end:%Y/%m/%d}", f"{end:%H:%M}", 4 * value, "Real"] for end, value in ends]
    head = [
        ["Data de Início", first],
        [],
        ["Contador", "Data", "Hora", "Consumo registado, Ativa (kW)", "Estado"],
    ]
    content = xlsx(Leituras=head + sorted(rows, key=lambda row: row[1:3]))
    assert assert_reads(content, times, values).format == "e-redes"


@each_season
def test_fluvius_in_dutch(first):
    times = starts(first, minutes=15, zone="Europe/Brussels")
    taken, fed = kwh(len(times)), kwh(len(times), seed=1)
    rows = [
        f'{time:%d-%m-%Y;%H:%M:%S};{time + QUARTER:%d-%m-%Y;%H:%M:%S};="5414";'
        f"{register} {'Dag' if time.hour > 6 else 'Nacht'};{commas([value])[0]};kWh"
        for time, *pair in zip(times, taken, fed, strict=True)
        for register, value in zip(["Afname", "Injectie"], pair, strict=True)
    ]
    header = (
        "Van (datum);Van (tijdstip);Tot (datum);Tot (tijdstip);EAN-code;Register;Volume;Eenheid"
    )
    parsed = read("\n".join([header, *sorted(rows, key=lambda row: row[:19])]))
    assert [column.quantity for column in parsed.columns] == ["demand", "export"]
    assert_series(parsed.columns[0].series, times, taken)
    assert_series(parsed.columns[1].series, times, fed)


@each_season
@pytest.mark.parametrize("numbering", ["in turn", "by the start", "by the end", "as times"])
def test_spanish_hours(first, numbering):
    times = starts(first, zone="Europe/Madrid")
    taken, fed = kwh(len(times)), kwh(len(times), seed=1)
    in_turn = (times - times.normalize()) // pd.Timedelta(hours=1) + 1
    hours = {
        "in turn": in_turn,
        "by the start": times.hour + 1,
        "by the end": [hour or 24 for hour in (times + 4 * QUARTER).hour],
        "as times": [f"{hour:02}:00" for hour in in_turn],
    }
    table = {
        "CUPS": ["ES0001"] * len(times),
        "Fecha": clock(times, "%d/%m/%Y"),
        "Hora": hours[numbering],
        "AE_kWh": commas(taken),
        "AS_KWh": commas(fed),
        "AE_AUTOCONS_kWh": commas(fed),
    }
    parsed = read(csv(table, ";"))
    assert [column.quantity for column in parsed.columns] == ["demand", "export"]
    assert_series(parsed.columns[0].series, times, taken)
    assert_series(parsed.columns[1].series, times, fed)


@each_season
@pytest.mark.parametrize("padded", [False, True])
def test_unareti(first, padded):
    times = starts(first, minutes=15)
    values = kwh(len(times))
    rows = {
        (f"{time:%Y%m%d;%H%M%S}", time.utcoffset().seconds // 3600): value
        for time, value in zip(times, commas(values), strict=True)
    }
    if padded:  # the day of the change is there under both offsets
        rows = {(at, 3 - hours): 0 for at, hours in rows if at[:8] == "20251026"} | rows
    lines = (f"IT1;{at};{hours};{value};3,2\n" for (at, hours), value in sorted(rows.items()))
    header = "POD;DATA;ORA;FL_ORA_LEGALE;ATTIVA_PRELEVATA;PICCO_PRELEVATA\n"
    assert assert_reads(header + "".join(lines), times, values).format == "unareti"


def test_the_injection_file_of_e_distribuzione_joins_the_load_once_it_is_named():
    times = starts(minutes=15)
    drawn, fed = (e_distribuzione(day_rows(times, each)) for each in (kwh(288), sunshine(times)))
    assert codes(read(fed)) == ["looks_like_generation"]
    merged = merge_load([read(drawn), read(fed, quantity="export")])
    assert_series(merged.demand, times, kwh(288))
    assert_series(merged.export, times, sunshine(times))
