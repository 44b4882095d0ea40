"""The engine's questions about drafted settings, and when each counts as answered.

Beside its key and text, a question has ``about``, the value at its key when it was asked, as JSON. It is ``seen`` once
its page has been in front, and ``required`` once a check has had a problem with its empty field.
"""

from __future__ import annotations

import json
from typing import Any

Question = dict[str, Any]
_EMPTY = "null"
_IN_THE_TABLE_OF_COLUMNS = ("columns", "units")


def value_at(settings: Any, key: list[Any]) -> Any:
    """The value at a key, or None."""
    try:
        for step in key:
            settings = settings[step]
    except (KeyError, IndexError, TypeError):
        return None
    return settings


def place_of(key: list[Any], settings: dict[str, Any]) -> list[Any]:
    """Where the panel mends what is at a key: a missing unit is chosen beside its column."""
    return [*key[:-1], "units"] if key[-1:] == ["unit"] and value_at(settings, key) is None else key


def added(questions: list[Question], asked: list[Question], settings: dict[str, Any]) -> list[Question]:
    """The questions, with those that the engine has just asked."""
    for question in asked:
        key, text = place_of(question["key"], settings), question.get("text") or question["message"]
        new = {"key": key, "text": text, "level": "question", "about": json.dumps(value_at(settings, key))}
        questions = [old for old in questions if (old["key"], old["text"]) != (key, text)] + [new]
    return questions


def unanswered(questions: list[Question], settings: dict[str, Any]) -> list[Question]:
    """Those whose values have not changed."""
    return [asked for asked in questions if asked["about"] == json.dumps(value_at(settings, asked["key"]))]


def mark_seen(questions: list[Question], keys: list[str]) -> None:
    """Note that the questions under these top-level keys have been on the screen."""
    for question in questions:
        if question["key"][0] in keys:
            question["seen"] = True


def after_sound_check(questions: list[Question]) -> list[Question]:
    """A required field that no longer stops the run has been made up for by another."""
    return [asked for asked in questions if not asked.get("required")]


def after_run(questions: list[Question]) -> list[Question]:
    """To run with a guess that one has seen is to accept it. A question about an empty field stays."""
    return [asked for asked in after_sound_check(questions) if asked["about"] == _EMPTY or not asked.get("seen")]


def with_problems(questions: list[Question], problems: list[Question], has_tables: bool) -> list[Question]:
    """What to show: the problems, and the questions that they do not repeat."""
    shown = list(problems)
    for question in questions:
        key = question["key"]
        same_field = [problem for problem in problems if list(problem.get("key") or [])[: len(key)] == key]
        if same_field and question["about"] == _EMPTY:
            question["required"] = True
            first = same_field[0]
            if first["key"] == key and not first.get("file"):
                # The problem says only that the field is required. The question gives an example.
                shown[problems.index(first)] = {**first, "text": question["text"]}
        elif not same_field and (has_tables or key[-1] not in _IN_THE_TABLE_OF_COLUMNS):
            shown.append(question)
    return shown
