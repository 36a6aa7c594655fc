import io
import random
from importlib.resources import files

import openpyxl
import pytest

from recsize.services.errors import RecsizeError
from recsize.services.member_table.read import read_members
from recsize.services.member_table.remarks import _TEXTS

ASSETS = files("recsize.api.pages") / "assets"
MONTHS = "gen;feb;mar;apr;mag;giu;lug;ago;set;ott;nov;dic"


def read(content, **options):
    table = read_members(content.encode() if isinstance(content, str) else content, **options)
    members = [member.model_dump(exclude_unset=True) for member in table.members]
    return members, {warning.code: warning.detail for warning in table.warnings}


def faults(content, **options):
    with pytest.raises(RecsizeError) as refused:
        read(content, **options)
    return [fault.detail for fault in refused.value.faults]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def bills(annual_kwh, **more):
    return {"kind": "bills", "annual_kwh": annual_kwh, **more}


def test_an_italian_table_with_a_title_a_total_and_a_column_of_its_own():
    members, warnings = read(
        "Soci della CER 2026\n\n"
        "TETTO (m²);Cognome;Nome;POD;Consumo annuo (kWh);Telefono\n"
        "30,5;Rossi;Anna;IT001E00000001;2.700;0881 1\n"
        ";Bianchi;Nicolò;;18.000;\n"
        "30,5;;Totale;;20.700;\n"
    )
    assert members == [
        {
            "id": "Anna Rossi",
            "meter_id": "IT001E00000001",
            "load": bills(2700),
            "roof_area_m2": 30.5,
        },
        {"id": "Nicolò Bianchi", "load": bills(18000)},
    ]
    assert list(warnings) == ["columns_ignored", "rows_ignored"]
    assert '"Telefono"' in warnings["columns_ignored"]


@pytest.mark.parametrize("lang", ["en", "it"])
def test_the_templates(lang):
    members, warnings = read((ASSETS / f"members-{lang}.csv").read_bytes())
    assert warnings == {}
    assert [member["azimuth_deg"] for member in members] == [180, 225, 180]
    assert members[0]["budget_eur"] == 8000
    assert members[2] | {"id": ""} == {
        "id": "",
        "meter_id": "IT001E00000003",
        "type": "public_body",
        "load": bills(24000, profile="school"),
        "roof_area_m2": 150,
        "tilt_deg": 10,
        "azimuth_deg": 180,
        "existing_plant": {"kind": "pv", "kw": 6},
    }


def test_units_in_headings_and_cells():
    members, _ = read(
        "Name\tUse (MWh)\tRoof\tTilt\tFacing\tBudget\tTax deduction\tGrant (%)\n"
        "a\t2.7\t30 m²\t25°\tNE\t€ 5,000\t50%\t40\n"
        "b\t3100 kWh\t12\t0\t200\t6000 €\t0.36\t0\n"
    )
    fields = "roof_area_m2", "tilt_deg", "azimuth_deg", "budget_eur", "tax_deduction_share"
    assert [[each["load"]["annual_kwh"], *map(each.get, fields)] for each in members] == [
        [2700, 30, 25, 45, 5000, 0.5],
        [3100, 12, 0, 200, 6000, 0.36],
    ]
    assert members[0]["grant_share"] == 0.4


def test_units_in_a_row_of_their_own():
    members, _ = read("Nome;Consumo;Tetto\n-;[MWh];m²\na;2,7;30\n")
    assert members == [{"id": "a", "load": bills(2700), "roof_area_m2": 30}]


def test_a_table_with_no_digit():
    members, _ = read("Nome;Tipo\nComune di Roseto;ente pubblico")
    assert members == [{"id": "Comune di Roseto", "type": "public_body"}]


def test_months_bands_and_no_consumption():
    members, warnings = read(
        f"Nome;Tipo;{MONTHS};Consumo F1;F2;F3\n"
        f"a;negozio;{';'.join(map(str, range(101, 113)))};;;\n"
        f"b;impresa{';' * 13}1000;700;900\n"
        f"c;comune{';' * 15}\n"
    )
    monthly = {"kind": "bills", "profile": "shop", "monthly_kwh": list(range(101, 113))}
    assert members == [
        {"id": "a", "type": "business", "load": monthly},
        {"id": "b", "type": "business", "load": bills(2600)},
        {"id": "c", "type": "public_body"},
    ]
    assert list(warnings) == ["type_assumed", "bands_added", "profile_assumed", "no_consumption"]


