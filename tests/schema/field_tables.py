"""The generated parts of docs/spec.md and docs/result.md. Run this module to write them anew."""

import json
import re
import tomllib
from pathlib import Path

import recsize.services
from recsize.services.schema.result import Result
from recsize.services.schema.spec import Spec
from recsize.services.warnings import severity_of

PAGE = Path(__file__).parents[2] / "docs" / "spec.md"
RESULT_PAGE = PAGE.with_name("result.md")
SERVICES = Path(recsize.services.__file__).parent
CODES = "| Code | Severity | Meaning |\n"
HEADING = "## Field reference\n"


def page_with_reference():
    return PAGE.read_text().partition(HEADING)[0] + HEADING + reference(Spec)


def result_page():
    head = RESULT_PAGE.read_text().partition(CODES)[0]
    return f"{head}{CODES}|---|---|---|\n{warning_rows()}\n{HEADING}{reference(Result)}"


def warning_rows():
    """Those of studies and files, and those that only a table of members gives."""
    entries = tomllib.loads((SERVICES / "warnings.toml").read_text())
    rows = {code: (severity_of(code), entry["en"]) for code, entry in entries.items()}
    del rows["unknown"]
    texts = tomllib.loads((SERVICES / "member_table" / "texts.toml").read_text())
    for path in (SERVICES / "member_table").glob("*.py"):
        for code in re.findall(r'\.warn\(\s*"(\w+)"', path.read_text()):
            rows.setdefault(code, ("", texts[code]["en"].format(items="…")))
    return "".join(f"| `{code}` | {' | '.join(rows[code])} |\n" for code in sorted(rows))


def reference(model):
    is_input, schema, top = model is Spec, model.model_json_schema(), model.__name__
    parts, order, sections = schema["$defs"] | {top: schema}, [top], []
    header = ["Field", "Takes", "Default", "Meaning"] if is_input else ["Field", "Is", "Meaning"]
    for name in order:  # grows as parts are linked to
        part = parts[name]
        fields = dict(part["properties"])
        kind = fields.pop("kind", None) if is_input else None
        tag = f'`"kind": "{kind["const"]}"`. ' if kind else ""
        lines = ["", f"### {name}", "", tag + part["description"]]
        if fields:
            lines += ["", _row(header), "|---" * len(header) + "|"]
        linked = []
        for field, about in fields.items():
            default = "required" if field in part.get("required", ()) else _default(about)
            takes = _takes(about, linked)
            if is_input:
                lines.append(_row([f"`{field}`", takes, default, about["description"]]))
            else:
                takes += " or null" * ({"type": "null"} in about.get("anyOf", ()))
                lines.append(_row([f"`{field}`", takes, about.get("description", "")]))
        after = order.index(name) + 1
        order[after:after] = [other for other in dict.fromkeys(linked) if other not in order]
        sections += lines
    return "\n".join(sections) + "\n"


def _row(cells):
    return "| " + " | ".join(cell.replace("\n", " ") for cell in cells) + " |"


def _takes(about, linked):
    if "$ref" in about:
        linked.append(about["$ref"].rpartition("/")[2])
        return f"[{linked[-1]}](#{linked[-1].lower()})"
    if options := about.get("anyOf") or about.get("oneOf"):
        return ", ".join(_takes(each, linked) for each in options if each.get("type") != "null")
    if "enum" in about:
        return ", ".join(f"`{option}`" for option in about["enum"])
    if "type" not in about:
        return "any"
    if about["type"] == "array":
        exact = "minItems" in about and about["minItems"] == about.get("maxItems")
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
    RESULT_PAGE.write_text(result_page())
