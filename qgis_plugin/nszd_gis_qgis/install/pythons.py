"""Finding a Python to hold the engine. On Windows and macOS sys.executable is QGIS itself, and PATH is QGIS's."""

from __future__ import annotations

import json
import os
import re
import shutil
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ..engine import EngineError, clean_environment
from .causes import GET_PYTHON
from .steps import Steps

OLDEST = (3, 11)
_PROBE = """
import json, sys
missing = []
for name in ("ssl", "sqlite3", "venv", "ensurepip"):
    try:
        __import__(name)
    except ImportError:
        missing.append(name)
print("python: " + json.dumps([sys.version_info[:2], sys.maxsize > 2**32, missing]))
"""


@dataclass(frozen=True)
class Python:
    """A Python's program, and what it needs in order to run outside QGIS."""

    program: Path
    # OSGeo4W keeps the SQLite and OpenSSL libraries in a folder of its own.
    dlls: Path | None = None
    # The macOS bundle's Python cannot find its standard library unless it is told where.
    home: Path | None = None
    name: str = "Python"

    def variables(self) -> dict[str, str]:
        """What to add to the cleaned environment."""
        variables = {"PYTHONNOUSERSITE": "1", "PYTHONSAFEPATH": "1"}
        if self.dlls:
            variables["PATH"] = os.pathsep.join([str(self.dlls), clean_environment().get("PATH", "")])
        if self.home:
            variables["PYTHONHOME"] = str(self.home)
        return variables


def _newest_first(folder: Path, pattern: str) -> list[Path]:
    return sorted(folder.glob(pattern), key=lambda path: list(map(int, re.findall(r"\d+", str(path)))), reverse=True)


def _contents(path: Path) -> Path | None:
    """The Contents folder of the macOS application that holds a path."""
    return next((up for up in path.parents if up.name == "Contents" and up.parent.suffix == ".app"), None)


def describe(program: Path) -> Python:
    """Tell from the folders around a Python whether it is OSGeo4W's or a macOS bundle's."""
    for root in list(program.parents)[:3]:
        if (root / "bin" / "o4w_env.bat").is_file():
            if program.parent == root / "bin":
                # The copy in bin has no standard library beside it, so no environment can be based on it.
                program = next(iter(_newest_first(root / "apps", "Python3*/python.exe")), program)
            return Python(program, dlls=root / "bin")
    contents = _contents(program)
    if contents:
        for home in (contents / "Frameworks", contents / "MacOS", contents / "Resources"):
            if any(home.glob("lib/python3*/os.py")):
                return Python(program, home=home)
    return Python(program)


def _of_qgis(executable: Path, prefix: Path) -> list[Path]:
    paths = [prefix / "python.exe", prefix / "bin" / "python3"]
    contents = _contents(executable)
    if contents:
        for folder in ("MacOS", "MacOS/bin", "Frameworks/bin"):
            paths += _newest_first(contents / folder, "python3.??") + _newest_first(contents / folder, "python3.?")
    return paths


def _installed(platform: str) -> list[Path]:
    paths: list[Path] = []
    if platform == "win32":
        local, programs = (Path(os.environ.get(name, "C:/")) for name in ("LOCALAPPDATA", "PROGRAMFILES"))
        paths += _newest_first(local / "Programs" / "Python", "Python3*/python.exe")
        paths += _newest_first(local / "Python", "pythoncore-3*/python.exe")
        paths += _newest_first(programs, "Python3*/python.exe")
    elif platform == "darwin":
        paths += _newest_first(Path("/Library/Frameworks/Python.framework/Versions"), "3*/bin/python3")
        for home in ("/opt/homebrew", "/usr/local"):
            paths += _newest_first(Path(home, "bin"), "python3.??")
    names = ["python3", *(f"python3.{minor}" for minor in range(20, 10, -1)), "python"]
    names += ["py"] if platform == "win32" else []
    paths += [Path(found) for found in map(shutil.which, names) if found]
    # Apple's python3 is too old, and starting it offers to install the developer tools.
    return [path for path in paths if platform != "darwin" or path != Path("/usr/bin/python3")]


def candidates(platform: str = sys.platform) -> list[Python]:
    """The Pythons on this computer. QGIS's own is first, so that a folder of wheels can be built for it."""
    paths = [*_of_qgis(Path(sys.executable), Path(sys.base_prefix)), *_installed(platform)]
    found: dict[Path, Python] = {}
    for python in map(describe, filter(os.path.isfile, paths)):
        found.setdefault(Path(os.path.realpath(python.program)), python)
    return list(found.values())


def _examine(python: Python, steps: Steps) -> tuple[str, str]:
    """A Python's name with its version, and its fault if it has one."""
    try:
        _, said = steps.run([python.program, "-c", _PROBE], python.variables(), quiet=True)
    except EngineError as error:
        return "", str(error)
    answer = re.search(r"(?m)^python: (.*)", said)
    if not answer:
        return "", f"{python.program} does not start as a Python."
    version, is_64_bit, missing = json.loads(answer[1])
    name = f"Python {version[0]}.{version[1]}"
    if tuple(version) < OLDEST:
        return name, f"{python.program} is {name}, which is too old."
    if not is_64_bit:
        return name, f"{python.program} is a 32-bit Python."
    if {"venv", "ensurepip"} & set(missing):
        return name, f"{python.program} has no venv module. On Debian and Ubuntu, install the package python3-venv."
    if missing:
        return name, f"{python.program} cannot load {' or '.join(missing)}."
    return name, ""


def suitable(chosen: str, steps: Steps) -> Iterator[Python]:
    """Each Python that can hold the engine, or only the chosen one. If there is none, the error says why."""
    faults, any_found = [], False
    for python in [describe(Path(chosen))] if chosen else candidates():
        name, fault = _examine(python, steps)
        if fault:
            faults.append(fault)
        else:
            any_found = True
            yield replace(python, name=name)
    if not any_found:
        need = "The engine needs a 64-bit Python 3.11 or later."
        raise EngineError("\n".join([need, *faults, f"{GET_PYTHON} You can also name a Python under Advanced."]))
