"""The package works outside the checkout. Its dependencies come from the environment that runs the tests."""

import os
import shutil
import subprocess
import sys

import pytest
from sites import ROOT, read_json

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_installed_copy_runs_an_example(tmp_path, way):
    source = tmp_path / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "dist", "demo", "results"))
    if way == "wheel":
        subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source], check=True)
        [requirement] = tmp_path.glob("*.whl")
    else:
        for step in (
            ["init", "-q"],
            ["add", "."],
            ["-c", "user.name=t", "-c", "user.email=t@t.invalid", "commit", "-qm", "t"],
        ):
            subprocess.run(["git", *step], cwd=source, check=True)
        requirement = f"git+{source.as_uri()}"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", tmp_path / "lib", requirement], check=True)
    shutil.rmtree(source, ignore_errors=True)
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "lib")}, "text": True}
    where = subprocess.check_output([sys.executable, "-c", "import nszd_gis; print(nszd_gis.__file__)"], **outside)
    assert where.startswith(str(tmp_path / "lib"))
    for arguments in (["example", "station", "demo"], ["run", "demo/site.toml"]):
        subprocess.check_output([tmp_path / "lib" / "bin" / "nszd-gis", *arguments], **outside)
    assert read_json(tmp_path / "demo" / "results" / "summary.json")["results"][0]["n_locations"] == 9
