import json
import re
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest
from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from recsize.services.example import example_spec
from recsize.services.schemes.cacer import REGIONAL_EUR_PER_MWH
from tests import specs
from tests.system.harness import PATIENCE_S, Serve, run_recsize

DROP = """(target, files) => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of Object.entries(files)) {
        dataTransfer.items.add(new File([text], name));
    }
    target.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
}"""
PASTE = """(target, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text", text);
    target.dispatchEvent(
        new ClipboardEvent("paste", {clipboardData, bubbles: true, cancelable: true})
    );
}"""
ENGLISH = re.compile(r"\b([Tt]he|is|are|was|of|and|not|[Gg]ive|[Ss]et)\b")


def member(page, number):
    return page.get_by_role("group", name=f"Member {number}", exact=True)


def fill(part, **values):
    for label, value in values.items():
        part.get_by_label(re.compile(f"^{label.replace('_', ' ')}")).first.fill(str(value))


def limit_analyses(page, *names):
    """The others would only add to a test's time."""
    others = page.locator("form > section > [data-others]")
    others.locator("summary").click()
    others.locator("textarea").fill(json.dumps({"analyses": names}))
    others.locator("summary").click()


def describe_community(page, latitude):
    fill(page, Latitude=latitude, Longitude=15)
    page.get_by_label("Region").select_option("Puglia")
    fill(member(page, 1), Name="<b>baker</b>", Free_roof=12, kWh_a_year=9000)
    fill(member(page, 2), Name="neighbour", kWh_a_year=2700)


def send(page):
    """The spec that the page posts."""
    with page.expect_request("**/v1/sizings") as sent:
        page.get_by_role("button", name="Size the community").click()
    return sent.value.post_data_json


def open_report(page):
    expect(page.get_by_text("The report is ready")).to_be_visible(timeout=1000 * PATIENCE_S)
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="Open the report").click()
    return opened.value


def test_the_example_is_sized_and_its_report_opens(page, serve):
    page.goto(serve.url)
    page.get_by_role("button", name="Load the example").click()
    expect(page.get_by_label("Name of the community")).to_have_value(example_spec()["name"])
    assert send(page) == example_spec()
    expect(open_report(page).locator("#decision h2")).to_contain_text("Together, buy")

    page.reload()
    page.locator("#language").select_option("it")
    page.locator("#reader").select_option("bakery")
    expect(open_report(page).locator("#decision h2")).to_contain_text("Acquista")


def pod(number):
    return f"IT001E{number:08}"


def meter_file(load_kwh, meter=None):
    head, *rows = specs.table(kWh=load_kwh).decode().splitlines()
    if meter:
        head, rows = f"POD,{head}", [f"{meter},{row}" for row in rows]
    return "\n".join([head, *rows])


def saved(page):
    with page.expect_download() as download:
        page.locator("#save").click()
    return json.loads(download.value.path().read_bytes())


def open_spec(page, spec):
    file = {"name": "a.json", "mimeType": "application/json", "buffer": json.dumps(spec).encode()}
    page.locator("#open").set_input_files(file)


