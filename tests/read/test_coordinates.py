"""Points in the wrong place, or in no stated CRS."""

import geopandas as gpd
import pandas as pd
import pytest
from sites import HECTARE, refusal, result, table

ONE = table([(20, 50)], [2.0])


def test_a_plant_grid_in_feet():
    points = pd.DataFrame({"id": ["a"], "x": [50], "y": [50], "value": [2]})
    found = result(points, gpd.GeoDataFrame(geometry=[HECTARE]), crs="local ft")
    assert found["kg_per_yr"] == pytest.approx(929.0304 * 2 * 0.365)


def test_a_crs_is_never_guessed():
    assert "does not state its coordinate system" in refusal(ONE, crs=None)


@pytest.mark.parametrize(
    ("x", "y", "cause"),
    [
        (-93.23, 40.02, "look like degrees"),
        (4_430_050, 480_020, "swapped"),
        (0, 0, "no GPS fix"),
        (1574870, 14534285, "in feet"),
    ],
)
def test_misplaced_points_name_the_cause(x, y, cause):
    assert cause in refusal(pd.concat([ONE, ONE.assign(id="P2", x=x, y=y)]))
    assert cause in refusal(ONE.assign(x=x, y=y))
