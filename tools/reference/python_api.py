"""The page of the Python API, from the public names' signatures and docstrings."""

import ast
import inspect
import textwrap
from collections.abc import Iterator
from typing import Any

import nszd_gis

_OPENING = """\
These are all the public names of the package `nszd_gis`. Its submodules are internal, and may change in any release.
`nszd_gis.__version__` is the version as text.

[Python and notebooks](../python.md) has examples, and the columns of each table. The keyword arguments of `Site` are
the [keys of the site file](site-file.md)."""


def blocks() -> Iterator[str]:
    """The page's headings and paragraphs."""
    public = {name: getattr(nszd_gis, name) for name in nszd_gis.__all__ if not name.startswith("_")}
    yield "# Python API"
    yield _OPENING
    for name, function in public.items():
        if inspect.isfunction(function):
            yield from _entry(f"## The function `{name}`", f"nszd_gis.{name}", function)
    for name, kind in public.items():
        if inspect.isclass(kind):
            yield f"## The class `{name}`"
            yield _docstring(kind)
            # A site is only handed to `assess` or `plan`. What it inherits from pydantic is not promised.
            if kind is not nszd_gis.Site:
                yield from _members(kind)


def _members(kind: type) -> Iterator[str]:
    for name, member in vars(kind).items():
        if not name.startswith("_"):
            label = f"{kind.__name__}.{name}"
            yield from _entry(f"### `{label}`", label, member)


def _entry(heading: str, label: str, member: Any) -> Iterator[str]:
    yield heading
    yield f"```text\n{label}{_signature(member)}\n```"
    yield _docstring(member)


def _docstring(member: Any) -> str:
    return inspect.cleandoc(member.__doc__).replace("``", "`")


def _signature(member: Any) -> str:
    """The signature as the source has it. `inspect` words annotations differently in each version of Python."""
    function: Any = member.fget if isinstance(member, property) else member
    definition = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    assert isinstance(definition, ast.FunctionDef) and definition.returns
    returned = ast.unparse(definition.returns).replace("'", "")
    if isinstance(member, property):
        return f": {returned}"
    arguments = ast.unparse(definition.args).removeprefix("self").removeprefix(", ")
    return f"({arguments}) -> {returned}"