@pytest.mark.parametrize("locale", ["it-IT"])
def test_a_whole_study_in_italian(page, serve):
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(serve.url)
    page.get_by_label("Comune", exact=True).fill("forli")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Latitudine")).to_have_value(re.compile("^44,2"))

    names = ["<img src=x onerror=alert(1)>", "Nicolò", "Forno", "Scuola"]
    rows = [
        f"{name}\t{pod(at)}\t{at + 2}.700\t{'20,5' * (at < 2)}" for at, name in enumerate(names)
    ]
    sheet = "\n".join(["Nome\tPOD\tConsumo annuo (kWh)\tTetto (m²)", *rows])
    page.get_by_role("group", name="Membro 1").get_by_label("Nome").evaluate(PASTE, sheet)
    expect(page.locator("#sheet-notes")).to_have_text("Membri aggiunti: 4. Aggiornati: 0.")

    loads = [specs.home_load(seed) for seed in range(3)]
    files = {
        f"Export_{pod(1).lower()}.csv": meter_file(loads[0]),
        "letture.csv": meter_file(loads[1], pod(2)),
        f"{pod(0)}.csv": meter_file(loads[2], pod(99)),  # the name and the content disagree
    }
    page.locator("#meters").evaluate(DROP, files)
    whose = page.get_by_label("Di chi è?")
    whose.focus()
    page.get_by_role("button", name="Dimensiona la comunità").click()
    expect(page.locator("#problem")).to_contain_text("non ha ancora un membro")
    whose.select_option("Scuola")
    page.get_by_role("button", name="Assegna").click()
    expect(page.get_by_label("Regione")).to_have_value("Emilia-Romagna")
    page.get_by_label("Incentivo alla condivisione").select_option("cacer")
    page.get_by_label("Prezzo zonale").select_option("flat")
    page.locator("[data-scope=zonal_price] [data-field=eur_per_kwh]").fill("0,11")

    page.get_by_text("Il preventivo dell'installatore").click()
    for kw, eur in (("1,5", "3000"), ("6", "8000")):
        page.get_by_role("button", name="Aggiungi una taglia").click()
        page.keyboard.type(kw)
        page.keyboard.press("Tab")
        page.keyboard.type(eur)
    host, owner = (page.get_by_role("group", name=f"Membro {number}") for number in (1, 3))
    for each in (host, owner):
        each.get_by_role("button", name="Dettagli").click()
    for each in (host, owner):
        each.get_by_text("Chi possiede e paga").click()
    host.get_by_label("Altro proprietario").focus()
    host.get_by_label("Altro proprietario").select_option("Forno")
    host.get_by_role("button", name="Aggiungi il proprietario").click()
    fill(host, Paga_ai_proprietari="0,2")
    fill(owner, Prestito="4,5", **{"Prestito: anni": 8})
    host.get_by_text("Preventivo e prezzo propri").click()
    fill(host, Pannelli=7)
    limit_analyses(page, "standalone", "outlook")

    page.reload()
    expect(page.get_by_label("Comune", exact=True)).to_have_value("Forlì (FC), Emilia-Romagna")
    baker = page.get_by_role("group", name="Membro 3")
    baker.get_by_role("button", name="Dettagli").click()
    expect(baker.get_by_role("listitem")).to_contain_text(re.compile("letture.csv.*ogni 60 min"))

    def run():
        with page.expect_response("**/v1/sizings") as sent:
            page.get_by_role("button", name="Dimensiona la comunità").click()
        expect(page.get_by_text("Il rapporto è pronto")).to_be_visible(timeout=1000 * PATIENCE_S)
        return serve.api.result(sent.value.json()["id"])

    written = saved(page)
    assert written["pv"] == {"price_list": [{"kw": 1.5, "eur": 3000}, {"kw": 6, "eur": 8000}]}
    assert written["members"][2]["loan"] == {"rate": 0.045, "years": 8}
    first = run()
    # Seven panels are 3.01 kW, on the quote's line, and the baker pays for them.
    outlays = [each["investment_eur"] for each in first["members"]]
    assert (outlays[0], outlays[2]) == pytest.approx((0, 3000 + 5000 * 1.51 / 4.5), abs=0.01)
    meanings = serve.api.get("/v1/warnings?lang=it").json()["items"]
    texts = {each["code"]: each["text"] for each in meanings}
    order = ["grave", "caution", "note"]
    warnings = sorted(first["warnings"], key=lambda warning: order.index(warning["severity"]))
    expect(page.locator("#warnings li")).to_contain_text(
        list(dict.fromkeys(texts[warning["code"]] for warning in warnings))
    )
    expect(page.locator("#warnings")).to_contain_text(re.compile(r"toglierebbe [\d.]+\s€"))
    expect(page.locator("#warnings")).to_contain_text("bollette")
    assert not ENGLISH.search(page.locator("#warnings").text_content())
    expect(page.locator("#workbook")).to_have_attribute("href", re.compile("lang=it$"))
    assert [each["id"] for each in first["members"]] == names
    demands = [each["demand_kwh"] for each in first["members"]]
    assert demands == pytest.approx([2700, *(load.sum() for load in loads)], rel=1e-3)
    with page.expect_download() as download:
        page.get_by_role("link", name="Scarica i rapporti di tutti i membri").click()
    with zipfile.ZipFile(download.value.path()) as archive:
        assert archive.namelist()[1:3] == ["2-Nicolò-report-it.html", "3-Forno-report-it.html"]

    studies = page.locator("#studies li")
    studies.first.get_by_role("button", name="Copia e modifica").click()
    expect(page.get_by_label("Nome della comunità")).to_have_value("Forlì (copia)")
    copy = saved(page)  # with no year, and no default that would now pass for a choice
    for part, original in zip(
        [copy, *copy["members"]], [written, *written["members"]], strict=True
    ):
        assert part.keys() == original.keys()
    assert copy["pv"] == written["pv"]
    page.get_by_text("Costi e limiti della comunità").click()
    page.get_by_label("Ogni anno (€)").fill("100")
    expect(page.locator("[data-scope='finance/objective']")).to_contain_text("Prudente")
    page.get_by_label("Obiettivo").select_option("npv")
    page.get_by_role("group", name="Membro 2").get_by_label("Tetto libero").fill("9")
    second = run()
    expect(studies.first).to_contain_text("Forlì (copia)")
    for study in (studies.first, studies.nth(1)):
        study.get_by_role("checkbox").check()
    page.get_by_role("button", name="Confronta").click()
    differences = page.locator("#comparison .assumption > *")
    expect(differences).to_have_text(
        [
            *("Obiettivo", "Prudente: il migliore se i prezzi scendono", "Il guadagno più alto"),
            *("Ogni anno (€)", "300", "100"),
            *("Tetto libero (m²)", "20,5", "9"),
        ]
    )
    loss = page.locator("#comparison tr", has_text="Probabilità di perdita").first.locator("td")
    chances = [result["community"]["outlook"]["chance_of_loss"] for result in (first, second)]
    for text, chance in zip(loss.all_text_contents(), chances, strict=True):
        assert text == ("< 1%" if chance < 0.01 else f"{chance:.0%}")
    payback = page.locator("#comparison tr", has_text="Rientro").first.locator("td").first
    years = {each["payback_year"] for each in first["members"] if each["investment_eur"]}
    assert {int(year) for year in re.findall(r"\d+", payback.text_content())} == years - {None}
    gain = page.locator("#comparison tbody", has_text=names[0]).locator("tr", has_text="Guadagno")
    shown = [int(re.sub(r"[^\d-]", "", text)) for text in gain.locator("td").all_text_contents()]
    assert shown == [round(result["members"][0]["npv_eur"]) for result in (first, second)]

    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("main img").count() == 0
    labels = page.locator("label, legend, option").all_text_contents()
    assert [text for text in labels if re.search(r"[a-z]_[a-z]", text) and "POD" not in text] == []


