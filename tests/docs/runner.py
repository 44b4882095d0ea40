"""Does what the marked blocks of a page say, as a reader would."""

import contextlib
import io
import os
import re
import shlex
from itertools import groupby
from pathlib import Path

from sites import command
from typer.testing import CliRunner

from nszd_gis.commands.cli import app
from tests.docs.blocks import PageError, blocks_of

PROBLEM_IN_THE_INPUT = 2
# Command Prompt and a Unix shell read these differently. Double quotes make the second kind plain in both.
NEVER_PORTABLE = re.compile(r"[$%`\\!]")
PORTABLE_IN_QUOTES = re.compile(r"['#^&|<>;*?()~]")


def follow(page, folder):
    """Follow a page's text in a folder, and give the names that its Python blocks defined."""
    reader = Reader()
    with contextlib.chdir(folder):
        for block in blocks_of(page):
            try:
                reader.follow(block)
            except Exception as error:
                raise PageError(f"line {block.line}: {type(error).__name__}: {error}") from error
    return reader.names


class Reader:
    """Holds what one block leaves for the next: Python's names, and what was printed."""

    def __init__(self):
        self.names = {}
        self.printed = ""

    def follow(self, block):
        match block.mark:
            case "runs" if block.language == "python":
                with contextlib.redirect_stdout(io.StringIO()) as output:
                    exec(block.text, self.names)
                self.printed = output.getvalue()
            case "runs" | "fails":
                self._run_commands(block)
            case "prints":
                self._compare(block.text)
            case "save as":
                Path(block.argument).parent.mkdir(parents=True, exist_ok=True)
                Path(block.argument).write_text(block.text, encoding="utf-8")
            case "append to":
                file = Path(block.argument)
                file.write_text(f"{file.read_text(encoding='utf-8')}\n{block.text}", encoding="utf-8")
            case "edits":
                apply_diff(Path(block.argument), block.text)

    def _run_commands(self, block):
        *first, last = [line for line in block.text.splitlines() if line.strip()]
        self.printed = "".join(run_command(line, 0) for line in first)
        self.printed += run_command(last, PROBLEM_IN_THE_INPUT if block.mark == "fails" else 0)

    def _compare(self, text):
        # A page may wrap a long line, so the kind and amount of white space do not count.
        printed = " ".join(self.printed.split())
        for line in text.splitlines():
            wanted = re.escape(" ".join(line.split()))
            # "860 kg/yr" is not in "3,860 kg/yr", nor "is 3" in "is 3.5".
            if wanted and not re.search(rf"(?<![\d-])(?<!\d[.,]){wanted}(?![.,]?\d)", printed):
                raise PageError(f"{line!r} was not printed. This was:\n{self.printed}")


def words_of(line):
    """A command's words, if every shell would agree on them."""
    odd = NEVER_PORTABLE.search(line) or PORTABLE_IN_QUOTES.search(re.sub(r'"[^"]*"', "", line))
    if odd:
        raise PageError(f"{line!r} has {odd[0]}, which Command Prompt and other shells read differently")
    return shlex.split(line)


def run_command(line, expected_status):
    """Run one line, and give what it printed."""
    match words_of(line):
        case ["cd", folder]:
            os.chdir(folder)
            status, printed = 0, ""
        case ["mkdir", folder]:
            os.mkdir(folder)
            status, printed = 0, ""
        case ["nszd-gis", "portfolio", *arguments]:
            # It starts processes, which is only faithful from a process of its own.
            done = command("portfolio", *arguments)
            status, printed = done.returncode, done.stdout + done.stderr
        case ["nszd-gis", *arguments]:
            result = CliRunner().invoke(app, arguments, prog_name="nszd-gis", catch_exceptions=False)
            status, printed = result.exit_code, result.output
        case _:
            raise PageError(f"{line!r}: only nszd-gis, cd and mkdir are run")
    # A mistyped option ends with the same status as a problem in the input.
    if status != expected_status or (status and "Usage:" in printed):
        raise PageError(f"{line!r} ended with status {status}:\n{printed}")
    return printed


def apply_diff(file, diff):
    """Replace each run of - lines by the + lines after it. Other lines are context, which must be in the file."""
    text = file.read_text(encoding="utf-8")
    old = None
    for sign, lines in groupby([*diff.splitlines(), ""], key=lambda line: line[:1]):
        part = "\n".join(line[1:] for line in lines)
        if old is not None:
            text = text.replace(old, part if sign == "+" else "")
        elif sign == "+":
            raise PageError(f"no - line says where {part!r} goes")
        old = part if sign == "-" else None
        if sign == "-" and text.count(part) != 1:
            raise PageError(f"{file} has {part!r} {text.count(part)} times, not once")
        if sign == " " and part not in text:
            raise PageError(f"{file} does not have {part!r}")
    file.write_text(text, encoding="utf-8")
