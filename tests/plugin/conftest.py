"""The built plugin, installed in a clean profile of a real QGIS."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from qgis_plugin import build

ENGINE = shutil.which("nszd-gis", path=Path(sys.executable).parent)
# The command that starts the Python of the QGIS to run scenarios in, such as "micromamba run -p PREFIX python".
PYTHON = shlex.split(os.environ.get("NSZD_TEST_QGIS_PYTHON", "/usr/bin/python3"))
# The command that starts the same QGIS's qgis_process. Debian's wrapper is broken in 3.22, but its .bin works.
_INSTALLED = shutil.which("qgis_process.bin") or shutil.which("qgis_process") or ""
PROCESS = shlex.split(os.environ.get("NSZD_TEST_QGIS_PROCESS", _INSTALLED))


class Qgis:
    def __init__(self, home):
        self.profile = home / "profiles" / "default"
        self.environment = {
            "PATH": "/usr/bin:/bin",
            "HOME": str(home),
            "LANG": "C.UTF-8",
            "QT_QPA_PLATFORM": "offscreen",
            "QGIS_CUSTOM_CONFIG_PATH": str(home),
            "PROFILE": str(self.profile),
            "NSZD_GIS_ENGINE": ENGINE,
        }

    def install(self, plugin_zip):
        zipfile.ZipFile(plugin_zip).extractall(self.profile / "python" / "plugins")
        self.call(*PROCESS, "plugins", "enable", "nszd_gis_qgis")

    def call(self, *line, **variables):
        environment = {name: value for name, value in (self.environment | variables).items() if value}
        return subprocess.run(list(map(str, line)), env=environment, capture_output=True, encoding="utf-8", timeout=300)

    def python_home(self):
        return self.call(*PYTHON, "-c", "import sys; print(sys.prefix)").stdout.splitlines()[-1]

    def process(self, name, parameters, **variables):
        pairs = [f"{key}={value}" for key, value in parameters.items()]
        return self.call(*PROCESS, "run", f"nszd:{name}", "--json", "--", *pairs, **variables)

    def scenario(self, name, folder, **variables):
        """Run a function of in_qgis.py, or "FILE:function" of scenarios/, in QGIS, and return what it returns."""
        done = self.call(*PYTHON, Path(__file__).with_name("in_qgis.py"), name, folder, **variables)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout.splitlines()[-1])


@pytest.fixture(scope="session")
def home_with_plugin(tmp_path_factory):
    if not PROCESS:
        pytest.skip("QGIS is not installed")
    home = tmp_path_factory.mktemp("installé")
    Qgis(home).install(build.build(tmp_path_factory.mktemp("dist")))
    return home


@pytest.fixture(scope="module")
def qgis(home_with_plugin, tmp_path_factory):
    """Each module has its own copy of the profile, because scenarios change its settings."""
    home = tmp_path_factory.mktemp("profil é")
    shutil.copytree(home_with_plugin / "profiles", home / "profiles")
    return Qgis(home)
