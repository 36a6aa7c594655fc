import json

import pytest

from recsize.services.errors import Fault, InvalidSpecError
from recsize.services.local.spec_file import opened_spec
from recsize.services.readers.options import ReadOptions


@pytest.fixture
def added():
    return []


@pytest.fixture
def opened(tmp_path, added):
    for name in ("a.csv", "b.csv", "[x].csv"):
        (tmp_path / name).write_text(name)

    def add(name, content, options):
        added.append((content.decode(), options))
        return f"id of {name}"

    def open_spec(spec):
        return opened_spec(json.dumps(spec).encode(), tmp_path, add)

    return open_spec


def source(*paths, **more):
    return {"kind": "file", "paths": list(paths), **more}


def test_a_file_that_many_use_is_read_once(opened, added):
    spec = {"weather": source("a.csv"), "members": [{"tariff": {"buy": source("a.csv")}}]}
    with opened(spec) as body:
        price = json.loads(body)["members"][0]["tariff"]["buy"]
    assert price == {"kind": "file", "file_ids": ["id of a.csv"]}
    assert added == [("a.csv", ReadOptions())]


def test_an_entry_may_carry_options_and_a_name_may_look_like_a_pattern(opened, added):
    with opened({"weather": source({"path": "[x].csv", "unit": "kW"})}):
        assert added == [("[x].csv", ReadOptions(unit="kW"))]


def test_a_member_named_paths_is_left_alone(opened):
    spec = {"allocation": {"kind": "fixed", "weights": {"paths": 1}}}
    with opened(spec) as body:
        assert json.loads(body) == spec


def test_later_faults_point_at_the_path_as_written(opened):
    with pytest.raises(InvalidSpecError) as refusal, opened({"weather": source("?.csv")}):
        raise InvalidSpecError([Fault("/weather/file_ids/1", "Not weather.")])
    assert refusal.value.faults == [Fault("/weather/paths/0", "Not weather.")]


@pytest.mark.parametrize(
    ("weather", "pointer"),
    [
        (source(), "/weather/paths"),
        ({"kind": "file", "paths": "a.csv"}, "/weather/paths"),
        (source("a.csv", file_ids=["x"]), "/weather/paths"),
        (source(7), "/weather/paths/0"),
        (source("a\0.csv"), "/weather/paths/0"),
        (source("a.csv", {"path": "b.csv", "units": "kW"}), "/weather/paths/1"),
        (source("."), "/weather/paths/0"),
    ],
)
def test_bad_paths_are_located(opened, weather, pointer):
    with pytest.raises(InvalidSpecError) as refusal:
        opened({"weather": weather}).__enter__()
    assert [fault.pointer for fault in refusal.value.faults] == [pointer]
