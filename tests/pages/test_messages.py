import json
import re
from pathlib import Path

import recsize

SOURCE = Path(recsize.__file__).parent
CATALOGUE = json.loads((SOURCE / "api/pages/assets/messages-it.json").read_text("utf-8"))


def test_every_translated_message_is_still_worded_so_by_the_service():
    """Messages are put together from pieces, so each three words in a row are looked for."""
    code = " ".join(path.read_text("utf-8") for path in (SOURCE / "services").rglob("*.py"))
    source = " ".join(re.findall(r"\w+", re.sub(r"\bf[\"']", "", code)))

    def is_found(literal):
        words = re.findall(r"\w+", literal)
        runs = [" ".join(words[at : at + 3]) for at in range(max(len(words) - 2, 1))]
        return all(run in source for run in runs)

    assert [key for key in CATALOGUE if not all(map(is_found, key.split("{}")))] == []


def test_a_translation_uses_only_the_places_that_its_message_has():
    for english, italian in CATALOGUE.items():
        numbers = [italian.count("{}"), *map(int, re.findall(r"\{(\d)\}", italian))]
        assert max(numbers) <= english.count("{}"), english
