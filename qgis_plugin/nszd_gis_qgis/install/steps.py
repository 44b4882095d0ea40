"""Running one step of set-up, and keeping what it said so that a failure can be explained."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from ..engine import run_process

Say = Callable[[str], object]
Cancel = Callable[[], bool]


@dataclass(frozen=True)
class Steps:
    """Where the log goes, and how to learn of a request to cancel."""

    say: Say
    cancelled: Cancel

    def run(
        self, command: Sequence[object], variables: Mapping[str, str] | None = None, quiet: bool = False
    ) -> tuple[int, str]:
        """A program's exit code and all that it printed."""
        said: list[str] = []

        def on_line(line: str) -> None:
            said.append(line)
            if not quiet:
                self.say(line)

        code = run_process(command, on_line, self.cancelled, variables)
        return code, "\n".join(said)
