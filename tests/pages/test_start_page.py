import re
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest
from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from recsize.services.example import example_spec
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
    target.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true}));
}"""


def member(page, number):
    return page.get_by_role("group", name=f"Member {number}")


def fill(part, **values):
    for label, value in values.items():
        part.get_by_label(label.replace("_", " ")).first.fill(str(value))


def describe_community(page, latitude):
    fill(page, Latitude=latitude, Longitude=15)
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
    sent, example = send(page), example_spec()
    for each in example["members"]:
        each.setdefault("type", "household")
        each["load"].setdefault("profile", "household")
    assert sent == example
    expect(open_report(page).locator("#decision h2")).to_contain_text("Together, buy")

    page.reload()
    page.get_by_label("Language").select_option("it")
    page.locator("#reader").select_option("bakery")
    expect(open_report(page).locator("#decision h2")).to_contain_text("Acquista")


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
    page.get_by_text("Costs and other settings").click()
    others = page.get_by_label("Any other fields of the spec")
    others.fill('{"finance": {"discount_rate": 4}}')
    assert send(page)["site"] == {"latitude": 41.4, "longitude": 15}
    expect(member(page, 2).get_by_label("Free roof")).to_have_attribute("aria-invalid", "true")
    expect(page.locator("[aria-invalid]")).to_have_count(3)
    expect(price).to_have_accessible_description(re.compile("write 0.28"))
    expect(others).to_have_accessible_description(re.compile("^finance/discount_rate: "))


def test_dropped_meter_files_become_a_members_load(page, serve, refusals):
    refusals.add(422)
    page.goto(serve.url)
    describe_community(page, latitude=41.5)
    load_kwh, neighbour = specs.home_load(1), member(page, 2)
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
    assert len(send(page)["members"][1]["load"]["file_ids"]) == 2
    row = open_report(page).locator("#members tr", has_text="neighbour")
    expect(row.locator("td").last).to_have_text("100%")
    result = serve.api.result(page.url.partition("#")[2])
    assert result["members"][1]["demand_kwh"] == pytest.approx(load_kwh.sum())


def test_an_assumption_about_a_file_can_be_corrected_and_the_file_removed(page, serve):
    page.goto(serve.url)
    baker = member(page, 1)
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
    member(page, 1).get_by_label("Totals by").select_option("monthly_band_kwh")
    for band, kwh in (("F1", "300"), ("F2", "200"), ("F3", "100,5")):
        member(page, 1).get_by_role("group", name=band).evaluate(PASTE, "\t".join([kwh] * 12))
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    with mock_server.holding():
        months = send(page)["members"][0]["load"]["monthly_band_kwh"]
        assert months == [{"f1": 300, "f2": 200, "f3": 100.5}] * 12
        expect(page.get_by_role("status")).to_have_text("profiles", timeout=1000 * PATIENCE_S)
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
