"""The page of commands, from the declarations of the command line."""

import inspect
from collections.abc import Iterator
from enum import Enum
from typing import Any

from typer.main import get_command

from nszd_gis.commands.cli import app
from tools.reference.markdown import code, prose, series, table

_OPENING = """\
Type a command in Command Prompt on Windows, or in a terminal elsewhere. The [tutorial](../tutorial.md) shows the usual
order: `init`, `check`, `run`. Below, words in capitals stand for your own values, and what is in square brackets can
be left out. Put a path in double quotes if it has a space in it.

`nszd-gis --version` shows the version, and `--help` after any command shows its flags. `python -m nszd_gis` is the
same as `nszd-gis`. A command ends with the exit code 0 if it succeeds, 2 if there is a problem in your input, and 1
for anything else.

[The results](../outputs.md#files) says what each name in `--outputs` writes."""


def blocks() -> Iterator[str]:
    """The page's headings, paragraphs and tables."""
    commands = dict(_commands(get_command(app)))
    yield "# Commands"
    yield _OPENING
    rows = [[f"[`{name}`](#{name.replace(' ', '-')})", _help(command)] for name, command in commands.items()]
    yield table(["Command", "What it does"], rows)
    for name, command in commands.items():
        parameters = [parameter for parameter in command.params if not parameter.hidden]
        usage = " ".join(["nszd-gis", name, *map(_in_usage, parameters)])
        yield f"## {name}"
        yield _help(command)
        yield f"```text\n{usage}\n```"
        rows = [[code(_typed(each)), _meaning(command, each)] for each in parameters if each.help]
        if rows:
            yield table(["Argument or flag", "Meaning"], rows)


def _commands(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, command in sorted(group.commands.items()):
        if hasattr(command, "commands"):
            yield from _commands(command, f"{prefix}{name} ")
        else:
            yield prefix + name, command


def _help(command: Any) -> str:
    return prose(" ".join(command.help.split()))


def _is_flag(parameter: Any) -> bool:
    return parameter.opts[0].startswith("--")


def _typed(parameter: Any) -> str:
    value = parameter.metavar or parameter.name.upper()
    if not _is_flag(parameter):
        return value.strip("[]")
    return parameter.opts[0] if parameter.is_flag else f"{parameter.opts[0]} {value}"


def _in_usage(parameter: Any) -> str:
    return _typed(parameter) if parameter.required else f"[{_typed(parameter)}]"


def _meaning(command: Any, parameter: Any) -> str:
    text = prose(parameter.help)
    # The function's own default: what Click holds for "none" differs between its versions.
    default = inspect.signature(command.callback).parameters[parameter.name].default
    if isinstance(default, Enum):
        text += f" Choose {series(code(choice.value) for choice in type(default))}."
        default = default.value
    if default not in (None, False, inspect.Parameter.empty):
        text += f" Default: {code(default)}."
    return text
