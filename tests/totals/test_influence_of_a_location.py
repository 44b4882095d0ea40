import pandas as pd
import pytest
from sites import (
    result,
    scatter,
    site,
    table,
)

from nszd_gis import pipeline


@pytest.mark.parametrize("interpolator", ["kriging", "thiessen", "contour", "mean"])
def test_influence_equals_running_without_the_location(interpolator):
    outside = table([(-60, 0), (-60, 40), (-60, 80)], [0.2, 0.5, 1.4], role="background", id=list("XYZ"))
    rows = pd.concat([table(*scatter(40), role="site"), outside], ignore_index=True)
    mapping = {"interpolator": interpolator, "variogram": {"range": "50 m", "nugget_fraction": 0.2}}
    keys = {"data": {"background": "cover"}, "mapping": mapping}
    results = pipeline.run(site(rows, **keys))
    changes = results.points.set_index("id")["change_without_kg_per_yr"]
    for name in ("P1", "P2", "P7", "P30", "Z"):
        without = result(rows[rows["id"] != name], **keys)["kg_per_yr"]
        assert changes[name] == pytest.approx(without - results.totals[0].estimate.kg_per_yr, abs=1e-3)
