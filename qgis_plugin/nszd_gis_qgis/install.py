"""Installing the engine into a private virtual environment. Nothing here calls QGIS."""

from __future__ import annotations

import os
import re
import shutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from .engine import EngineError, program_in, run_process

SOURCE = Path(__file__).parent / "engine" / "nszd_gis_source.zip"
_PROBE = "import sys, ssl, sqlite3, venv, ensurepip; sys.exit(sys.version_info < (3, 11) or sys.maxsize < 2**32)"


def _newest_first(folder: Path, pattern: str) -> list[Path]:
    return sorted(folder.glob(pattern), key=lambda path: list(map(int, re.findall(r"\d+", str(path)))), reverse=True)


def candidates(platform: str = sys.platform) -> Iterator[list[str]]:
    """Commands that may start a Python. On Windows and macOS sys.executable is QGIS itself, and PATH is QGIS's."""
    paths: list[Path] = []
    if platform == "win32":
        local, programs = (Path(os.environ.get(name, "C:/")) for name in ("LOCALAPPDATA", "PROGRAMFILES"))
        paths += _newest_first(local / "Programs" / "Python", "Python3*/python.exe")
        paths += _newest_first(local / "Python", "pythoncore-3*/python.exe")
        paths += _newest_first(programs, "Python3*/python.exe")
        launcher = shutil.which("py")
        yield from [[launcher, "-3"]] if launcher else []
    elif platform == "darwin":
        paths += _newest_first(Path("/Library/Frameworks/Python.framework/Versions"), "3*/bin/python3")
        paths += [
            path for home in ("/opt/homebrew", "/usr/local") for path in _newest_first(Path(home, "bin"), "python3.??")
        ]
    names = ["python3", *(f"python3.{minor}" for minor in range(20, 10, -1)), "python"]
    paths += [Path(found) for found in map(shutil.which, names) if found]
    # QGIS's own Python can be the base of an environment, which leaves it untouched.
    paths += [Path(sys.base_prefix, name) for name in ("python.exe", "bin/python3")]
    yield from ([str(path)] for path in paths if path.is_file())


def _suits(python: list[str], cancelled: Callable[[], bool]) -> bool:
    try:
        return run_process([*python, "-I", "-c", _PROBE], str, cancelled) == 0
    except EngineError:
        return False


def find_python(chosen: str, cancelled: Callable[[], bool]) -> list[str]:
    """A Python that is new enough to hold the engine."""
    for python in [[chosen]] if chosen else candidates():
        if _suits(python, cancelled):
            return python
    raise EngineError(
        (f"{chosen} is not" if chosen else "There is no sign of")
        + " a 64-bit Python 3.11 or later with venv. Install one from python.org (on Debian and Ubuntu, the package "
        "python3-venv), and run this again; or name one under Advanced."
    )


def install(environment: Path, chosen: str, say: Callable[[str], object], cancelled: Callable[[], bool]) -> Path:
    """Install the copy inside the plugin, never a package of that name from an index. Return its program."""
    if not SOURCE.is_file():
        raise EngineError("This copy of the plugin has no engine in it. Install the zip that build.py writes.")
    own = program_in(environment, "python")
    if chosen or not program_in(environment, "pip").is_file() or not _suits([str(own)], cancelled):
        python = find_python(chosen, cancelled)
        say(f"Making {environment} with {python[0]}")
        if run_process([*python, "-I", "-m", "venv", "--clear", environment], say, cancelled):
            raise EngineError(f"{environment} could not be made. The log says why.")
    pip = [own, "-I", "-m", "pip", "install", "--no-input", "--disable-pip-version-check", "--prefer-binary"]
    if run_process([*pip, "--progress-bar", "off", SOURCE], say, cancelled):
        raise EngineError("The engine's libraries could not be installed. Check the connection to PyPI, and the log.")
    return program_in(environment, "nszd-gis")
