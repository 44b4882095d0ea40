"""The sensitivity and the profiles of synthetic sticks."""

import numpy as np
import pandas as pd
import pytest
from thermal_sites import DAILY, DAYS, long, profile, worked


def test_sensitivity_is_what_a_second_run_gives():
    stated = {
        "heat_of_reaction": (43.9, "kJ/g"),
        "conductivity": (0.5, "W/m/K"),
        "saturated_conductivity": (2, "W/m/K"),
        "heat_capacity": (2, "MJ/m3/K"),
        "saturated_heat_capacity": (3, "MJ/m3/K"),
        "porosity": (30, "%"),
        "hydraulic_conductivity": (1e-4, "m/s"),
        "flow_length": (10, "m"),
    }
    stick = long(profile().add([0, 0.01, 0.02], axis=0))
    levels = {"water_levels": pd.DataFrame({"id": "A", "date": DAYS[[0, 2]], "depth": [3.1, 2.9]})}

    def run(varied=None, factor=1):
        keys = {name: f"{value * (factor if name == varied else 1)} {unit}" for name, (value, unit) in stated.items()}
        return worked(stick, side_tables=levels, water_levels="wells.csv", hydraulic_gradient=0.01, **keys)[0]

    first = run()
    changes = first.details["sensitivity"].set_index("parameter")
    assert list(changes.index) == list(stated)
    rate = first.rows["gross_g_m2_d"].mean()
    for name in stated:
        rerun = [run(name, factor).rows["gross_g_m2_d"].mean() / rate - 1 for factor in (0.8, 1.2)]
        assert changes.loc[name].tolist() == pytest.approx(rerun), name


def test_the_published_sensitivity_to_the_heat_of_reaction():
    # Stockwell 2015 gives +25.0% and -16.7%. The runs are at 80%, 100% and 120% of 43.9 kJ/g.
    low, stated, high = (worked(long(profile()), heat_of_reaction=f"{kj} kJ/g")[0] for kj in (35.12, 43.9, 52.68))
    rerun = [run.rows["gross_g_m2_d"].mean() / stated.rows["gross_g_m2_d"].mean() - 1 for run in (low, high)]
    assert rerun == pytest.approx([0.250, -0.167], abs=5e-4)
    assert stated.details["sensitivity"].iloc[0, 1:].tolist() == pytest.approx(rerun)


def test_sticks_weigh_alike_and_days_left_out_weigh_nothing():
    # A conducts 1 W/m2. B conducts 1 W/m2 and stores 3 m x 2e6 x 0.0288 / 86,400 = 2 W/m2. Half of all is conducted.
    steady = profile(days=8)
    steady.iloc[7] = [0, 50, np.nan, 50, 0]
    warming = profile().add([0, 0.0288, 0.0576], axis=0)
    rates, _ = worked(long(steady, "A"), long(warming, "B"), **DAILY)
    changes = rates.details["sensitivity"].set_index("parameter")
    assert changes.loc["conductivity"].tolist() == pytest.approx([-0.1, 0.1])
    profiles = rates.details["temperature_profiles"]
    assert profiles.loc[profiles["depth_m"] == 2, "excess_c"].tolist() == pytest.approx([1, 1.0288])


@pytest.mark.parametrize("table", [profile() * 0, profile({1: 0})])
def test_no_rate_has_no_sensitivity(table):
    assert worked(long(table))[0].details["sensitivity"].empty
