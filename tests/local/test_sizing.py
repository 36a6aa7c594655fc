import re
import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest

import recsize
from recsize.services.errors import InvalidSpecError
from recsize.services.schema.spec import Spec
from tests.specs import HOURS, round_spec, series, steady, table, warned

PAGE = Path(__file__).parents[2] / "docs" / "python.md"
RELEASED = {
    "study": "run_study Study",
    "schema.spec": "Spec",
    "schema.result": "Result MemberResult CommunityResult",
    "intake.sources": "Sources",
    "monitor": "Monitor Progress StoppedError",
    "errors": "Notice RecsizeError InvalidSpecError Fault",
    "flows": "StudyFlows FlowTable",
    "readers.parsed": "ParsedFile",
    "series": "TimeSeries Weather",
    "sizing.full_year": "warm_up",
}


@pytest.mark.parametrize("module", RELEASED)
def test_released_names_keep_their_import_paths(module):
    for name in RELEASED[module].split():
        assert resolve_name(f"recsize.services.{module}:{name}").__name__ == name


def test_a_dict_may_hold_paths_and_arrays_and_is_left_as_it_was(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("meter.csv").write_bytes(table(kWh=np.ones(HOURS)))
    load = {"kind": "file", "paths": [Path("meter.csv")]}
    neighbour = {"id": "b", "load": series(0) | {"values": np.full(HOURS, 3.0)}}
    spec = round_spec(steady("a", roof_area_m2=np.int64(10)) | {"load": load}, neighbour)
    assert recsize.size(spec).community.npv_eur == pytest.approx(6950)
    assert load == {"kind": "file", "paths": [Path("meter.csv")]}


def test_a_spec_object_is_sized_with_the_warnings_of_its_defaults():
    spec = round_spec(steady("a", roof_area_m2=10))
    del spec["incentive"]
    result = recsize.size(Spec.model_validate(spec))
    assert result.community.npv_eur == pytest.approx(3380)
    assert warned(result, "default_incentive")


def test_a_fault_points_at_the_path_as_written(tmp_path):
    load = {"kind": "file", "paths": [tmp_path / "lost.csv"]}
    with pytest.raises(InvalidSpecError) as refusal:
        recsize.size(round_spec({"id": "a", "load": load}))
    assert [fault.pointer for fault in refusal.value.faults] == ["/members/0/load/paths/0"]


def test_importing_recsize_loads_no_library():
    code = "import sys, recsize; print({'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_the_manuals_example_runs(capsys):
    [code] = re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)
    exec(code, {})
    assert re.fullmatch(r"bakery [1-9]\d* \d+ \d+\nflat 0 0 \d+\n", capsys.readouterr().out)
