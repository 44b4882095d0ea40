"""Making a virtual environment that runs without QGIS, in the place of an earlier one."""

from __future__ import annotations

import contextlib
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from ..engine import EngineError, program_in
from . import causes
from .pythons import Python
from .steps import Steps

_READY = "ready.txt"
# Virus scanners and sync clients hold a new file for a moment.
_WAITS_S = (0.1, 0.3, 1.0, 2.0)


def _rename(old: Path, new: Path) -> None:
    for wait_s in _WAITS_S:
        with contextlib.suppress(PermissionError):
            old.rename(new)
            return
        time.sleep(wait_s)
    old.rename(new)


def _discard(folder: Path) -> None:
    """Move a folder away before deleting it, so that a locked file never leaves half of it under its name."""
    if folder.exists():
        _rename(folder, Path(tempfile.mkdtemp(prefix=f"{folder.name}-discarded-", dir=folder.parent), "old"))
    for discarded in folder.parent.glob(f"{folder.name}-discarded-*"):
        shutil.rmtree(discarded, ignore_errors=True)


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextlib.contextmanager
def alone(folder: Path) -> Iterator[None]:
    """Refuse a second set-up while one runs: it would take the first for interrupted, and delete its work."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    # The system frees the lock when the file closes, even in a crash.
    with folder.with_name(f"{folder.name}.lock").open("wb") as file:
        try:
            _lock(file.fileno())
        except (BlockingIOError, PermissionError):
            raise EngineError("Set-up is already running, perhaps in another QGIS window. Let it finish.") from None
        except OSError:
            pass  # Some network drives have no locks.
        yield


@contextlib.contextmanager
def replacing(folder: Path) -> Iterator[None]:
    """Set an environment aside while the block makes a new one, and put it back if the block fails.

    The new one cannot be made elsewhere and moved in, because its programs hold their own path.
    """
    previous = folder.with_name(f"{folder.name}-previous")
    if previous.exists():
        # QGIS was closed in the middle of an earlier set-up.
        _discard(previous if (folder / _READY).is_file() else folder)
    if folder.exists():
        _rename(folder, previous)
    try:
        yield
        (folder / _READY).write_text("Set-up finished.\n", encoding="utf-8")
    except BaseException:
        # Deleting first makes room on a full disk.
        shutil.rmtree(folder, ignore_errors=True)
        _discard(folder)
        if previous.exists():
            _rename(previous, folder)
        raise
    with contextlib.suppress(OSError):
        _discard(previous)


def _remember_dlls(folder: Path, dlls: Path) -> None:
    """Python runs a .pth file's import line at each start, whatever PATH is and whoever starts it."""
    [packages] = [*folder.glob("Lib/site-packages")] or [*folder.glob("lib/python3*/site-packages")]
    # A .pth file is read in the computer's own code page, so the path is written in ASCII.
    line = f"import os; dlls = {str(dlls)!a}; os.path.isdir(dlls) and os.add_dll_directory(dlls)\n"
    (packages / "osgeo4w_dlls.pth").write_text(line, encoding="ascii")


def _remember_home(folder: Path, home: Path) -> None:
    """Python looks for its standard library upwards from the `home` of pyvenv.cfg."""
    file = folder / "pyvenv.cfg"
    text = re.sub(r"(?m)^home = .*", lambda _: f"home = {home / 'bin'}", file.read_text(encoding="utf-8"))
    file.write_text(text, encoding="utf-8")


def make(folder: Path, python: Python, steps: Steps) -> None:
    """Make an environment with pip, which needs none of the variables that its base Python needs."""
    code, said = steps.run([python.program, "-m", "venv", "--without-pip", folder], python.variables())
    if code:
        raise causes.of_start(said, python.name)
    if python.dlls:
        _remember_dlls(folder, python.dlls)
    if python.home:
        _remember_home(folder, python.home)
    for arguments in (["-c", "import ssl, sqlite3"], ["-m", "ensurepip"]):
        code, said = steps.run([program_in(folder, "python"), "-I", *arguments])
        if code:
            raise causes.of_start(said, python.name)
