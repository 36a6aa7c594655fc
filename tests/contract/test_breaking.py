import copy
from functools import reduce

import pytest

from tests.contract.breaking import breaking_changes


def ref(name):
    return {"$ref": f"#/components/schemas/{name}"}


def json_of(name):
    return {"content": {"application/json": {"schema": ref(name)}}}


def tagged(kind):
    return {"type": "object", "properties": {"kind": {"const": kind, "type": "string"}}}


DOCUMENT = {
    "paths": {
        "/jobs": {
            "post": {
                "operationId": "submit",
                "parameters": [{"in": "query", "name": "wait", "schema": {"type": "integer"}}],
                "requestBody": json_of("Spec"),
                "responses": {"202": json_of("Job") | {"headers": {"Location": {}}}},
            }
        }
    },
    "components": {
        "schemas": {
            "Spec": {
                "type": "object",
                "required": ["roofs"],
                "properties": {
                    "roofs": {"type": "array", "items": {"type": "number", "minimum": 0}},
                    "years": {"type": "integer", "maximum": 50, "default": 25},
                    "method": {"type": "string", "enum": ["fast", "exact"]},
                    "price": {"oneOf": [tagged("flat"), tagged("bands")]},
                },
            },
            "Job": {
                "type": "object",
                "required": ["id"],
                "properties": {
                    "id": {"type": "string"},
                    "attempts": {"type": "integer"},
                    "retries": {"type": "array", "items": ref("Job")},
                },
            },
            "Unused": {"type": "object"},
        }
    },
}
POST = "paths /jobs post"
SPEC = "components schemas Spec"
JOB = "components schemas Job"
GONE = object()


def edited(path, value):
    document = copy.deepcopy(DOCUMENT)
    *parents, last = [int(key) if key == "0" else key for key in path.split()]
    parent = reduce(lambda node, key: node[key], parents, document)
    if value is GONE:
        del parent[last]
    else:
        parent[last] = value
    return document


@pytest.mark.parametrize(
    ("path", "value", "expected"),
    [
        (POST, GONE, "POST /jobs: removed"),
        (f"{POST} operationId", "create", "operationId changed"),
        (f"{POST} parameters", [], "query wait: removed"),
        (f"{POST} parameters 0 required", True, "query wait: now required"),
        (f"{POST} requestBody required", True, "body: now required"),
        (f"{POST} responses 202", GONE, "202: removed"),
        (f"{POST} responses 202 headers", GONE, "header Location: removed"),
        (f"{POST} responses 202 content", {"text/csv": {}}, "application/json: removed"),
        ("components schemas Unused", GONE, "schema Unused: removed or renamed"),
        (f"{SPEC} required", ["roofs", "years"], "body/years: now required"),
        (f"{SPEC} properties years", GONE, "body/years: removed"),
        (f"{SPEC} properties years type", "string", "no longer takes integer"),
        (f"{SPEC} properties years maximum", 40, "maximum lowered"),
        (f"{SPEC} properties years default", 20, "default changed"),
        (f"{SPEC} properties roofs items minimum", 1, "roofs/*: minimum raised"),
        (f"{SPEC} properties roofs maxItems", 10, "maxItems lowered"),
        (f"{SPEC} properties method enum", ["fast"], "no longer takes exact"),
        (f"{SPEC} properties method pattern", "^f", "pattern changed"),
        (f"{SPEC} properties price oneOf", [tagged("flat")], "no longer takes kind bands"),
        (f"{JOB} properties attempts", GONE, "202/attempts: removed"),
        (f"{JOB} required", [], "202/id: no longer always present"),
        (f"{JOB} properties attempts type", "number", "may now be number"),
        (f"{JOB} properties id", {"anyOf": [{"type": "string"}, {"type": "null"}]}, "be null"),
    ],
)
def test_a_break_is_found(path, value, expected):
    changes = breaking_changes(DOCUMENT, edited(path, value))
    assert changes
    assert changes[0].endswith(expected)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("paths /files", {"get": {"operationId": "list_files"}}),
        (f"{POST} responses 429", {}),
        (f"{POST} parameters 0 schema type", "number"),
        (f"{SPEC} required", []),
        (f"{SPEC} properties name", {"type": "string"}),
        (f"{SPEC} properties years maximum", 60),
        (f"{SPEC} properties method enum", ["fast", "exact", "rough"]),
        (f"{SPEC} properties price oneOf", [tagged("series"), tagged("bands"), tagged("flat")]),
        (f"{JOB} properties name", {"type": "string"}),
        (f"{JOB} required", ["id", "attempts"]),
    ],
)
def test_an_addition_is_no_break(path, value):
    assert breaking_changes(DOCUMENT, edited(path, value)) == []
