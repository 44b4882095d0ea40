"""The exceptions that users see, and a way to gather several before stopping."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

# The way into the settings, such as ("data", 0, "columns", "value").
Key = tuple[str | int, ...]


@dataclass(frozen=True)
class Where:
    """What a problem is about, so that a form can show it beside the field that would fix it.

    ``part`` is the key of the part of the settings that was being worked on, and ``table`` the settings of the table
    that was being read. ``field`` leads on from the table, or else from the part. ``ids`` are locations.
    """

    part: Key = ()
    table: Any = None
    field: Key = ()
    ids: tuple[str, ...] = ()


class Problem(str):
    """A message that knows ``where`` it belongs."""

    where = Where()


def where_of(message: str) -> Where:
    """What is known of the place of a message, which for plain text is nothing."""
    return message.where if isinstance(message, Problem) else Where()


def located(message: str, place: str = "", **where: Any) -> Problem:
    """The message with ``place`` before it, and with those fields of `Where` that it does not have yet.

    >>> located(located("no unit.", field=("unit",)), "a.csv", field=("path",)).where.field
    ('unit',)
    """
    known = where_of(message)
    problem = Problem(f"{place}: {message}" if place else message)
    problem.where = replace(known, **{name: value for name, value in where.items() if not getattr(known, name)})
    return problem


class InputError(ValueError):
    """A problem in the user's files or settings. ``problems`` has one message for each."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = tuple(dict.fromkeys(problems))

    def __str__(self) -> str:
        return "\n".join(self.problems)


class OutputError(OSError):
    """The results could not be written; the message says why, and the earlier ones are whole."""


class Problems:
    """Gathers input errors, so that the user can fix them all in one go."""

    def __init__(self) -> None:
        self.messages: list[str] = []

    def add(self, message: str) -> None:
        """Keep a message that names the file, the place and the fix."""
        self.messages.append(message)

    @contextmanager
    def gather(self, place: str = "", **where: Any) -> Iterator[None]:
        """Keep an InputError raised in the block, with ``place`` before each message. See `located`."""
        try:
            yield
        except InputError as error:
            self.messages += [located(text, place, **where) for text in error.problems]

    def stop_if_any(self) -> None:
        """Raise one InputError with all the messages kept so far, if there are any."""
        if self.messages:
            raise InputError(*self.messages)


@contextmanager
def at(place: str = "", **where: Any) -> Iterator[None]:
    """Put ``place`` before the messages of an InputError raised in the block. See `located`."""
    problems = Problems()
    with problems.gather(place, **where):
        yield
    problems.stop_if_any()