def test_fields_show_the_defaults_that_apply_and_owners_follow_a_new_name(page, serve):
    page.goto(serve.url)
    describe_community(page, latitude=41)
    host = member(page, 1)
    host.get_by_role("button", name="Details").click()
    deduction, price = host.get_by_label("Tax deduction"), host.locator("[data-price] .default")
    expect(deduction).to_have_attribute("placeholder", "36")
    expect(price).to_contain_text("0.26 €/kWh")
    expect(host.locator("price-list")).to_contain_text("6 kW: €9,300")
    host.get_by_label("Kind").select_option("business")
    expect(deduction).to_have_attribute("placeholder", "0")
    expect(price).to_contain_text("0.23 €/kWh")

    host.get_by_text("Who owns and pays").click()
    for name, share in (("neighbour", "70"), ("<b>baker</b>", "30")):
        host.get_by_label("Another owner").focus()
        host.get_by_label("Another owner").select_option(name)
        host.get_by_role("button", name="Add this owner").click()
        host.get_by_label(f"Share of {name}").fill(share)
    fill(member(page, 2), Name="12")
    page.keyboard.press("Tab")
    assert saved(page)["members"][0]["ownership"] == {"owners": {"12": 0.7, "<b>baker</b>": 0.3}}

    page.get_by_text("Outside Italy").click()
    fill(page, Country="ES")
    page.keyboard.press("Tab")
    expect(price).to_contain_text("0.195 / 0.165 / 0.125 €/kWh")
    assert "preset" not in saved(page)


