import json
import re
from dataclasses import fields
from typing import get_args

import pytest

from recsize.services.model.parts import Part
from recsize.services.schema.money import PremiumRules
from recsize.services.schema.spec import Spec
from recsize.services.schemes.cacer import CacerRules
from tests.schema.field_tables import (
    HEADING,
    PAGE,
    RESULT_PAGE,
    SERVICES,
    page_with_reference,
    result_page,
)
from tests.specs import ROSETO, check, faults, uploaded

JSON_BLOCKS = [
    json.loads(block) for block in re.findall(r"```json\n(.*?)```", PAGE.read_text(), re.DOTALL)
]


def test_the_field_reference_is_the_schemas():
    assert PAGE.read_text() == page_with_reference(), "run: python -m tests.schema.field_tables"


def test_the_results_reference_is_the_schemas():
    assert RESULT_PAGE.read_text() == result_page(), "run: python -m tests.schema.field_tables"


def test_the_results_page_lists_every_warning_and_source_of_cash():
    source = "".join(path.read_text() for path in SERVICES.rglob("*.py"))
    codes = set(re.findall(r'Notice\(\s*"(\w+)"', source))
    assert len(codes) > 20
    listed = set(re.findall(r"(?m)^\| `(\w+)`", RESULT_PAGE.read_text().partition(HEADING)[0]))
    assert {*codes, *get_args(Part)} <= listed


def test_the_pages_spec_is_valid_and_its_faults_are_those_given():
    smallest, faulty, answer = JSON_BLOCKS
    assert check(smallest).spec.members[0].id == "bakery"
    assert faults(faulty) == {fault["pointer"]: fault["detail"] for fault in answer}


@pytest.mark.parametrize("mode", ["validation", "serialization"])
def test_every_union_of_parts_is_tagged_by_a_required_kind(mode):
    schema = Spec.model_json_schema(mode=mode)
    text = json.dumps(schema)
    assert text.count('"oneOf"') == text.count('"propertyName": "kind"') > 0
    for part in schema["$defs"].values():
        assert ("kind" in part["properties"]) == ("kind" in part.get("required", ()))


def test_every_cacer_rule_can_be_overridden():
    unused = {"as_of"}
    assert set(PremiumRules.model_fields) == {each.name for each in fields(CacerRules)} - unused


def test_file_ids_are_gathered_from_every_part():
    member = {
        "id": "a",
        "load": uploaded("1", "2"),
        "existing_plant": {"kind": "generation", "generation": uploaded("3")},
        "tariff": {"sell": uploaded("4", "1")},
    }
    spec = Spec.model_validate(
        {
            "site": ROSETO,
            "weather": uploaded("0"),
            "members": [member],
            "tariff": {"buy": uploaded("5")},
            "incentive": {"kind": "cacer", "region": "Lazio", "zonal_price": uploaded("6")},
        }
    )
    assert spec.file_ids() == list("0123456")
