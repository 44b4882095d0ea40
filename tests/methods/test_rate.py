import pandas as pd
import pytest

from nszd_gis import point_rates


@pytest.mark.parametrize(
    ("unit", "factor"),
    [
        ("g/m2/d", 1),
        ("kg/m2/yr", 1000 / 365),
        # A litre weighs 750 g, and a hectare is 10,000 m2.
        ("L/ha/yr", 750 / 10_000 / 365),
    ],
)
def test_a_supplied_rate_is_converted_and_keeps_its_sign(unit, factor):
    rows = point_rates("rate", pd.DataFrame({"id": ["A", "B"], "rate": [4, -2]}), unit=unit, density="0.75 g/cm3")
    assert rows["factor"].tolist() == pytest.approx([factor, factor])
    assert rows["net_g_m2_d"].tolist() == pytest.approx([4 * factor, -2 * factor])
