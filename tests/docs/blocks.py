"""The fenced blocks of a page, each with the mark that an HTML comment on the line before gives it.

    <!-- runs -->            a sh, bat or python block, run in the page's own temporary folder
    <!-- fails -->           a sh or bat block whose last command stops at a problem in the input
    <!-- prints -->          each line is in the output of the last block that ran
    <!-- save as FILE -->    the block is written to that file
    <!-- append to FILE -->  the block is added to the end of that file
    <!-- edits FILE -->      a diff block: its - lines, found once in the file, are replaced by its + lines
    <!-- not run: why -->    a block that the tests cannot run

A sh, bat or python block must have a mark.
"""

import re
from dataclasses import dataclass

from markdown_it import MarkdownIt

SHELLS = {"sh", "bat"}
CODE = SHELLS | {"python"}
# Other names for code. They are refused, so that no block escapes the tests by its label.
OTHER_CODE = {"bash", "shell", "console", "cmd", "batch", "powershell", "py", "pycon"}
MARK = re.compile(r"(runs|fails|prints)|(save as|append to|edits|not run:) +(\S.*)", re.DOTALL)
LANGUAGES = {"runs": CODE, "fails": SHELLS, "edits": {"diff"}}


class PageError(AssertionError):
    """A page says something that is not so."""


@dataclass(frozen=True)
class Block:
    line: int
    language: str
    text: str
    mark: str = ""
    argument: str = ""


def blocks_of(page):
    """The blocks of a page's text, in order. A missing, unknown or stray mark is an error."""
    tokens = MarkdownIt().parse(page)
    blocks = []
    for before, token, after in zip([None, *tokens], tokens, [*tokens[1:], None], strict=False):
        if MARK.fullmatch(_comment(token)) and (after is None or after.type != "fence"):
            raise PageError(f"line {token.map[0] + 1}: no fenced block follows this mark")
        if token.type == "fence":
            blocks.append(_block(token, _comment(before)))
    return blocks


def _comment(token):
    if token is None or token.type != "html_block":
        return ""
    found = re.fullmatch(r"<!--(.*)-->", token.content.strip(), re.DOTALL)
    return found[1].strip() if found else ""


def _block(fence, comment):
    line, language = fence.map[0] + 1, fence.info.strip()
    if not language or language in OTHER_CODE:
        raise PageError(f"line {line}: label this block sh, bat or python if it is code, and otherwise text or toml")
    if not comment:
        if language in CODE:
            raise PageError(f"line {line}: put <!-- runs --> or <!-- not run: why --> before this {language} block")
        return Block(line, language, fence.content)
    found = MARK.fullmatch(comment)
    if found is None:
        raise PageError(f"line {line}: <!-- {comment} --> is not a mark; see tests/docs/blocks.py")
    mark = found[1] or found[2]
    if language not in LANGUAGES.get(mark, {language}):
        raise PageError(f"line {line}: <!-- {mark} --> does not go with a {language} block")
    return Block(line, language, fence.content, mark, found[3] or "")
