import random

import numpy as np
import pytest

from recsize.services.readers.delimited import grid_of_text
from recsize.services.readers.numbering import numbered, numbered_halves
from tests.readers.samples import refusal


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_lines_with_no_quotation_marks_are_split_as_those_with_them_are(ending):
    chance = random.Random(ending)
    cells = ["", " ", "1,5", " 2 ", "è\x0c", "2025-01-31 14:00"]
    lines = [";".join(chance.choices(cells, k=chance.choice([0, 2, 3, 4]))) for _ in range(5000)]
    plain, quoted = (grid_of_text(ending.join([first, *lines])) for first in ("a;b", '"a";b'))
    assert plain.texts == quoted.texts
    for part in ("cells", "lines", "widths"):
        np.testing.assert_array_equal(getattr(plain, part), getattr(quoted, part))


def test_an_endless_field_is_refused_by_its_line():
    rows = "2025-01-31 14:00;1\n" * 3000
    assert refusal(f"{rows}a;{'9' * 200_000}\n").startswith("Line 3001 is cut off, too long")


@pytest.mark.parametrize("letters", ["01", "0è"])
@pytest.mark.parametrize("lengths", [[0], [6], [12], [24], [5, 6, 7]])
def test_halves_are_numbered_as_they_are_one_by_one(letters, lengths):
    chance = random.Random(0)
    texts = ["".join(chance.choices(letters, k=chance.choice(lengths))) for _ in range(300)]
    halves = [text[:4] for text in texts], [text[4:] for text in texts]
    for (different, which), half in zip(numbered_halves(texts, 4), halves, strict=True):
        assert (different, which.tolist()) == (numbered(half)[0], numbered(half)[1].tolist())
