"""The routes of the report and the workbook."""

import io
import zipfile

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

from tests import specs
from tests.system.mock_server import pvgis_spec

NAME = 'Città\r\nX-Extra: "1"; ../東京'


@pytest.fixture(scope="module")
def job(serve):
    members = specs.steady("the/baker?", panels=2), specs.steady("neighbour", 4)
    job_id = serve.api.submit(specs.round_spec(*members, name=NAME, analyses=["standalone"]))
    serve.api.result(job_id)
    return f"/v1/sizings/{job_id}"


def test_a_members_report_is_its_own_and_may_load_nothing(serve, job):
    answer = serve.api.get(f"{job}/report", params={"lang": "it", "member_id": "the/baker?"})
    assert answer.headers["content-type"] == "text/html; charset=utf-8"
    assert answer.headers["content-security-policy"].startswith("default-src 'none'; style-src")
    assert 'inline; filename="the-baker-report-it.html"' in answer.headers["content-disposition"]
    assert "3.402\N{NO-BREAK SPACE}€" in answer.text
    assert "neighbour" not in answer.text


def test_the_workbook_downloads_under_a_safe_name(serve, job):
    answer = serve.api.get(f"{job}/workbook")
    assert answer.headers["content-disposition"] == (
        'attachment; filename="Citta-X-Extra-1-sizing.xlsx"; '
        "filename*=UTF-8''Citt%C3%A0-X-Extra-1-%E6%9D%B1%E4%BA%AC-sizing.xlsx"
    )
    assert "Cash flows" in CalamineWorkbook.from_filelike(io.BytesIO(answer.content)).sheet_names


def test_what_is_not_there_is_a_problem(serve, job):
    unknown = serve.api.get(f"{job}/report", params={"member_id": "nobody"})
    assert (unknown.status_code, unknown.json()["code"]) == (404, "member_not_found")
    assert serve.api.get(f"{job}/report", params={"lang": "fr"}).status_code == 422
    assert serve.api.get("/v1/sizings/none/workbook").status_code == 404


def test_an_unfinished_job_has_none(serve, mock_server):
    with mock_server.holding():
        job = f"/v1/sizings/{serve.api.submit(pvgis_spec())}"
        parts = "report", "workbook", "member-reports"
        statuses = [serve.api.get(f"{job}/{part}").status_code for part in parts]
        serve.api.post(f"{job}/cancel")
    assert statuses == [409, 409, 409]


def test_one_download_holds_each_members_own_report(serve, job):
    def unzipped(**params):
        answer = serve.api.get(f"{job}/member-reports", params={"lang": "it", **params})
        with zipfile.ZipFile(io.BytesIO(answer.content)) as archive:
            return {name: archive.read(name).decode() for name in archive.namelist()}

    pages = unzipped()
    assert list(pages) == ["1-the-baker-report-it.html", "2-neighbour-report-it.html"]
    baker, neighbour = pages.values()
    assert "3.402\N{NO-BREAK SPACE}€" in baker
    assert "neighbour" not in baker
    assert "baker" not in neighbour
    assert list(unzipped(offset=1, limit=5)) == ["2-neighbour-report-it.html"]
    for params in ({"offset": 2}, {"limit": 501}):
        assert serve.api.get(f"{job}/member-reports", params=params).status_code == 422


def test_a_file_of_quarter_hours_reaches_the_flows_the_report_and_the_workbook(serve):
    stamps = np.datetime64("2024-12-31T23:00") + 15 * np.arange(35_040)
    rows = (f"{at}:00Z,{0.1 if number % 4 else 0.7}" for number, at in enumerate(stamps))
    file = serve.api.post("/v1/files", content="\n".join(["start,consumption_kwh", *rows])).json()
    home = {"id": "home", "load": specs.uploaded(file["id"]), "panels": 1, "max_batteries": 0}
    job_id = serve.api.submit(specs.round_spec(home, step_minutes=15, analyses=[]))
    community, job = serve.api.result(job_id)["community"], f"/v1/sizings/{job_id}"
    assert community["exported_kwh"] == pytest.approx(3 * 0.15 * 4 * 365)

    lines = serve.api.get(f"{job}/flows.csv", params={"member_id": "home"}).text.splitlines()
    assert len(lines) == 1 + 35_040
    assert lines[42].startswith("2025-01-01T10:15:00+01:00,1.0,0.1,0.25,")
    assert "every quarter hour" in serve.api.get(f"{job}/report").text
    book = CalamineWorkbook.from_filelike(io.BytesIO(serve.api.get(f"{job}/workbook").content))
    assumptions = book.get_sheet_by_name("Assumptions").to_python()
    assert ["step_minutes", 15] in [row[:2] for row in assumptions]
