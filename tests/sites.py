"""Small synthetic sites, and ways to run them."""

import contextlib
import json
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from typer.testing import CliRunner

import nszd_gis
from nszd_gis.commands.cli import app

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "example_sites"
UTM = "EPSG:26915"
ORIGIN = np.array([480_000.0, 4_430_000.0])
HOSTILE = ["{{1+1}}", "a {{ b", "${x}", "`", "<img src=x onerror=y>", "</script>", "=1+1"]
HECTARE = shapely.box(0, 0, 100, 100)

# 80 m by 50 m. The Thiessen strips are 20, 25, 20 and 15 m wide, and grass ends at x = 45.
# Net fluxes: 3 - 2, 6 - 2, 3.5 - 0.5 and 0.3 - 0.5 umol/m2/s.
STRIPS_CSV = """\
id,x,y,date,role,cover,flux (umol/m2/s)
A,480010,4430025,2025-06-17,site,,3.0
B,480030,4430025,2025-06-17,site,,6.0
C,480060,4430025,2025-06-17,site,,3.5
D,480070,4430025,2025-06-17,site,,0.3
G1,479950,4430020,2025-06-17,background,grass,1.8
G2,479950,4430040,2025-06-17,background,grass,2.2
R1,480130,4430020,2025-06-17,background,gravel,0.4
R2,480130,4430040,2025-06-17,background,gravel,0.6
"""
STRIPS_KG = (1000 * 1 + 1250 * 4 + 1000 * 3 - 750 * 0.2) * 1.22935 * 0.365
STRIPS_TOML = """\
name = "Strips"
crs = "EPSG:26915"
[lnapl]
hydrocarbon = "decane"
density = "0.82 g/cm3"
[footprint]
path = "footprint.geojson"
[cover]
path = "cover.geojson"
[[data]]
method = "chamber"
path = "efflux.csv"
"""


def layer(shapes, crs=UTM, **columns):
    """Shapes given in metres from ORIGIN."""
    return gpd.GeoDataFrame(columns, geometry=[shapely.transform(s, lambda xy: xy + ORIGIN) for s in shapes], crs=crs)


def table(xy, values, **columns):
    xy = np.asarray(xy, dtype=float) + ORIGIN
    return pd.DataFrame(
        {"id": [f"P{i + 1}" for i in range(len(xy))], "x": xy[:, 0], "y": xy[:, 1], "value": values} | columns
    )


def site(points, footprint=HECTARE, data=None, **keys):
    """A site of finished rates in g/m2/d, unless ``data`` says otherwise."""
    footprint = layer([footprint]) if isinstance(footprint, shapely.Geometry) else footprint
    entry = {"method": "rate", "path": points, "unit": "g/m2/d"} | (data or {})
    lnapl = {"hydrocarbon": "decane", "density": "0.82 g/cm3"}
    return nszd_gis.Site(**{"crs": UTM, "lnapl": lnapl, "footprint": footprint, "data": [entry]} | keys)


def summary(*args, **keys):
    return nszd_gis.assess(site(*args, **keys)).summary()


def result(*args, **keys):
    return summary(*args, **keys)["results"][0]


def codes(content):
    return {warning["code"] for warning in content["warnings"]}


def message(content, code):
    return " ".join(warning["message"] for warning in content["warnings"] if warning["code"] == code)


def refusal(*args, **keys):
    with pytest.raises(nszd_gis.InputError) as caught:
        summary(*args, **keys)
    return str(caught.value)


def scatter(count, seed=0):
    """Positions on the hectare at least 3 m apart, and a smooth field with noise at them."""
    rng = np.random.default_rng(seed)
    cells = rng.choice(400, count, replace=False)
    xy = np.c_[cells % 20, cells // 20] * 5 + rng.uniform(1.5, 3.5, (count, 2))
    return xy, 3 + 2 * np.sin(xy[:, 0] / 18) * np.cos(xy[:, 1] / 25) + rng.normal(0, 0.4, count)


def write_strips(folder):
    layer([shapely.box(0, 0, 80, 50)]).to_file(folder / "footprint.geojson")
    covers = [shapely.box(-5, -5, 45, 55), shapely.box(45, -5, 85, 55)]
    layer(covers, cover=["grass", "gravel"]).to_file(folder / "cover.geojson")
    (folder / "efflux.csv").write_text(STRIPS_CSV)
    (folder / "site.toml").write_text(STRIPS_TOML)
    return folder / "site.toml"


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def total(path):
    return nszd_gis.assess(path).summary()["headline"]["kg_per_yr"]


def error(path):
    with pytest.raises(nszd_gis.InputError) as caught:
        nszd_gis.assess(path)
    return str(caught.value)


def invoke(*arguments, cwd="."):
    """Run the command in this process, which saves importing the libraries again."""
    words = list(map(str, arguments))
    with contextlib.chdir(cwd):
        done = CliRunner().invoke(app, words, prog_name="nszd-gis", catch_exceptions=False)
    return subprocess.CompletedProcess(words, done.exit_code, done.stdout, done.stderr)


def command(*arguments, **options):
    """Run the command in a process of its own, for a test of its start, its streams, its limits or its workers."""
    line = [sys.executable, "-m", "nszd_gis", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, encoding="utf-8", timeout=300, **options)


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def snapshot(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def write_raster(path, values, cell_m, west=0, north=100, crs=UTM, dtype="float32"):
    values = np.array(values, ndmin=3)
    transform = rasterio.Affine(cell_m, 0, ORIGIN[0] + west, 0, -cell_m, ORIGIN[1] + north)
    nodata = -9999 if dtype == "float32" else None
    with rasterio.open(path, "w", "GTiff", *values.shape[::-1], crs, transform, dtype, nodata) as file:
        file.write(values.astype(dtype))
    return path
