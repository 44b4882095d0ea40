"""The CSV files."""

import pandas as pd
import pytest
from sites import STRIPS_KG

import nszd_gis


def test_points_table_is_the_hand_calculation(strips, tmp_path):
    points = pd.read_csv(nszd_gis.assess(strips).write(tmp_path / "out", outputs="points") / "points.csv")
    assert ",".join(list(points)[:13]) == (
        "source,event,id,x,y,role,cover,gross_g_m2_d,background_g_m2_d,net_g_m2_d,weight_m2,kg_per_yr,flags"
    )
    assert points["weight_m2"].tolist() == pytest.approx([1000, 1250, 1000, 750, 0, 0, 0, 0])
    assert (points["net_g_m2_d"][:4] / 1.22935).tolist() == pytest.approx([1, 4, 3, -0.2], rel=1e-5)
    assert points["kg_per_yr"].sum() == pytest.approx(STRIPS_KG, rel=1e-5)
    assert points["flags"][3] == "below background"
