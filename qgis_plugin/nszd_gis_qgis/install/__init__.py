"""Installing the engine into a private virtual environment. Nothing here calls QGIS."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path

from ..engine import EngineError, program_in
from . import causes, environment, pythons
from .network import Network
from .steps import Cancel, Say, Steps

CARRIED = Path(__file__).parents[1] / "engine"
_PIP = ["-I", "-m", "pip", "install", "--no-input", "--disable-pip-version-check", "--progress-bar", "off"]
# Each of these loads compiled code, which is where an unsuitable Python shows.
_TRIAL = "import pandas, scipy.linalg, shapely, pyproj, pyogrio, rasterio, matplotlib.path, contourpy, lxml.etree"


def carried_wheel() -> Path:
    """The engine inside the plugin. A package of that name is never taken from an index."""
    wheel = next(CARRIED.glob("nszd_gis-*.whl"), None)
    if wheel is None:
        raise EngineError("This copy of the plugin has no engine in it. Install the zip that build.py writes.")
    return wheel


def _from_folder(pip: list[object], wheels: Path, python: pythons.Python, steps: Steps) -> None:
    # Neither pip's variables nor its settings files may add another place to look.
    offline = [*pip, "--isolated", "--no-index", "--find-links", wheels]
    code, said = steps.run(offline, {"PIP_CONFIG_FILE": os.devnull})
    if code:
        raise causes.of_pip(said, python.name, wheels=wheels)


def _from_index(pip: list[object], network: Network, python: pythons.Python, steps: Steps) -> None:
    if network.note():
        steps.say(network.note())
    # This is the only step that is given the password.
    discreet = Steps(lambda line: steps.say(network.hide_password(line)), steps.cancelled)
    pip = [*pip, "--retries", "2"]
    code, said = discreet.run(pip, network.variables())
    if code and causes.is_certificate(said) and network.certificates:
        steps.say("Trying again with the certificates that QGIS and this computer trust.")
        with tempfile.TemporaryDirectory() as folder:
            code, said = discreet.run(pip, {**network.variables(), **network.trust(Path(folder))})
    if code:
        cause = causes.of_pip(said, python.name, proxy=network.address)
        message = f"{cause} {network.note()}" if network.socks else str(cause)
        raise type(cause)(network.hide_password(message))


def _fill(folder: Path, python: pythons.Python, wheels: Path | None, network: Network, steps: Steps) -> None:
    steps.say(f"Making {folder} with {python.name} at {python.program}")
    environment.make(folder, python, steps)
    own = program_in(folder, "python")
    pip: list[object] = [own, *_PIP, "--only-binary", ":all:", carried_wheel()]
    if wheels:
        _from_folder(pip, wheels, python, steps)
    else:
        _from_index(pip, network, python, steps)
    steps.say("Trying the engine.")
    for trial in ([own, "-I", "-c", _TRIAL], [program_in(folder, "nszd-gis"), "--version"]):
        code, said = steps.run(trial)
        if code:
            raise causes.of_start(said, python.name)


def install(
    folder: Path, chosen: str, say: Say, cancelled: Cancel, wheels: Path | None = None, network: Network | None = None
) -> Path:
    """Install the engine in a new environment at `folder`, and return its program. A failure leaves what was there.

    `chosen` is a Python's program, or empty to search. With `wheels`, a folder, nothing is downloaded.
    """
    carried_wheel()
    if wheels and not any(wheels.glob("*.whl")):
        raise EngineError(f"{wheels} holds no wheels (.whl files). Choose the folder that holds them, unzipped.")
    network = network or Network()
    steps = Steps(say, cancelled)
    failures = []
    for python in pythons.suitable(chosen, steps):
        try:
            with environment.alone(folder), environment.replacing(folder):
                _fill(folder, python, wheels, network, steps)
            return program_in(folder, "nszd-gis")
        except causes.WrongPython as failure:
            say(str(failure))
            failures.append(failure)
        except OSError as error:
            raise causes.of_files(error) from None
    raise failures[0]
