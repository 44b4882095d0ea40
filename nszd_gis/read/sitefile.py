"""Reading site.toml, as any editor saves it."""

import os
import re
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from nszd_gis.base import limits
from nszd_gis.base.errors import InputError, at
from nszd_gis.read.files import Folder, read_text
from nszd_gis.settings.keys import WrongKeys
from nszd_gis.settings.site import Site

_STRING = r'"(?:\\"(?=[^\n#]*")|[^"\n])*"'
_PATH_KEYS = "path|locations|footprint|cover|recovery|no_go|aerial|site_plan|series|water_levels|logo|template"
_PATH_KEY = re.compile(rf"\b(?:{_PATH_KEYS})\s*=\s*(?:{_STRING}|\[(?:{_STRING}|[^\]\"])*\])")


def _forward_slashes(text: str) -> str:
    # In "data\new.csv" TOML would read \n as a line break, so paths are mended before it sees them.
    def mend(string: re.Match[str]) -> str:
        escaped = re.fullmatch(r'"(?:[^\\]|\\[\\"]|\\u[0-9a-fA-F]{4})*"', string[0])
        return string[0] if escaped else string[0].replace("\\", "/")

    return _PATH_KEY.sub(lambda key: re.sub(_STRING, mend, key[0]), text)


def _remove_key(keys: dict[str, Any], place: Sequence[Any]) -> None:
    """``place`` is the way to the key, such as ("data", 0, "unit"). A key that is not there is passed over."""
    table: Any = keys
    with suppress(LookupError, TypeError, AttributeError):
        for step in place[:-1]:
            table = table[step]
        table.pop(place[-1])


def _without_wrong_keys(keys: dict[str, Any]) -> Site:
    try:
        return Site(**keys)
    except WrongKeys as error:
        for place in error.places:
            if place and isinstance(place[-1], str):
                _remove_key(keys, place)
    return Site(**keys)


def read_site(path: str | os.PathLike[str], skip_wrong_keys: bool = False) -> Site:
    """The checked settings in a site file, or in the site.toml of a folder.

    With ``skip_wrong_keys``, keys that are unknown or invalid are passed over, so that the rest can be checked.
    """
    folder = Folder()
    file = folder.find_one(path)
    if file.is_dir():
        file = Folder(file).find_one("site.toml")
    folder.admit(file, limits.SITE_FILE_BYTES)
    text = read_text(file, folder.record).replace("\u00a0", " ")
    try:
        keys = tomllib.loads(_forward_slashes(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = 'Text goes in straight double quotes, like name = "North terminal", and decimals take a point.'
        if re.search("[“”]", text):
            hint = 'Replace the curly quotes “ ” with straight ones (").'
        raise InputError(f"{file.name}: this is not valid TOML: {error}. {hint}") from None
    with at(file.name):
        site = _without_wrong_keys(keys) if skip_wrong_keys else Site(**keys)
    site._file = file.absolute()
    return site
