import pytest

from tests.readers.samples import assert_reads, codes, csv, kwh, read, refusal, starts

TIMES = starts(days=1)
VALUES = kwh(24)


def table(*headers):
    return csv({"start": TIMES, **dict.fromkeys(headers, VALUES)}, ";")


@pytest.mark.parametrize(
    ("header", "quantity", "factor"),
    [
        ("consumptionKWh", "demand", 1),
        ("Consumo K Wh", "demand", 1),
        ("VERBRAUCH [WH]", "demand", 0.001),
        ("Potenza W media", "demand", 0.001),
        ("House C kWh", "demand", 1),
        ("Energia immessa (kWh)", "export", 1),
        ("A- kWh", "export", 1),
        ("Feed-in kW", "export", 1),
        ("pv_kwh", "generation", 1),
        ("price_eur_per_kwh", "price", 1),
        ("Export price [€/MWh]", "price", 0.001),
        ("Prezzo c€/kWh", "price", 0.01),
        ("kwh_per_kwp", "yield", 1),
        ("GHI (W/m²)", "irradiance", 1),
        ("T (°C)", "temperature", 1),
    ],
)
def test_a_header_gives_quantity_and_unit(header, quantity, factor):
    assert assert_reads(table(header), TIMES, VALUES * factor).columns[0].quantity == quantity


@pytest.mark.parametrize("header", ["value", "consumo", "price", "house", "price GBP/MWh"])
def test_an_unknown_unit_is_asked_for(header):
    assert "`unit`" in refusal(table(header))


@pytest.mark.parametrize(("unit", "factor"), [("wh", 0.001), ("€/MWh", 0.001), ("eur_per_kwh", 1)])
def test_the_parameter_gives_the_unit(unit, factor):
    assert_reads(table("value"), TIMES, VALUES * factor, unit=unit)


def test_the_parameter_may_not_contradict_the_header():
    assert "is in kW." in refusal(table("load kW"), unit="kWh")


def test_a_unit_may_stand_in_the_title_a_row_of_its_own_a_column_or_the_cells():
    plain, expected = table("value"), VALUES / 1000
    assert codes(assert_reads("Readings in Wh\n\n" + plain, TIMES, expected)) == ["unit_assumed"]
    assert_reads(plain.replace("value\n", "value\n;[Wh]\n"), TIMES, expected)
    assert_reads(csv({"start": TIMES, "value": VALUES, "unit": ["Wh"] * 24}), TIMES, expected)
    assert_reads(csv({"start": TIMES, "value": [f"{each} Wh" for each in VALUES]}), TIMES, expected)


@pytest.mark.parametrize(
    "title", ["Potenza impegnata: 3 kW", "Power;4,5;kW", "Potenza disponibile (kW)"]
)
def test_the_contracted_power_in_a_title_is_not_the_unit(title):
    assert "`unit`" in refusal(f"{title}\n{table('value')}")


def test_a_cell_in_another_unit_is_named():
    cells = [*(f"{each} kWh" for each in VALUES[:23]), "900 Wh"]
    assert refusal(csv({"start": TIMES, "value": cells})).startswith('Line 25: "900 Wh"')


def test_other_columns_are_left_out_and_named():
    parsed = assert_reads(table("reactive kvarh", "load kWh", "cost (€)", "max kW"), TIMES, VALUES)
    assert '"reactive kvarh", "cost (€)" and "max kW"' in parsed.warnings[0].detail


def test_a_price_with_a_unit_does_not_hide_a_load_without_one():
    assert "`unit`" in refusal(table("price €/kWh", "load"))
    parsed = read(table("price €/kWh", "load"), unit="kWh")
    assert [column.quantity for column in parsed.columns] == ["price", "demand"]


@pytest.mark.parametrize("header", ["start,kWh", "start,kWh,"])
def test_decimal_commas_between_commas_are_refused(header):
    rows = csv({"start": TIMES, "kWh": VALUES}).replace(".", ",").replace("start,kWh", header)
    assert "decimal comma" in refusal(rows)


@pytest.mark.parametrize(
    ("quantity", "headers"),
    [
        ("demand", "Restnetzbezug, 1-1:1.9.0 P.01, +A, GridImport, Water heater, Levering"),
        ("export", "Netzeinspeisung, 2.8.0, 1-0:22.8.0*255, -A, EnergyReturned, Teruggeleverd"),
        ("export", "CONSUMO_ATTIVA_IMMESSA, Énergie injectée, Injeção na rede, Energía vertida"),
        ("export", "Energia uscente, Energía saliente, Énergie refoulée, Netinjectie, Teruggave"),
        ("export", "GRIDEXPORT, Reverse active energy, a_total_act_ret_energy, Outflow"),
        ("demand", "Energía entrante, Wärmepumpe, Warmtepomp, Heat pump energy"),
        ("generation", "Stromproduktion, Rendimiento"),
        ("generation", "PVProduction, Gesamterzeugung, Energia prodotta, Energía generada"),
        ("generation", "Produção, Énergie produite, Opgewekt, Inverter 1, Tagesertrag"),
    ],
)
def test_directions_in_seven_languages_and_in_codes(quantity, headers):
    for header in headers.split(", "):
        assert read(table(f"{header} (kWh)")).columns[0].quantity == quantity, header


def test_delivery_is_export_only_beside_its_opposite():
    parsed = read(table("Bezug kWh", "Lieferung kWh"))
    assert [column.quantity for column in parsed.columns] == ["demand", "export"]


@pytest.mark.parametrize(
    ("title", "quantity"),
    [
        ("Energierichtung: Einspeisung", "export"),
        ("OBIS;1-1:2.9.0 P.01", "export"),
        ("Total export;120;kWh", "demand"),
        (";Export of June", "demand"),
    ],
)
def test_a_title_may_say_the_direction(title, quantity):
    assert read(f"{title}\n{table('kWh')}").columns[0].quantity == quantity


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Impianto", [87654321] * 24),
        ("Kundennr", [1234] * 24),
        ("Geschätzt", [0, 1] * 12),
        ("Record", range(24)),
        ("Spitze", VALUES),
        ("Peak demand (kW)", VALUES),
        ("Gasverbrauch (kWh)", VALUES),
        ("Verbruik (m³)", VALUES),
        ("Acqua", VALUES),
        ("Wärme (kWh)", VALUES),
        ("Energia termica (kWh)", VALUES),
        ("Maxímetro (kW)", VALUES),
    ],
)
@pytest.mark.parametrize("unit_by", ["parameter", "column"])
def test_what_is_not_electricity_is_left_out_and_named(header, cells, unit_by):
    columns = {"start": TIMES, header: cells, "value": VALUES}
    if unit_by == "column":
        columns["unit"] = ["kWh"] * 24
    parsed = assert_reads(csv(columns, ";"), TIMES, VALUES, unit="kWh")
    assert header[:8] in parsed.warnings[0].detail


@pytest.mark.parametrize(
    "content",
    [
        table("Total gas used"),
        "Energieart;Gas\n" + table("kWh"),
        csv({"start": TIMES, "type": ["Gas"] * 24, "kWh": VALUES}),
    ],
    ids=["header", "title", "rows"],
)
def test_a_file_of_gas_is_refused(content):
    assert "no electricity" in refusal(content, unit="kWh")


def test_members_may_have_the_names_of_other_things():
    names = ["Max", "Waterloo", "Mini Market", "House no 3"]
    assert [column.name for column in read(table(*names), unit="kWh").columns] == names
