"""The parts of the OpenAPI document that FastAPI cannot work out from the routes."""

import json
from typing import Any, cast

from pydantic.json_schema import models_json_schema

from recsize.api.problems import Problem
from recsize.services.schema.job import JobEvent
from recsize.services.schema.presets import PRESETS
from recsize.services.schema.spec import Spec

DESCRIPTION = """\
Tells each member of a renewable energy community how many PV panels and batteries to buy, what
they earn, and how to split the sharing incentive.

Upload any meter files, post a spec, wait for its job, then read the result. A body may be sent
with `Content-Encoding: gzip`. Every error is an RFC 9457 problem with a stable `code`.
"""


def _schema(name: str) -> dict[str, Any]:
    return {"schema": {"$ref": f"#/components/schemas/{name}"}}


def _body(media_type: str, content: dict[str, Any]) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": {media_type: content}}}


def _links(*operations: str) -> dict[str, Any]:
    by_id = {"id": "$response.body#/id"}
    return {name: {"operationId": name, "parameters": by_id} for name in operations}


_EXAMPLE_SPEC = cast(Any, Spec.model_config)["json_schema_extra"]["examples"][0]
_EXAMPLE_FILE = "timestamp,demand_kwh\n" + "".join(
    f"2025-01-01T{hour:02}:00+01:00,0.{30 + hour * 7 % 11}\n" for hour in range(24)
)
_EXAMPLE_MEMBERS = "Name,Annual consumption (kWh),Roof (m2)\nbakery,18000,60\nflat,2700,\n"

# These bodies are parsed in a helper process, so the routes do not declare them.
SPEC_BODY = _body("application/json", {**_schema("Spec"), "example": _EXAMPLE_SPEC})
BINARY = {"schema": {"type": "string", "format": "binary"}}
FILE_BODY = _body("application/octet-stream", {**BINARY, "example": _EXAMPLE_FILE})
MEMBERS_BODY = _body("application/octet-stream", {**BINARY, "example": _EXAMPLE_MEMBERS})
JOB_LINKS = _links(
    "get_sizing", "get_spec", "get_result", "get_flows", "cancel_sizing", "delete_sizing"
)
FILE_LINKS = _links("get_file", "delete_file")

# Generated clients send a default as a value, which would pass for the caller's own choice.
_CHECKED_IF_ABSENT = {("Site", "timezone"), ("Site", "country"), ("Pv", "cost_eur_per_kw")}
_PART_AT = {
    "members[]": "Member",
    "pv": "Pv",
    "battery": "Battery",
    "finance": "Finance",
    "community_costs": "CommunityCosts",
}
_SET_BY_PRESETS = {
    (_PART_AT.get(holder), name)
    for preset in PRESETS.values()
    for holder, _, name in (each.field.rpartition(".") for each in preset.values)
}

_JOB_ENDED = {
    "operationId": "sizing_ended",
    "summary": "Sizing Ended",
    "description": "Sent to the spec's `webhook_url`, signed as the Standard Webhooks spec says.",
    "tags": ["webhooks"],
    **_body("application/json", _schema("JobEvent")),
    "responses": {"2XX": {"description": "Received. Any other answer but 410 is tried again."}},
}


def located(description: str, links: dict[str, Any]) -> dict[str, Any]:
    """The answer of a route that creates something."""
    location = {"description": "Where to read it.", "schema": {"type": "string"}}
    return {"description": description, "headers": {"Location": location}, "links": links}


def complete(document: dict[str, Any]) -> dict[str, Any]:
    """Add the problem and the webhook, which no route has as its model."""
    _, definitions = models_json_schema(
        [(Problem, "validation"), (JobEvent, "validation")],
        ref_template="#/components/schemas/{model}",
    )
    components = document["components"]
    components["schemas"] = dict(sorted({**definitions["$defs"], **components["schemas"]}.items()))
    for name, schema in components["schemas"].items():
        for key, field in schema.get("properties", {}).items():
            if (name, key) in _CHECKED_IF_ABSENT | _SET_BY_PRESETS or _holds_object(
                field.get("default")
            ):
                _move_default_to_text(field)
    document["webhooks"] = {"sizing_ended": {"post": _JOB_ENDED}}
    return document


def _holds_object(default: Any) -> bool:
    """Client generators drop a model whose field has an object for its default."""
    items = default if isinstance(default, list) else [default]
    return any(isinstance(item, dict) for item in items)


def _move_default_to_text(field: dict[str, Any]) -> None:
    if "default" in field:
        sentence = f"By default `{json.dumps(field.pop('default'))}`."
        field["description"] = f"{field.get('description', '')} {sentence}".strip()