def test_a_spec_keeps_what_the_form_does_not_show_and_is_not_replaced_unasked(page, serve):
    spec = specs.round_spec(
        specs.steady("a", tariff={"buy": specs.flat(0.2)}, tax_deduction_share=0.07),
        {"id": "b", "load": {"kind": "bills", "monthly_kwh": [1.234] * 12}},
        allocation={"kind": "fixed", "weights": {"a": 1, "b": 2}},
        step_minutes=15,
        incentive={"kind": "shared_supply", "fee": specs.flat(0.05)},
    )
    page.goto(serve.url)
    open_spec(page, spec)
    member(page, 1).get_by_role("button", name="Details").click()
    expect(page.get_by_label("Tax deduction")).to_have_value("7")
    page.get_by_label("Tax deduction").fill("36,5")
    spec["members"][0]["tax_deduction_share"] = 0.365
    member(page, 2).get_by_role("button", name="Details").click()
    for label, other, own in (("Use known from", "file", "bills"), ("Totals by", "Year", "Month")):
        member(page, 2).get_by_label(label).select_option(other)
        member(page, 2).get_by_label(label).select_option(own)
    member(page, 2).get_by_text("All other settings").click()
    member(page, 2).get_by_label("Any other fields").fill('{"max_payback_years": 9}')
    spec["members"][1]["max_payback_years"] = 9
    member(page, 1).get_by_role("button", name="Remove").click()
    page.get_by_role("button", name="Undo the removal").click()

    with page.expect_event("dialog") as asked:
        page.once("dialog", lambda dialog: dialog.dismiss())
        page.get_by_role("button", name="Load the example").click()
    assert asked.value.message.startswith("This replaces what is in the form.")
    page.reload()
    assert saved(page) == spec
    open_spec(page, ["members"])
    expect(page.locator("#draft-problem")).to_contain_text("a.json is not a saved study")


def test_five_hundred_members_by_keyboard(page, serve, refusals):
    refusals.add(422)
    page.goto(serve.url)
    fill(page, Latitude=41, Longitude=15)
    page.get_by_label("Region").select_option("Puglia")
    box = page.get_by_label("Paste rows")
    box.evaluate(PASTE, "Name;kWh\nfirst;lots")
    expect(page.locator("#sheet-notes")).to_contain_text('Row 2, column "kWh"')
    box.evaluate(PASTE, "Name;kWh\n" + "".join(f"home {at};2700\n" for at in range(1, 501)))
    expect(page.locator("#pager")).to_contain_text("Page 1 of 20, 500 members")
    assert page.locator(".member").count() == 25

    page.get_by_label("Find by name or POD").focus()
    page.keyboard.type("home 437")
    for _ in ("Previous", "Next", "Name", "POD", "Kind", "kWh", "roof"):
        page.keyboard.press("Tab")
    page.keyboard.type("-3")
    page.get_by_label("Find by name or POD").fill("")
    assert send(page)["members"][436]["roof_area_m2"] == -3
    expect(member(page, 437).get_by_label("Free roof")).to_be_focused()

    box.evaluate(PASTE, "Name;Roof\nhome 437;30")
    expect(page.locator("#sheet-notes")).to_contain_text("Members added: 0. Updated: 1.")
    load = {"kind": "bills", "annual_kwh": 2700}
    assert saved(page)["members"][436] == {"id": "home 437", "load": load, "roof_area_m2": 30}


