"""A message about the site file, reworded for a form: fields go by their titles, and there is no TOML or command."""

import re

from nszd_gis.base.errors import Key
from nszd_gis.commands.panel.fields import Fields, Json
from nszd_gis.commands.panel.phrases import rephrased

_TEXT = r'"[^"]*"'
_VALUE = rf"{_TEXT}|\[(?:{_TEXT}|[^\]\"])*\]|\{{(?:{_TEXT}|[^}}\"])*\}}|true|false|-?\d+(?:\.\d+)?"
_PAIR = re.compile(rf"(?P<name>\w+|{_TEXT}) = (?P<value>{_VALUE})")
# Quoted text is the user's own, and is matched so that nothing inside it is.
_PIECE = re.compile(
    rf"(?:\b(?P<lead>[Ss]et|with|like|[Aa]dd|[Uu]se|choose) )?\b(?P<name>[a-z][a-z_0-9]*) = (?P<value>{_VALUE})"
    rf"|(?P<opening>The choices are: |The headers are )(?P<listing>(?:{_TEXT}|[^.]|\.\S)*)"
    rf"|(?P<quoted>{_TEXT}|“[^”]*”)"
    r"|\b(?P<member>[a-z_]+) (?:in|of|under|from) \[(?P<group>[a-z_]+)\]"
    r"|(?<!\S)\[\[?(?P<section>[a-z_.]+)\]\]?"
    r"|(?P<column>(?:column(?: headed)?|recognised as|each be|no column) )(?P<column_name>[a-z][a-z_0-9]*)\b"
    r"|(?<![\w./\\-])(?P<word>[a-z][a-z0-9]*(?:_[a-z0-9]+)+|crs)(?![\w/\\-]|\.\w)"
)
_IN_TABLE = "in the table of columns"


def _plain(value: str) -> str:
    """A value of the site file as it would be read out.

    >>> _plain('["a", "b"]'), _plain('{ mean = "11 C", coldest_day = 20 }'), _plain('"..."')
    ('"a", "b"', 'mean "11 C", coldest day 20', '')
    """
    if value[0] in "[{":
        inner = value[1:-1].strip()
        value = _PAIR.sub(lambda pair: f"{pair['name'].replace('_', ' ')} {_plain(pair['value'])}".strip(), inner)
    return "" if value.strip('"') == "..." else value


def _shown(node: Json, value: str) -> str:
    """A value as its field shows it."""
    label = node.get("x-labels", {}).get(value.strip('"'))
    return f"“{label}”" if label else _plain(value)


def _column_choice(lead: str, value: str, fields: Fields, key: Key) -> str:
    """`columns = { id = "port" }`, after the word that leads to it."""
    pairs = [(f"“{fields.column_title(pair['name'], key)}”", pair["value"]) for pair in _PAIR.finditer(value)]
    if not pairs or (not _plain(pairs[0][1]) and pairs[0][1] != "[]"):
        return f"{lead} a column {_IN_TABLE}" if lead.lower() == "set" else _IN_TABLE
    title, header = pairs[0]
    choice = f"the column for {title} to not used" if header == "[]" else f"{_plain(header)} to {title}"
    return f"by setting {choice} {_IN_TABLE}" if lead == "with" else f"{lead} {choice} {_IN_TABLE}"


def _setting(lead: str, name: str, value: str, fields: Fields, key: Key) -> str:
    """`name = value`, after the word that leads to it."""
    if name == "columns":
        return _column_choice(lead, value, fields, key)
    node = fields.near(name, key) or {"title": name.replace("_", " ")}
    title, shown = f"“{node['title']}”", _shown(node, value)
    if name == "units" and (pair := _PAIR.search(value)):
        title, shown = f"the unit of “{fields.column_title(pair['name'], key)}”", _plain(pair["value"])
    shown = {"true": "on", "false": "off"}.get(shown, shown)
    if not shown:
        return f"under {title}" if lead == "with" else f"{lead} {title}"
    if lead == "like":
        return f"like {shown}"
    if lead == "with":
        return f"with {title} set to {shown}"
    if lead:
        return f"{'Set' if lead[0].isupper() else 'set'} {title} to {shown}"
    return f"{title} set to {shown}"


def _listing(text: str, node: Json) -> str:
    """A field's choices by their labels. Any other list is of the user's own names, and stays as it is."""
    for choice, label in node.get("x-labels", {}).items():
        text = re.sub(rf'(?<!\S)"?{re.escape(choice)}"?(?=,| and | or |$)', f"“{label}”", text)
    return text


def reworded(message: str, fields: Fields, key: Key) -> str:
    """The message in a form's words. ``key`` is its field, which settles whose `path` or `crs` is meant."""
    named: list[str] = []

    def piece(match: re.Match[str]) -> str:
        last = (fields.near(named[-1], key) or {}) if named else {}
        if match["opening"]:
            return match["opening"] + _listing(match["listing"], fields.at(key))
        if match["quoted"]:
            # The "b" of `a = "a" or "b"` is a choice too.
            return _shown(last, match[0]) if match[0].strip('"') in last.get("x-labels", {}) else match[0]
        if match["name"]:
            # The second of `a = 1 or a = 2` needs no title.
            is_repeat = named[-1:] == [match["name"]] and not match["lead"] and match["value"][0] != "{"
            named.append(match["name"])
            if is_repeat:
                return _shown(last, match["value"])
            return _setting(match["lead"] or "", match["name"], match["value"], fields, key).strip()
        if group := match["group"]:
            if member := fields.at((group, match["member"])):
                return f"“{member['title']}”"
            return match[0].replace(f"[{group}]", f"“{fields.at((group,)).get('title', group)}”")
        if name := match["column_name"]:
            is_name = "_" in name or fields.is_column(name) or match["column"] == "recognised as "
            is_header = match["column"] == "column headed "
            return f"{match['column']}“{fields.column_title(name, key)}”" if is_name and not is_header else match[0]
        name = match["word"] or match["section"].split(".")[-1]
        if node := fields.near(name, key if match["word"] else ()):
            return f"“{node['title']}”"
        return f"“{fields.column_title(name, key)}”" if fields.is_column(name) else match[0]

    return _PIECE.sub(piece, rephrased(message))
