import json
from pathlib import Path

import pytest

from recsize.services.example import example_spec
from recsize.services.schema.spec import Spec
from tests.specs import check, study

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.json"))


def test_the_demo_buys_panels_and_batteries_and_leaves_everyone_better_off_than_alone():
    result = study(example_spec()).result
    assert result.solver.status == "optimal"
    assert result.community.batteries > 0
    assert all(member.npv_eur > member.standalone_npv_eur for member in result.members)
    assert {warning.code for warning in result.warnings} == {
        "load_from_bills",
        "legal_body_assumed",
    }


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_each_example_is_sized_to_its_gap(path):
    result = study(json.loads(path.read_bytes())).result
    assert result.solver.status == "optimal"
    assert result.community.npv_eur > 0


def test_the_example_in_openapi_is_a_valid_spec():
    [example] = Spec.model_json_schema()["examples"]
    assert check(example).spec.year == 2025