def test_every_text_is_in_both_languages_and_every_town_has_a_region(page, serve):
    page.goto(serve.url)
    texts = page.evaluate("import('./assets/texts.js').then((module) => module.TEXTS)")
    for key, (english, italian) in texts.items():
        assert set(re.findall(r"{\w+}", english)) == set(re.findall(r"{\w+}", italian)), key
    regions = serve.api.get("/assets/towns.json").json()["regions"]
    assert regions.keys() == REGIONAL_EUR_PER_MWH.keys()

    page.get_by_label("Italian town").fill("Samone")  # there are two, so Enter only offers them
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Samone (TO), Piemonte")).to_be_focused()
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Longitude")).to_have_value(re.compile(r"^11\.5"))
    page.get_by_role("button", name="Italiano").click()
    expect(page.locator("h1")).to_have_text("Dimensiona una comunità energetica")


def test_errors_stand_beside_their_fields(page, serve, refusals):
    refusals.add(422)
    page.goto(serve.url)
    describe_community(page, latitude="41,4")
    use = member(page, 2).get_by_label("kWh a year")
    use.fill("2.700")
    page.get_by_role("button", name="Size the community").click()
    expect(use).to_have_accessible_description("2.700 can be read two ways: write 2700 or 2.7.")
    expect(use).to_be_focused()

    use.fill("2700")
    page.get_by_role("button", name="Add a member").click()
    fill(member(page, 3), Name="third", Free_roof=-5, kWh_a_year=1000)
    member(page, 1).get_by_role("button", name="Remove").click()
    page.get_by_label("Electricity bought").select_option("flat")
    price = page.locator("[data-scope='tariff/buy'] [data-field=eur_per_kwh]")
    price.fill("280")
    page.get_by_text("All other settings").click()
    others = page.get_by_label("Any other fields of the spec")
    others.fill('{"finance": {"buy_price_escalation": 4}}')
    assert send(page)["site"] == {"latitude": 41.4, "longitude": 15, "region": "Puglia"}
    expect(member(page, 2).get_by_label("Free roof")).to_have_attribute("aria-invalid", "true")
    expect(page.locator("[aria-invalid]")).to_have_count(3)
    expect(price).to_have_accessible_description(re.compile("write 0.28"))
    expect(others).to_have_accessible_description(re.compile("^finance/buy_price_escalation: "))


@pytest.mark.parametrize("locale", ["it-IT"])
def test_the_services_faults_are_in_italian_with_their_figures(page, serve, refusals):
    refusals.add(422)
    bills = {"kind": "bills", "annual_kwh": 2700}
    members = [
        {"id": 'the. "of"', "load": bills, "roof_area_m2": -5, "grant_share": 1.5},
        {"id": 'the. "of"', "loan": {"rate": 0.04, "years": 40}, "load": bills},
        {"id": "c", "load": bills, "roof_area_m2": 30, "ownership": {"owners": {"c": 0.7}}},
    ]
    quote = [{"kw": 3.5, "eur": 12500.5}, {"kw": 6, "eur": 1500}]
    page.goto(serve.url)
    open_spec(
        page,
        specs.round_spec(*members, tariff={"buy": specs.flat(280)})
        | {"weather": specs.MONTHLY_WEATHER, "pv": {"price_list": quote}},
    )
    page.get_by_role("button", name="Dimensiona la comunità").click()
    expect(page.locator(".fault")).to_have_count(7)
    assert set(page.locator(".fault").all_text_contents()) == {
        "Il minimo è 0.",
        "Il massimo è 100%.",
        'Anche un altro membro si chiama "the. \\"of\\"". Dai a ogni membro un nome diverso.',
        "La fine del prestito va oltre gli anni considerati: indica al massimo 10, o aumentali.",
        "Le quote sommano al 70%: devono fare 100%. Se anche chi ospita l'impianto ne possiede una "
        "parte, aggiungilo.",
        "I prezzi sono in €/kWh, al massimo 10: per 280 €/MWh scrivi 0,28.",
        "Nel listino 6 kW costano meno di 3,5 kW. Indica il prezzo dell'intero impianto, non "
        "quello di un kW: almeno 12.500,5 €.",
    }

    third = page.get_by_role("group", name="Membro 3")
    hours = "".join(f"02/01/2025 {hour:02}:00;0,{hour % 7 + 1}\n" for hour in range(24))
    files = {"a.csv": f"data;valore\n{hours}", "b.csv": f"data;kWh\n{hours}".replace("02/", "22/")}
    third.evaluate(DROP, files)
    notes = third.locator("file-box li").filter(has_text=".csv")
    expect(notes).to_contain_text(["Scegli", "letti come Europe/Rome"])
    assert not ENGLISH.search(" ".join(notes.all_text_contents()))


