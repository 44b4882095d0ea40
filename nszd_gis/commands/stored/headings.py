"""Keeping the comments above a section's header with that section. tomlkit counts them as the end of the one before.

They are lifted out before the text is edited, and a tag on the header says where they go back.
"""

import re

_HEADER = re.compile(r"""\s*\[\[?(?:[\w. \t-]|"[^"]*"|'[^']*')+\]\]?\s*(?:#.*)?""")
# Unicode keeps this character for use inside programs, so no text holds it.
_TAG = "#\ufdd0"


def _heading_start(lines: list[str]) -> int:
    """Where the comments that end these lines begin, with the blank lines above them.

    Comments that follow a key directly are about that key, and those that open the file are about the file.
    """
    start = len(lines)
    while start and lines[start - 1].lstrip().startswith("#"):
        start -= 1
    if not start or lines[start - 1].strip():
        return len(lines)
    while start and not lines[start - 1].strip():
        start -= 1
    return start


def lift_headings(text: str) -> tuple[str, list[list[str]]]:
    """The text with its headers tagged, and the lines that stood above each."""
    lines: list[str] = []
    headings: list[list[str]] = []
    for line in text.split("\n"):
        if _HEADER.fullmatch(line):
            start = _heading_start(lines)
            line = f"{line}{_TAG}{len(headings)}"
            headings.append(lines[start:])
            del lines[start:]
        lines.append(line)
    return "\n".join(lines), headings


def restore_headings(text: str, headings: list[list[str]]) -> str:
    """Put each heading back above its header. A new header gets one blank line."""
    lines: list[str] = []
    for tagged in text.split("\n"):
        line, tag, number = tagged.partition(_TAG)
        if tag or _HEADER.fullmatch(line):
            while lines and not lines[-1].strip():
                lines.pop()
            if tag:
                lines += headings[int(number)]
            elif lines:
                lines.append("")
        lines.append(line)
    return "\n".join(lines)
