"""Whether a piece of a site file uses only real keys, going by the schema that the engine publishes."""

import json
import tomllib
from functools import cache

from nszd_gis.commands.schema import schema_text


def unknown_keys(text):
    """The keys of a TOML text that are not real. It may be a part of the whole file, or the inside of one section."""
    keys = tomllib.loads(text)
    sections = _sections(_schema())
    return min((_unknown(keys, section, "") for section in sections), key=len)


@cache
def _schema():
    return json.loads(schema_text(as_result=False))


def _properties(schema, method=None):
    """A section's keys. A source also has those of its method, or of every method if it names none."""
    properties = dict(schema.get("properties", {}))
    for rule in schema.get("allOf", []):
        if method in (None, rule["if"]["properties"]["method"]["const"]):
            properties |= rule["then"].get("properties", {})
    return properties


def _sections(schema):
    if not isinstance(schema, dict):
        return
    if "properties" in schema:
        yield schema
    for inner in [*_properties(schema).values(), schema.get("items"), schema.get("additionalProperties")]:
        yield from _sections(inner)


def _unknown(value, schema, place):
    if isinstance(value, list):
        return [key for item in value for key in _unknown(item, schema, place)]
    if not isinstance(value, dict):
        return []
    if "properties" not in schema:
        schema = schema.get("items", schema)
    if "object" not in schema.get("type", "object"):
        return [place + name for name in value]
    properties = _properties(schema, value.get("method"))
    # A table without fixed keys, such as [bodies], takes the user's own names.
    any_other = schema.get("additionalProperties", None if properties else {})
    unknown = []
    for name, inner in value.items():
        inner_schema = properties.get(name, any_other)
        if isinstance(inner_schema, dict):
            unknown += _unknown(inner, inner_schema, f"{place}{name}.")
        elif inner_schema is not True:
            unknown.append(place + name)
    return unknown