def test_dropped_meter_files_become_a_members_load(page, serve, refusals):
    refusals.add(422)
    page.goto(serve.url)
    describe_community(page, latitude=41.5)
    limit_analyses(page)
    load_kwh, neighbour = specs.home_load(1), member(page, 2)
    billed_kwh = round(load_kwh.sum()) + 1
    fill(neighbour, kWh_a_year=billed_kwh)
    files = {
        "<i>winter</i>.csv": specs.table(kWh=load_kwh[:2000]).decode(),
        "no-unit.csv": specs.table("2025-03-25T07:00", value=1000 * load_kwh[2000:]).decode(),
    }
    neighbour.evaluate(DROP, files)
    winter, rest = (neighbour.get_by_role("listitem").filter(has_text=name) for name in files)
    expect(winter).to_contain_text(f"{load_kwh[:2000].sum():,.0f} kWh")
    expect(rest.locator(".error")).to_contain_text("unit")
    page.get_by_role("button", name="Size the community").click()
    expect(neighbour).to_contain_text("Settle or remove the refused files.")

    neighbour.get_by_label("Unit").select_option("Wh")
    expect(rest).to_contain_text(f"{load_kwh[2000:].sum():,.0f} kWh")
    load = send(page)["members"][1]["load"]
    assert (len(load["file_ids"]), load["annual_kwh"]) == (2, billed_kwh)
    row = open_report(page).locator("#members tr", has_text="neighbour")
    expect(row.locator("td").last).to_have_text("100%")
    result = serve.api.result(page.url.partition("=")[2])
    assert result["members"][1]["demand_kwh"] == pytest.approx(load_kwh.sum())


def test_an_assumption_about_a_file_can_be_corrected_and_the_file_removed(page, serve):
    page.goto(serve.url)
    baker = member(page, 1)
    baker.get_by_role("button", name="Details").click()
    baker.get_by_label("Use known from").select_option("file")
    content = specs.table("2025-01-02T00:00", kWh=specs.home_load(1)[:100])
    with page.expect_response("**/v1/files?*") as first:
        file = {"name": "meter.csv", "mimeType": "text/csv", "buffer": content}
        baker.get_by_label("choose files").set_input_files(file)
    with page.expect_response("**/v1/files?stamp=end") as second:
        baker.get_by_label("Stamp").select_option("end")
    assert second.value.json()["columns"][0]["start"].startswith("2025-01-01T23:00")
    expect(baker.get_by_role("listitem")).to_contain_text("every 60 min")
    with page.expect_response(f"**/v1/files/{second.value.json()['id']}"):
        baker.get_by_role("listitem").get_by_role("button", name="Remove").click()
    for upload in (first, second):
        assert serve.api.get(f"/v1/files/{upload.value.json()['id']}").status_code == 404


