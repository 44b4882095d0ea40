"""Changing the keys of a TOML text, and nothing else in it."""

from typing import Any

import tomlkit
from tomlkit.items import AoT, Array, InlineTable

from nszd_gis.commands.stored.headings import lift_headings, restore_headings


def same(one: Any, other: Any) -> bool:
    """Whether two settings are equal. 1 is 1.0, but it is not true."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(same(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(same, one, other))
    both_nan = one != one and other != other
    return both_nan or (one == other and isinstance(one, bool) == isinstance(other, bool))


def _are_entries(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, dict) for item in value)


def _inline(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _inline(item) for key, item in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array
    # As an item, text is always in double quotes, whichever the value before it had.
    return tomlkit.item(value)


def _table(keys: dict[str, Any]) -> Any:
    table = tomlkit.table()
    table.update({key: _inline(value) for key, value in keys.items()})
    return table


def _section(value: Any) -> Any:
    """A top-level value: a [table], [[entries]], or a plain key."""
    if isinstance(value, dict):
        return _table(value)
    if not _are_entries(value):
        return _inline(value)
    entries = tomlkit.aot()
    for keys in value:
        entries.append(_table(keys))
    return entries


def _likeness(old: dict[str, Any], new: dict[str, Any]) -> tuple[int, int]:
    """How many of the keys that identify an entry are equal, and how many of all its keys."""
    shared = [key for key in old if key in new and same(old[key], new[key])]
    return len({"name", "path"}.intersection(shared)), len(shared)


def _origins(old: list[Any], new: list[Any]) -> dict[int, int]:
    """For each new entry, the old one that it was made from, so that its comments move with it."""
    pairs = [(now, before) for now in range(len(new)) for before in range(len(old))]
    pairs.sort(key=lambda pair: (_likeness(old[pair[1]], new[pair[0]]), pair[0] == pair[1]), reverse=True)
    origins: dict[int, int] = {}
    for now, before in pairs:
        if now not in origins and before not in origins.values():
            origins[now] = before
    return origins


def _edit_entries(entries: Any, old: list[Any], new: list[Any], stored: list[Any]) -> None:
    origins = _origins(old, new)
    tables = []
    for now, keys in enumerate(stored):
        if now in origins:
            _edit_table(entries[origins[now]], old[origins[now]], new[now], keys)
            tables.append(entries[origins[now]])
        else:
            tables.append(_table(keys) if isinstance(entries, AoT) else _inline(keys))
    in_place = 0
    while origins.get(in_place) == in_place:
        in_place += 1
    while len(entries) > in_place:
        del entries[len(entries) - 1]
    for table in tables[in_place:]:
        entries.append(table)


def _edit_list(array: Array, old: list[Any], new: list[Any], stored: list[Any]) -> None:
    """Items that stay keep their spelling and their comments."""
    kept = list(old)
    for position in reversed(range(len(old))):
        if not any(same(old[position], item) for item in new):
            del array[position], kept[position]
    for position, item in enumerate(new):
        if position >= len(kept) or not same(kept[position], item):
            array.insert(position, _inline(stored[position]))
            kept.insert(position, item)
    while len(array) > len(new):
        del array[len(array) - 1]


def _edit_key(table: Any, key: str, old: Any, new: Any, stored: Any) -> None:
    item = table.get(key)
    are_tables = isinstance(old, dict) and isinstance(new, dict)
    are_entries = _are_entries(old) and _are_entries(new)
    if are_tables and isinstance(item, InlineTable) and old.keys() != new.keys():
        # It is made anew, since tomlkit leaves ragged spaces and commas where a key comes or goes.
        unchanged = {name: item[name] for name in new if name in old and same(old[name], new[name])}
        table[key] = _inline(stored | unchanged)
    elif are_tables and new:
        _edit_table(item, old, new, stored)
    elif are_entries and isinstance(item, AoT | Array):
        _edit_entries(item, old, new, stored)
    elif are_entries and len(new) == 1:
        # The file gives its one entry as a plain table.
        _edit_table(item, old[0], new[0], stored[0])
    elif isinstance(item, Array) and isinstance(new, list):
        _edit_list(item, old, new, stored)
    else:
        table[key] = _section(stored) if isinstance(table, tomlkit.TOMLDocument) else _inline(stored)


def _edit_table(table: Any, old: dict[str, Any], new: dict[str, Any], stored: dict[str, Any]) -> None:
    """``old`` and ``new`` are compared, and what differs is written as ``stored`` has it."""
    for key in old.keys() - new.keys():
        del table[key]
    for key, value in new.items():
        if key not in old or not same(old[key], value):
            _edit_key(table, key, old.get(key), value, stored[key])


def edited(text: str, old: dict[str, Any], new: dict[str, Any], stored: dict[str, Any]) -> str:
    """The text, which holds the settings ``old``, changed to hold ``new``. ``stored`` is ``new`` with short paths."""
    tagged, headings = lift_headings(text)
    document = tomlkit.parse(tagged)
    _edit_table(document, old, new, stored)
    return restore_headings(tomlkit.dumps(document), headings)
