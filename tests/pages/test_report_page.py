import re

import pytest
from playwright.sync_api import expect

from tests.report.samples import AWKWARD_NAMES, awkward_page, thousand_page

PAGES = {
    "community": awkward_page,
    "member": lambda: awkward_page(AWKWARD_NAMES[4], "it"),
    "thousand": thousand_page,
}
SPILLING_TEXT = """() => [...document.querySelectorAll("[role=img] text")].filter((text) => {
    const own = text.getBoundingClientRect(), chart = text.closest("svg").getBoundingClientRect();
    return own.left < chart.left - 4 || own.right > chart.right + 4 || own.height < 9;
}).map((text) => text.textContent)"""


@pytest.mark.parametrize("name", PAGES)
def test_it_fits_a_phone_and_a_desktop_and_a_few_sheets_of_a4(page, name):
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    page.set_content(PAGES[name]())
    for width in (360, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(SPILLING_TEXT) == []
    assert requested == []

    sheets = re.findall(rb"/MediaBox \[0 0 (\d+)\S* (\d+)", page.pdf(prefer_css_page_size=True))
    assert 3 <= len(sheets) <= 12
    assert all([int(w), int(h)] == pytest.approx([595, 842], abs=1) for w, h in sheets)


def test_names_show_as_typed(page):
    page.set_content(awkward_page())
    expect(page.locator("h1")).to_have_text(AWKWARD_NAMES[0])
    names = page.locator("#purchases tbody:not(.total) th").all_text_contents()
    assert names == AWKWARD_NAMES


def test_the_rest_of_a_thousand_members_unfolds(page):
    page.set_content(thousand_page())
    last = page.locator("#purchases tr", has_text="member 0999")
    expect(last).to_be_hidden()
    page.locator("#purchases summary").click()
    expect(last).to_be_visible()
