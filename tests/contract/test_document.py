import pytest

from tests.contract.breaking import breaking_changes
from tests.contract.document import committed_document, current_document


@pytest.fixture(scope="module")
def current():
    return current_document()


def test_the_api_breaks_no_client_of_the_committed_document(current):
    assert breaking_changes(committed_document(), current) == []


def test_the_committed_document_is_up_to_date(current):
    """Otherwise what was added since would be unguarded."""
    is_same = committed_document() == current
    assert is_same, "Run: .venv/bin/python -m tests.contract.document"


def test_a_renamed_field_deep_in_the_real_document_is_a_break(current):
    older = committed_document()
    older["components"]["schemas"]["Member"]["properties"]["roof_m2"] = {"type": "number"}
    changes = breaking_changes(older, current)
    assert "POST /v1/sizings body/members/*/roof_m2: removed" in changes


def test_a_default_stated_in_words_may_not_change_either(current):
    older = committed_document()
    older["components"]["schemas"]["Site"]["properties"]["country"] = {
        "type": "string",
        "default": "FR",
    }
    assert "POST /v1/sizings body/site/country: default changed" in breaking_changes(older, current)
