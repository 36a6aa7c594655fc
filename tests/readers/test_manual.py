import json
import re
from pathlib import Path

from recsize.services import readers
from recsize.services.schema.files import describe_file
from tests.readers.samples import read

PAGE = (Path(__file__).parents[2] / "docs" / "input-data.md").read_text(encoding="utf-8")


def test_the_example_gives_the_answer_shown():
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL))
    parsed = read(blocks["csv"], timezone="Europe/Rome")
    assert describe_file(parsed).model_dump(mode="json") == json.loads(blocks["json"])


def test_every_warning_is_explained():
    sources = (path.read_text("utf-8") for path in Path(readers.__file__).parent.rglob("*.py"))
    codes = {code for source in sources for code in re.findall(r'Notice\(\s*"(\w+)"', source)}
    assert codes
    assert codes <= set(re.findall(r"`(\w+)`", PAGE))
