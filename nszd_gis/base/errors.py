"""The exceptions that users see, and a way to gather several before stopping."""

from collections.abc import Iterator
from contextlib import contextmanager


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
    def gather(self, place: str = "") -> Iterator[None]:
        """Keep an InputError raised in the block, with ``place`` before each message."""
        try:
            yield
        except InputError as error:
            self.messages += [f"{place}: {text}" if place else text for text in error.problems]

    def stop_if_any(self) -> None:
        """Raise one InputError with all the messages kept so far, if there are any."""
        if self.messages:
            raise InputError(*self.messages)


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put ``place`` before the messages of an InputError raised in the block."""
    problems = Problems()
    with problems.gather(place):
        yield
    problems.stop_if_any()
