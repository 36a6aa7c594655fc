import json

import numpy as np
import pytest

from recsize.services.schema.parse import SplitJson, load_spec, parse_json
from recsize.services.schema.spec import Spec
from tests.specs import check, faults, round_spec, steady


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b"", "not valid JSON"),
        (b'{"members": [\n{"id": "a"},]}', "line 2"),
        (b'{"values": [1,\n2],\n"year": }', "line 3, column 9"),
        (b'{"values": [1, 2,]}', "not valid JSON"),
        (b'{"values": [1], "values": [2]}', '"values" appears twice'),
        (b'{"values": [' * 100_000, "nested too deeply"),
        (b'{"name": "caf\xe9"}', "UTF-8"),
        (b"[" * 100_000, "nested too deeply"),
        (b'{"a":' * 100_000, "nested too deeply"),
        (b'{"year": ' + b"9" * 5000 + b"}", "thousands of digits"),
        (b'{"year": 2024, "year": 2025}', '"year" appears twice'),
        (b'{"a\\u0000": 1}', "NUL"),
        (b'{"\\ud800": 1}', "half a character"),
        (b'{"members": [' + b"{}," * 600_000 + b"{}]}", "5,000 members"),
        (b'{"values": [' + b"0," * 5_400_000 + b"0]}", "10 years"),
        (b"[1, 2]", "JSON object"),
        (b"null", "JSON object"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_body_that_is_no_spec_is_refused_as_a_whole(body, words):
    assert words in faults(body)[""]


def test_a_body_past_the_limit_is_refused():
    assert "128 MiB" in faults(bytes(128 * 2**20 + 1))[""]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_spec_saved_by_a_windows_editor_reads_like_a_clean_one(encoding):
    spec = round_spec({"id": "caffè"})
    assert check(json.dumps(spec, ensure_ascii=False).encode(encoding)) == check(spec)


def test_a_stored_spec_loads_as_it_was():
    spec = check(round_spec(steady("a", [0.1, float("nan"), 1 / 3] * 20))).spec
    stored = spec.model_dump_json()
    assert load_spec(stored) == Spec.model_validate_json(stored) == spec


def test_a_member_may_be_called_values():
    spec = round_spec({"id": "values"}, allocation={"kind": "fixed", "weights": {"values": 2}})
    assert check(spec).spec.allocation.weights == {"values": 2}


def test_series_are_read_to_the_bit_as_the_standard_library_reads_them():
    rng = np.random.default_rng(0)
    numbers = (rng.normal(size=2000) * 10.0 ** rng.integers(-320, 11, 2000)).tolist()
    written = [form.format(number) for number in numbers for form in ("{!r}", "{:.25E}", "{:.3f}")]
    items = ",\n ".join([*written, "null", "-0", "-0.0", "7", "1000000000000", "1e-999"])
    [read] = SplitJson.of_text(f'{{"values" : [{items}]}}'.encode()).series
    assert read.array.tobytes() == np.array(json.loads(f"[{items}]"), dtype=float).tobytes()


@pytest.mark.parametrize("item", ["true", '"1"', "NaN", "-Infinity", "1e999", "2e12", "[1]", '"]"'])
def test_a_list_that_is_no_series_is_left_for_validation_to_explain(item):
    assert isinstance(parse_json(f'{{"values": [1, {item}]}}'.encode())["values"], list)


def test_nothing_else_is_taken_for_a_series():
    others = {"year": float("inf"), "name": '"values":[3]', 'a"values': [4]}
    for name, value in others.items():
        data = parse_json(json.dumps({name: value, "values": [1, 2]}).encode())
        assert (data[name], data["values"].to_list()) == (value, [1, 2])
