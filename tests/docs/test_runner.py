"""The runner does what a page says, and fails a page that is wrong."""

import tomllib
from pathlib import Path

import pytest

from tests.docs.blocks import PageError
from tests.docs.runner import follow, words_of
from tests.docs.site_keys import unknown_keys


def block(mark, language, *lines):
    comment = f"<!-- {mark} -->\n" if mark else ""
    return f"{comment}```{language}\n" + "\n".join(lines) + "\n```\n\n"


PRINTING = block("runs", "python", "print('The total is 3,860.5 kg/yr')")
SAVED = block("save as a.txt", "text", "one", "two", "two")


def test_blocks_run_in_order_in_the_pages_folder(tmp_path):
    start = Path.cwd()
    page = (
        block("runs", "bat", 'mkdir "my site"', 'cd "my site"', "nszd-gis template chamber")
        + block("prints", "text", "Wrote chamber.xlsx.")
        + block("save as notes/a.txt", "text", "one", "two", "three")
        + block("append to notes/a.txt", "text", "four")
        + block("edits notes/a.txt", "diff", " one", "-two", "+2", "-three")
        + block("runs", "python", "from pathlib import Path")
        + block("runs", "python", "words = Path('notes/a.txt').read_text().split()")
        + block("not run: it is no program", "sh", "no-such-program")
        + block("fails", "sh", "nszd-gis run absent.toml")
        + block("prints", "text", "absent.toml")
    )
    assert follow(page, tmp_path)["words"] == ["one", "2", "four"]
    assert (tmp_path / "my site" / "chamber.xlsx").is_file()
    assert Path.cwd() == start


def test_a_block_in_a_list_runs(tmp_path):
    assert follow("1. Type:\n\n    <!-- runs -->\n    ```python\n    a = 1\n    ```\n", tmp_path)["a"] == 1


def test_a_printed_line_may_be_wrapped(tmp_path):
    follow(PRINTING + block("prints", "text", "The total   is", "", "  3,860.5 kg/yr"), tmp_path)


@pytest.mark.parametrize(
    ("page", "message"),
    [
        ("Type:\n\n" + block("", "sh", "nszd-gis --version"), "line 3: put <!-- runs -->"),
        (block("", "python", "a = 1"), "put <!-- runs -->"),
        (block("", "bash", "nszd-gis --version"), "label this block"),
        (block("", "", "nszd-gis --version"), "label this block"),
        (block("run", "sh", "nszd-gis --version"), "is not a mark"),
        (block("not run:", "sh", "nszd-gis --version"), "is not a mark"),
        (block("runs", "toml", "format = 1"), "does not go with"),
        ("<!-- runs -->\n\nType this.\n", "no fenced block follows"),
        (block("runs", "sh", "nszd-gis run absent.toml", "nszd-gis --version"), "status 2"),
        (block("runs", "sh", "nszd-gis example --no-such-option"), "status 2"),
        (block("fails", "sh", "nszd-gis example --no-such-option"), "status 2"),
        (block("fails", "sh", "nszd-gis --version"), "status 0"),
        (block("runs", "sh", "pip install ."), "only nszd-gis"),
        (block("runs", "python", "1 / 0"), "line 2: ZeroDivisionError"),
        (PRINTING + block("prints", "text", "The total is 3,861"), "was not printed"),
        (PRINTING + block("prints", "text", "860.5 kg/yr"), "was not printed"),
        (PRINTING + block("prints", "text", "The total is 3,860"), "was not printed"),
        (PRINTING + block("runs", "python", "pass") + block("prints", "text", "The total"), "was not printed"),
        (block("append to absent.txt", "text", "one"), "FileNotFoundError"),
        (SAVED + block("edits a.txt", "diff", "-three", "+3"), "0 times"),
        (SAVED + block("edits a.txt", "diff", "-two", "+2"), "2 times"),
        (SAVED + block("edits a.txt", "diff", "+2"), "no - line"),
        (SAVED + block("edits a.txt", "diff", " zero", "-one", "+1"), "does not have"),
    ],
    ids=lambda value: "page" if "\n" in value else value,
)
def test_a_wrong_page_fails(page, message, tmp_path):
    with pytest.raises(PageError, match=message):
        follow(page, tmp_path)


@pytest.mark.parametrize("rest", ["'my site.toml'", "*.toml", "a\\b.toml", '"$HOME"', '"%TEMP%"', "a # why", "a && b"])
def test_a_command_must_mean_the_same_in_every_shell(rest):
    with pytest.raises(PageError, match="read differently"):
        words_of(f"nszd-gis run {rest}")


def test_double_quotes_suit_every_shell():
    assert words_of('nszd-gis portfolio "Ann\'s sites/*.toml"') == ["nszd-gis", "portfolio", "Ann's sites/*.toml"]


@pytest.mark.parametrize(
    ("text", "unknown"),
    [
        ('[lnapl]\ndensity = "0.8 g/cm3"', []),
        ('[lnapl]\ndensty = "0.8 g/cm3"', ["lnapl.densty"]),
        ('[oil]\ndensity = "0.8 g/cm3"', ["oil"]),
        ('[bodies."Any name"]\ncredit = "0%"', []),
        ('[bodies.A]\nshare = "0%"', ["bodies.A.share"]),
        ('[[data]]\nmethod = "chamber"\ndead_band = "10 s"', []),
        ('[[data]]\nmethod = "trap"\ndead_band = "10 s"', ["data.dead_band"]),
        ('[[data]]\nlocations = { path = "a.csv", order = "PNEZD" }', ["data.locations.order"]),
        ('dead_band = "10 s"\ncolumns = { value = "SRL" }', []),
        ('deadband = "10 s"', ["deadband"]),
    ],
)
def test_keys(text, unknown):
    assert unknown_keys(text) == unknown


def test_a_toml_block_must_parse():
    with pytest.raises(tomllib.TOMLDecodeError):
        unknown_keys("density = 0.8 g/cm3")
