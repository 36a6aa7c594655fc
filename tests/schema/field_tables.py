"""The field reference of docs/spec.md. Run this module to write it anew from the schema."""

import json
from pathlib import Path

from recsize.services.schema.spec import Spec

PAGE = Path(__file__).parents[2] / "docs" / "spec.md"
HEADING = "## Field reference\n"


def page_with_reference():
    return PAGE.read_text().partition(HEADING)[0] + HEADING + reference()


def reference():
    schema = Spec.model_json_schema()
    parts, order, sections = schema["$defs"] | {"Spec": schema}, ["Spec"], []
    for name in order:  # grows as parts are linked to
        part = parts[name]
        fields = dict(part["properties"])
        kind = fields.pop("kind", None)
        tag = f'`"kind": "{kind["const"]}"`. ' if kind else ""
        lines = ["", f"### {name}", "", tag + part["description"]]
        if fields:
            lines += ["", "| Field | Takes | Default | Meaning |", "|---|---|---|---|"]
        linked = []
        for field, about in fields.items():
            default = "required" if field in part.get("required", ()) else _default(about)
            meaning = about["description"]
            lines.append(f"| `{field}` | {_takes(about, linked)} | {default} | {meaning} |")
        after = order.index(name) + 1
        order[after:after] = [other for other in dict.fromkeys(linked) if other not in order]
        sections += lines
    return "\n".join(sections) + "\n"


def _takes(about, linked):
    if "$ref" in about:
        linked.append(about["$ref"].rpartition("/")[2])
        return f"[{linked[-1]}](#{linked[-1].lower()})"
    if options := about.get("anyOf") or about.get("oneOf"):
        return ", ".join(_takes(each, linked) for each in options if each.get("type") != "null")
    if "enum" in about:
        return ", ".join(f"`{option}`" for option in about["enum"])
    if about["type"] == "array":
        exact = about.get("minItems") == about.get("maxItems")
        count = f"{about['minItems']} ×" if exact else "list of"
        return f"{count} {_takes(about['items'], linked)}"
    if "maximum" in about and about["maximum"] < 1e4:
        lowest = about.get("minimum", f"above {about.get('exclusiveMinimum')}")
        return f"{about['type']}, {lowest} to {about['maximum']}"
    return about.get("format", about["type"])


def _default(about):
    value = about.get("default")
    if isinstance(value, dict) and "kind" not in value:
        return ""
    return f"`{json.dumps(value)}`"


if __name__ == "__main__":
    PAGE.write_text(page_with_reference())
