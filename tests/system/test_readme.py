"""The README's example gives the answer it shows, and the manual's links lead somewhere."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.system.harness import environment

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text(encoding="utf-8")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def assert_shows(shown, answer):
    if isinstance(shown, dict):
        for name, value in shown.items():
            assert_shows(value, answer[name])
    elif isinstance(shown, list):
        for pair in zip(shown, answer, strict=True):
            assert_shows(*pair)
    elif isinstance(shown, str):
        assert answer == shown
    else:
        assert answer == pytest.approx(shown, rel=0.002)


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_curl_example(serve):
    script = re.search(r"```sh\n(api=.*?)```", README, re.DOTALL)[1]
    shown = json.loads(re.search(r"```json\n(.*?)```", README, re.DOTALL)[1])
    command = ["sh", "-ec", script.replace("http://127.0.0.1:8000", serve.url)]
    env = environment() | {"no_proxy": "127.0.0.1"}

    assert_shows(shown, json.loads(subprocess.check_output(command, cwd=ROOT, env=env)))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
            assert anchor in slugs, f"{path}#{anchor}"
