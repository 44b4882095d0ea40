"""The Markdown that both GitHub and MkDocs render."""

import re
from collections.abc import Iterable, Sequence

# What is typed into a site file or a terminal, within a sentence of plain text.
_TYPED = re.compile(
    r"""(
        `[^`]+`                                               # marked already
      | \w+\ =\ (?:\{.*?\}|"[^"]*"|\[.*?\]|true|false)        # a key with its value
      | \[\[?\w+\]\]?                                         # a section
      | \b[a-z0-9]+(?:_[a-z0-9]+)+\b                          # a key with an underscore
      | \b(?:credit|default|density|sources|year|zero)(?=\ (?:in|of|under)\ \[)   # a key before its section
      | nszd-gis\ plan | --[a-z-]+                            # a command or a flag
    )""",
    re.VERBOSE,
)


def code(text: object) -> str:
    """Text in a fixed-width font."""
    return f"`{text}`"


def prose(text: str) -> str:
    """Plain text as Markdown, with keys and settings in a fixed-width font."""
    pieces = _TYPED.split(text)
    pieces[0::2] = [words.replace("*", r"\*").replace("<", "&lt;") for words in pieces[0::2]]
    pieces[1::2] = [code(typed.strip("`")) for typed in pieces[1::2]]
    return "".join(pieces)


def series(items: Iterable[str], last: str = "or") -> str:
    """Items as a sentence lists them: a, b or c."""
    *others, final = items
    return f"{', '.join(others)} {last} {final}" if others else final


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table, whose cells are Markdown."""
    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)
