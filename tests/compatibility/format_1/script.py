"""A user's program against the public API of release 6718b9c. It must run unchanged in every later release.

    python script.py FOLDER

It writes into FOLDER, and prints its findings as JSON. Its data are synthetic.
"""

import json
import sys
from pathlib import Path

import folium
import geopandas as gpd
import pandas as pd
import shapely

import nszd_gis
from nszd_gis import Assessment, InputError, Plan, Site, assess, plan, point_rates

out = Path(sys.argv[1])
readings = pd.DataFrame(
    {
        "id": ["A", "B", "C", "D", "E", "F", "G", "BG1", "BG2"],
        "x": [10, 30, 50, 70, 20, 60, 40, -60, 150],
        "y": [10, 12, 9, 11, 40, 38, 25, 20, 20],
        "role": ["site"] * 7 + ["background"] * 2,
        "flux": ["3.0", "6.0", "3.5", "<0.4", "2.5", "4.1 J", "NM", "0.8", "1.2"],
    }
)
site = Site(
    name="From Python (synthetic)",
    crs="local m",
    lnapl={"hydrocarbon": "octane", "density": "0.75 g/cm3"},
    footprint=gpd.GeoDataFrame(geometry=[shapely.box(0, 0, 80, 50)]),
    data=[{"method": "chamber", "path": readings, "unit": "umol/m2/s"}],
    mapping={"interpolator": "thiessen"},
)
result = assess(site)
proposal = plan(site, add=3)
rates = point_rates("chamber", readings, hydrocarbon="octane", density="0.75 g/cm3", unit="umol/m2/s")
try:
    assess(out / "missing.toml")
except InputError as error:
    problems = len(error.problems)

found = {
    "types": [isinstance(result, Assessment), isinstance(proposal, Plan), isinstance(result.map(), folium.Map)],
    "version_is_text": isinstance(nszd_gis.__version__, str),
    "kg_per_yr": result.summary()["headline"]["kg_per_yr"],
    "gal_per_yr": result.summary()["headline"]["gal_per_yr"],
    "written": (result.write(out / "results", outputs=["points"]) / "points.csv").is_file(),
    "planned": len(proposal.summary()["add"]),
    "plan_written": (proposal.write(out / "plan") / "plan.csv").is_file(),
    "rate_columns": list(rates.columns),
    "net_g_m2_d": rates["net_g_m2_d"].fillna(-999).tolist(),
    "flags": rates["flags"].tolist(),
    "reasons": rates["reason"].tolist(),
    "warnings_are_text": all(isinstance(text, str) for text in rates.attrs["warnings"]),
    "problems": problems,
}
print(json.dumps(found, indent=1))
