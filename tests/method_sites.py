"""Four synthetic locations on one hectare, measured by each method: a table, and the keys that it cannot give."""

import pandas as pd
from sites import table

XY = [(25, 25), (75, 25), (25, 75), (75, 75)]
# How strong the signal is at P1 to P4.
STRENGTHS = [1, 2, 3, 8]
DAYS = ["2025-07-14", "2025-07-15", "2025-07-16"]

_ROWS = {
    "rate": lambda k: {"NSZD rate (g/m2/d)": [k]},
    "chamber": lambda k: {"CO2 flux (umol/m2/s)": [k]},
    "trap": lambda k: {"CO2 mass (g)": [k], "days": 14, "fraction_modern": 0.5},
    "gradient": lambda k: {"depth (m)": [1, 2, 3], "O2 (%)": [20 - k / 2, 20 - k, 20 - 1.5 * k]},
    "screening": lambda k: {"depth to source (m)": [16 / k]},
    "methane": lambda k: {"CH4 (%)": [k]},
    "thermal": lambda k: {
        "date": [day for day in DAYS for _ in range(5)],
        "depth (m)": [1, 2, 3, 4, 5] * 3,
        "temperature (C)": [12, 12 + k / 4, 12 + k / 2, 12 + k / 4, 12] * 3,
    },
    "composition": lambda k: {
        "date": ["2020-01-01", "2021-07-01", "2023-01-01"],
        "constituent": "pristane",
        "value (mg/kg)": [1e4 / (1 - 0.02 * k * step) for step in range(3)],
    },
}
KEYS = {
    "chamber": {"background": "none"},
    "trap": {"area": "0.008 m2"},
    "gradient": {"diffusivity": "0.03 cm2/s", "background": "none"},
    "screening": {"diffusivity": "0.03 cm2/s"},
    "methane": {"velocity": "1 m/d"},
    "thermal": {"conductivity": "1 W/m/K", "background": "none"},
    "composition": {"marker": "pristane", "specific_volume": "0.05 m"},
}


def readings(method):
    places = table(XY, STRENGTHS).to_dict("records")
    rows = [{"date": DAYS[1]} | place | _ROWS[method](place["value"]) for place in places]
    return pd.concat(map(pd.DataFrame, rows), ignore_index=True).drop(columns="value")
