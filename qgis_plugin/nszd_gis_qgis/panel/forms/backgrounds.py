"""The one thing that the schema leaves unsaid: a background is one value, or a value for each cover class."""

from __future__ import annotations


def _one_or_by_cover(spec: dict) -> dict:
    if spec.get("x-widget") != "text" or "x-shapes" in spec:
        return spec
    one = {**spec, "x-widget": "number", "x-offer": "Use one for the site"}
    by_cover = {
        "title": "Fixed, by cover class",
        "x-offer": "Type one for each cover",
        "x-widget": "mapping",
        "x-names": "covers",
        "additionalProperties": {"x-widget": "number", "x-placeholder": "in the readings' unit"},
    }
    return {**spec, "x-shapes": [one, by_cover]}


def with_backgrounds(properties: dict, method: dict) -> dict:
    """A source's keys, with both shapes of a background, and the kinds of background that suit its method."""
    properties = dict(properties)
    if "background" in properties and "backgrounds" in method:
        properties["background"] = {**properties["background"], "x-suggestions": method["backgrounds"]}
        properties["background"]["x-placeholder"] = "Default, or type a value"
    for name in ("background", "background_fill"):
        if name in properties:
            properties[name] = _one_or_by_cover(properties[name])
    if "background_by_event" in properties:
        by_event = properties["background_by_event"]
        each = _one_or_by_cover({"x-names": "events", **by_event["additionalProperties"]})
        properties["background_by_event"] = {**by_event, "additionalProperties": each}
    return properties