def test_a_running_job_shows_its_stage_and_can_be_cancelled_on_a_phone(page, serve, mock_server):
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(serve.url)
    describe_community(page, latitude=43.21)
    member(page, 1).get_by_role("button", name="Details").click()
    member(page, 1).get_by_label("Totals by").select_option("monthly_band_kwh")
    for band, kwh in (("F1", "300"), ("F2", "200"), ("F3", "100,5")):
        member(page, 1).get_by_role("group", name=band).evaluate(PASTE, "\t".join([kwh] * 12))
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    with mock_server.holding():
        months = send(page)["members"][0]["load"]["monthly_band_kwh"]
        assert months == [{"f1": 300, "f2": 200, "f3": 100.5}] * 12
        expect(page.get_by_role("status")).to_contain_text("Laying out", timeout=1000 * PATIENCE_S)
        expect(page.get_by_role("progressbar")).to_be_visible()
        page.get_by_role("button", name="Cancel").click()
        expect(page.locator("#problem")).to_have_text("The sizing was cancelled.")


class _Refusing(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_error(400)


@pytest.fixture
def serve_without_pvgis(tmp_path):
    with HTTPServer(("127.0.0.1", 0), _Refusing) as pvgis:
        Thread(target=pvgis.serve_forever, args=(0.05,), daemon=True).start()
        url = f"http://127.0.0.1:{pvgis.server_port}"
        with Serve(tmp_path / "data", "--workers", 1, pvgis_url=url) as service:
            yield service
        pvgis.shutdown()


def test_it_asks_for_a_key_and_for_weather_when_they_are_needed(
    page, serve_without_pvgis, refusals
):
    refusals.add(401)
    key = run_recsize("keys", "create", "--data-dir", serve_without_pvgis.data_dir).stdout.strip()
    page.goto(serve_without_pvgis.url)
    page.get_by_label("API key").fill("wrong")
    page.keyboard.press("Enter")
    expect(page.get_by_text("That key was refused.")).to_be_visible()
    page.get_by_label("API key").fill(f" {key} ")
    page.keyboard.press("Enter")

    describe_community(page, latitude=41.37)
    limit_analyses(page)
    fill(page, Name_of_the_community="Città <1>")
    send(page)
    weather = page.locator("[data-scope=weather]")
    expect(weather).to_contain_text("PVGIS gave no weather", timeout=1000 * PATIENCE_S)
    page.get_by_label("Sunshine").select_option("monthly")
    for name, field in (("Sunlight", "irradiation_kwh_m2"), ("temperature", "temperature_c")):
        column = "\r\n".join(map(str, specs.MONTHLY_WEATHER[field]))
        weather.get_by_role("group", name=name).evaluate(PASTE, column)
    assert send(page)["weather"] == specs.MONTHLY_WEATHER

    report = open_report(page)
    expect(report.locator("h1")).to_have_text("Città <1>")
    expect(report.locator(".tiles")).to_have_css("display", "grid")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the workbook").click()
    assert download.value.suggested_filename == "Citta-1-sizing.xlsx"
    with download.value.path().open("rb") as file:
        sizes = CalamineWorkbook.from_filelike(file).get_sheet_by_name("Sizes").to_python()
    assert [row[0] for row in sizes[2:]] == ["<b>baker</b>", "neighbour"]


def test_the_docs_render_the_api_and_call_it_with_no_internet(page, serve):
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    page.goto(f"{serve.url}/docs")
    expect(page.get_by_text("OAS 3.1")).to_be_visible()
    expect(page.locator(".opblock", has_text="get_report")).to_be_visible()

    health = page.locator(".opblock", has_text="/healthz")
    health.get_by_text("/healthz").click()
    health.get_by_role("button", name="Try it out").click()
    health.get_by_role("button", name="Execute").click()
    expect(health.locator(".live-responses-table .response .response-col_status")).to_have_text(
        "200"
    )
    assert all(url.startswith(serve.url) for url in requested)


def test_only_the_pages_own_files_are_served(serve):
    assert serve.api.get("/assets/start.js").headers["content-type"].startswith("text/javascript")
    assert serve.api.get("/assets/routes.py").status_code == 404
