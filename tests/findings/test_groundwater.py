import numpy as np
import pandas as pd
import pytest
from sites import refusal, summary, table

GUADALUPE = {"hydraulic_conductivity": "0.027 cm/s", "gradient": 0.004, "width": "914 m", "thickness": "4.6 m"}
FLOW = {"darcy_flux": "10 m/yr", "width": "50 m", "thickness": "2 m"}
POINT = table([(50, 50)], [1])


def bounds(term):
    return [term["kg_per_yr_low"], term["kg_per_yr_high"]]


def test_published_dissolution_and_biodegradation():
    ranges = {"dissolved": ["7.5 mg/L", "27 mg/L"], "assimilative_capacity": ["5 mg/L", "39 mg/L"]}
    content = summary(POINT, groundwater=GUADALUPE | ranges)
    terms = content["groundwater"]["terms"]
    assert bounds(terms["dissolution"]) == pytest.approx([1074, 3866], abs=1)
    assert bounds(terms["biodegradation"]) == pytest.approx([716, 5585], abs=1)
    assert content["headline"]["kg_per_yr"] == pytest.approx(3650)
    assert content["groundwater"]["with_headline"]["kg_per_yr"] == pytest.approx(3650 + 2470 + 3150.5, abs=1)


def test_only_one_budget_is_added():
    up = {"o2": 5, "no3": 10, "so4": 100, "fe": 0, "mn": 0, "ch4": 0, "carbon": 40}
    down = {"o2": 0, "no3": 0, "so4": 0, "fe": 10, "mn": 1, "ch4": 2, "carbon": 100}
    keys = FLOW | {
        side: {name: f"{value} mg/L" for name, value in values.items()}
        for side, values in (("upgradient", up), ("downgradient", down))
    }
    # 1,000 m3 a year, so 1 mg/L is 1 kg/yr.
    assert summary(POINT, groundwater=keys)["groundwater"]["kg_per_yr"] == pytest.approx(
        1.45 + 1.9 + 19 + 0.41 + 0.083 + 2.2
    )
    carbon = summary(POINT, groundwater=keys | {"add": "carbon budget"})["groundwater"]
    assert carbon["kg_per_yr"] == pytest.approx(60 * 142.286 / 120.11)


def test_concentration_trend():
    years = np.arange(5)
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(365 * years, "D")
    samples = pd.DataFrame({"id": "MW-1", "date": dates, "TPH (mg/L)": 10 * np.exp(-0.2 * (years - 4))})
    found = summary(POINT, groundwater={"thickness": "2 m", "trend": {"path": samples, "porosity": 0.3}})
    assert found["groundwater"]["kg_per_yr"] == pytest.approx(0.2 * 0.010 * 0.3 * 2 * 1e4)


def test_half_an_analysis_is_refused():
    assert "both" in refusal(POINT, groundwater=FLOW | {"upgradient": {"o2": "5 mg/L"}})