def test_a_number_with_two_readings():
    members, warnings = read("Name;kWh;Roof\na;2.700;41.5\n")
    assert (members[0]["load"], members[0]["roof_area_m2"]) == (bills(2700), 41.5)
    assert '"2.700" = 2700' in warnings["decimal_assumed"]

    either = "Name;kWh\na;3000\nb;250.000\n"
    assert faults(either)[0].startswith('Row 3, column "kWh": "250.000" could have a decimal')
    assert read(either, decimal="comma")[0][1]["load"] == bills(250_000)
    assert read(either, decimal="point")[0][1]["load"] == bills(250)
    assert read(f"{either}c;900,5\n")[0][1]["load"] == bills(250_000)


def test_every_fault_names_its_row_and_column():
    found = faults(
        "Name,POD,Type,kWh,Roof,Panels\n"
        "a,IT1,,lots,10,\n"
        "a,it1,castle,100,-5,\n"
        "\n"
        ",,,100,10 kW,\n"
        "d,5.41449E+17,,2 kW,,2.5\n"
    )
    places = {2: "kWh", 3: "Name POD Roof Type", 5: "Name Roof", 6: "POD Panels kWh"}
    assert [detail.partition(":")[0] for detail in found] == [
        f'Row {row}, column "{column}"'
        for row, columns in places.items()
        for column in columns.split()
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Rossi;2700;30\nBianchi;3100;20\n", "No row names the columns"),
        ("Name;kWh;Roof (m2)\n", "no member follows"),
        ("Name;kWh;Consumption\na;1;2\n", 'Row 1, column "Consumption": this means the same'),
        ("Name,kWh\na,2,700\n", 'Row 2, column 3: "700" has no heading'),
        (f"Name;{MONTHS}\na;1;2;;4;5;6;7;8;9;10;11;12\n", 'column "mar": this is empty'),
        (f"Name;kWh;{MONTHS}\na;2000{';100' * 12}\n", "which is 1200 kWh"),
        (workbook(a=[["Name", "kWh"], ["x", 1]], b=[["Nome", "mq"], ["y", 2]]), '"a", "b" each'),
    ],
    ids=lambda each: each[:20] if isinstance(each, str) else "xlsx",
)
def test_refusals(content, message):
    assert message in faults(content)[0]


def test_faults_in_italian():
    assert faults("Nome;kWh\na;x1\n", lang="it")[0].startswith('Riga 2, colonna "kWh": "x1" non è')
    assert all(text.keys() == {"en", "it"} for text in _TEXTS.values())


def test_a_workbook_keeps_three_decimals_and_its_other_sheets_are_left():
    rows = [[None, "Member", "Annual kWh"], [None, "a", 2700], [None, "b", 250.125]]
    members, _ = read(workbook(notes=[["Read me"]], members=rows))
    assert members == [{"id": "a", "load": bills(2700)}, {"id": "b", "load": bills(250.125)}]


def test_the_limit_of_members():
    def table(count):
        return "Name;kWh\n" + "".join(f"m{index};2700\n" for index in range(count))

    assert len(read(table(5000))[0]) == 5000
    with pytest.raises(RecsizeError, match="may hold 5000 members"):
        read(table(5001))


@pytest.mark.parametrize("seed", range(20))
def test_any_order_case_separator_and_encoding(seed):
    rng = random.Random(seed)
    kwh, roofs = [rng.randint(800, 90_000) for _ in range(6)], [rng.randint(40, 900) / 4] * 6
    marks = str.maketrans(".,", rng.choice([".,", ",."]))
    columns = [
        ["Nome", *(f"Niccolò {index}" for index in range(6))],
        ["Consumo annuo (kWh)", *(f"{value:,}".translate(marks) for value in kwh)],
        ["Tetto (m²)", *(f"{value:g}".translate(marks) for value in roofs)],
    ]
    rng.shuffle(columns)
    head, *rows = (";\t"[seed % 2].join(row) for row in zip(*columns, strict=True))
    text = "\r\n".join([rng.choice([str.upper, str.lower])(head), *rows])
    members, _ = read(text.encode(rng.choice(["utf-8-sig", "utf-16", "cp1252"])))
    assert members == [
        {"id": f"Niccolò {index}", "load": bills(kwh[index]), "roof_area_m2": roofs[index]}
        for index in range(6)
    ]
