"""Finds the changes between two OpenAPI documents that would break an existing client.

A request that was valid must stay valid. An answer must keep every field, with no new type. New
routes, optional inputs, fields in answers and values of an enumeration are additions.
"""

import json
import math
import re
from dataclasses import dataclass, field

_ON_REQUEST = "Null only on request"  # by a new input, so no existing client meets it
_LOWER_LIMITS = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_UPPER_LIMITS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")


def breaking_changes(old, new):
    comparison = _Comparison(old, new)
    changes = [
        f"schema {name}: removed or renamed"  # generated clients name their classes after these
        for name in _schemas(old)
        if name not in _schemas(new)
    ]
    for path, operations in old["paths"].items():
        for method, before in operations.items():
            where = f"{method.upper()} {path}"
            if after := new["paths"].get(path, {}).get(method):
                changes += comparison.operation(before, after, where)
            else:
                changes.append(f"{where}: removed")
    return changes


@dataclass
class _Comparison:
    old: dict
    new: dict
    seen: set = field(default_factory=set)

    def operation(self, before, after, where):
        if before.get("operationId") != after.get("operationId"):
            yield f"{where}: operationId changed"
        yield from self.parameters(before, after, where)
        old_body, new_body = before.get("requestBody", {}), after.get("requestBody", {})
        if new_body.get("required") and not old_body.get("required"):
            yield f"{where} body: now required"
        yield from self.content(old_body, new_body, f"{where} body", sent=True)
        for status, answer in before.get("responses", {}).items():
            if (kept := after.get("responses", {}).get(status)) is None:
                yield f"{where} {status}: removed"
                continue
            for header in answer.get("headers", {}).keys() - kept.get("headers", {}).keys():
                yield f"{where} {status} header {header}: removed"
            yield from self.content(answer, kept, f"{where} {status}", sent=False)

    def parameters(self, before, after, where):
        old, new = (
            {f"{p['in']} {p['name']}": p for p in operation.get("parameters", [])}
            for operation in (before, after)
        )
        for name, parameter in new.items():
            if parameter.get("required") and not old.get(name, {}).get("required"):
                yield f"{where} {name}: now required"
        for name, parameter in old.items():
            if name in new:
                schemas = parameter["schema"], new[name]["schema"]
                yield from self.schema(*schemas, f"{where} {name}", sent=True)
            else:
                yield f"{where} {name}: removed"

    def content(self, before, after, where, *, sent):
        for media_type, media in before.get("content", {}).items():
            if (kept := after.get("content", {}).get(media_type)) is None:
                yield f"{where} {media_type}: removed"
            else:
                yield from self.schema(media.get("schema", {}), kept.get("schema", {}), where, sent)

    def schema(self, before, after, where, sent):
        """`sent` tells a request's schema from an answer's."""
        if (id(before), id(after), sent) in self.seen:
            return
        self.seen.add((id(before), id(after), sent))
        if sent and _default(before) is not None and not _keeps(_default(before), _default(after)):
            yield f"{where}: default changed"
        old, new = _variants(before, self.old), _variants(after, self.new)
        for label, variant in old.items():
            if (match := _counterpart(label, new, widens=sent)) is not None:
                yield from self.variant(variant, match, where, sent)
            elif sent:
                yield f"{where}: no longer takes {label}"
        if not sent:
            for label in new:
                is_new_kind = label.startswith("kind ") and any(o.startswith("kind ") for o in old)
                is_asked_for = label == "null" and _ON_REQUEST in after.get("description", "")
                is_known = _counterpart(label, old, widens=True) is not None
                if not (is_known or is_new_kind or is_asked_for):
                    yield f"{where}: may now be {label}"

    def variant(self, before, after, where, sent):
        if sent:
            yield from (f"{where}: {change}" for change in _tightenings(before, after))
        old_required, new_required = set(before.get("required", [])), set(after.get("required", []))
        for name in sorted(new_required - old_required if sent else old_required - new_required):
            yield f"{where}/{name}: {'now required' if sent else 'no longer always present'}"
        for name, schema in before.get("properties", {}).items():
            if (kept := after.get("properties", {}).get(name)) is None:
                yield f"{where}/{name}: removed"
            else:
                yield from self.schema(schema, kept, f"{where}/{name}", sent)
        for key in ("items", "additionalProperties"):
            if isinstance(before.get(key), dict) and isinstance(after.get(key), dict):
                yield from self.schema(before[key], after[key], f"{where}/*", sent)


def _default(schema):
    """One that generated clients must not send stands in the description."""
    in_words = re.search(r"By default `(.*)`\.$", schema.get("description", ""))
    return json.loads(in_words[1]) if in_words else schema.get("default")


def _keeps(before, after):
    """A default that is an object may gain fields."""
    if isinstance(before, dict) and isinstance(after, dict):
        return all(name in after and _keeps(value, after[name]) for name, value in before.items())
    return before == after


def _tightenings(before, after):
    for key in _LOWER_LIMITS:
        if after.get(key, -math.inf) > before.get(key, -math.inf):
            yield f"{key} raised"
    for key in _UPPER_LIMITS:
        if after.get(key, math.inf) < before.get(key, math.inf):
            yield f"{key} lowered"
    for key in ("pattern", "format", "multipleOf"):
        if after.get(key) not in (None, before.get(key)):
            yield f"{key} changed"
    if choices := _choices(after):
        for value in _choices(before) or ["any value"]:
            if value not in choices:
                yield f"no longer takes {value}"


def _choices(schema):
    return [schema["const"]] if "const" in schema else schema.get("enum", [])


def _variants(schema, document):
    """A schema's alternatives, each labelled by its `kind` tag or else by its type."""
    if "$ref" in schema:
        return _variants(_schemas(document)[schema["$ref"].rsplit("/", 1)[1]], document)
    if options := schema.get("anyOf") or schema.get("oneOf"):
        return {k: v for option in options for k, v in _variants(option, document).items()}
    if tag := schema.get("properties", {}).get("kind", {}).get("const"):
        return {f"kind {tag}": schema}
    return {schema.get("type", "anything"): schema}


def _counterpart(label, variants, *, widens):
    wider = ["number", "anything"] if label == "integer" else ["anything"]
    return next((variants[k] for k in [label, *(wider if widens else [])] if k in variants), None)


def _schemas(document):
    return document.get("components", {}).get("schemas", {})
