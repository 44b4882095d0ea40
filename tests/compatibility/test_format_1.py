"""What users wrote and stored with release 6718b9c keeps working.

Everything in format_1/ was written or run by that release, and its data are synthetic. Never regenerate it.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pyogrio
import pytest
from sites import command, read_json, snapshot

import nszd_gis

STORED = Path(__file__).parent / "format_1"
TOTALS = read_json(STORED / "totals.json")


def keys_in(content, path=""):
    """The path to every key of a JSON document."""
    if isinstance(content, list):
        return set().union(*(keys_in(item, path) for item in content))
    if not isinstance(content, dict):
        return set()
    return {path + key for key in content}.union(*(keys_in(item, f"{path}{key}.") for key, item in content.items()))


@pytest.mark.parametrize("name", TOTALS)
def test_a_site_file_keeps_its_totals(name):
    sources = nszd_gis.assess(STORED / name / "site.toml").summary()["sources"]
    assert {source["source"]: source["kg_per_yr"] for source in sources} == pytest.approx(TOTALS[name], rel=1e-3)


def test_a_script_against_the_public_api_gives_the_same(tmp_path):
    found = json.loads(subprocess.check_output([sys.executable, STORED / "script.py", tmp_path]))
    released = read_json(STORED / "script.json")
    for key in ("kg_per_yr", "gal_per_yr", "net_g_m2_d"):
        assert found.pop(key) == pytest.approx(released.pop(key), rel=1e-9), key
    assert found == released


@pytest.fixture
def station(tmp_path):
    return shutil.copytree(STORED / "station", tmp_path / "station")


def test_a_result_folder_is_replaced_whole_and_loses_no_file_key_or_column(station):
    old, new = STORED / "station" / "results", station / "results"
    (new / "my notes.txt").write_text("mine")
    done = command("run", station / "site.toml", "--out", new, "--outputs", "all", "--progress", "json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout.splitlines()[-1])["type"] == "result"
    assert (new / "my notes.txt").read_text() == "mine"
    assert snapshot(old).keys() <= snapshot(new).keys()
    assert keys_in(read_json(old / "summary.json")) <= keys_in(read_json(new / "summary.json"))
    before = pd.read_csv(old / "points.csv")
    pd.testing.assert_frame_equal(pd.read_csv(new / "points.csv")[before.columns], before)
    for layer, _ in pyogrio.list_layers(old / "site.gpkg"):
        fields = [set(pyogrio.read_info(folder / "site.gpkg", layer)["fields"]) for folder in (old, new)]
        assert fields[0] <= fields[1], layer


def test_a_plan_folder_is_replaced_and_loses_no_file_or_key(station):
    old = STORED / "station" / "plan"
    new = nszd_gis.plan(station / "site.toml", add=2).write(station / "plan")
    assert len(pd.read_csv(new / "plan.csv")) == 2
    assert snapshot(old).keys() <= snapshot(new).keys()
    assert keys_in(read_json(old / "plan.json")) <= keys_in(read_json(new / "plan.json"))
