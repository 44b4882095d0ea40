"""Synthetic soil gas profiles, and the hand-worked constants that the soil gas methods' tests share."""

import pandas as pd
import pytest

from nszd_gis import point_rates

# 1% of a gas at 15 C and 101.325 kPa is 1013.25 / (8.314 x 288.15) = 0.422949 mol/m3.
O2_G_M3_PER_PERCENT = 13.5335  # x 31.998 g/mol
CO2_G_M3_PER_PERCENT = 18.6140  # x 44.01 g/mol
CH4_G_M3_PER_PERCENT = 6.78537  # x 16.043 g/mol
# A mole of decane, 142.286 g, takes 15.5 O2, and gives 10 CO2 or 7.75 CH4.
DECANE_PER_O2 = 0.286885
DECANE_PER_CO2 = 0.323304
DECANE_PER_CH4 = 1.144393
# 1 cm2/s is 86,400 / 10,000 m2/d.
M2_D = 8.64

# ITRC works with 0.3 kg/m3 of oxygen at 21%, which is air at 0 C.
ITRC = {"soil_temperature": "0 C", "surface_o2": "21 %", "o2_ratio": 0.29}


def close_to(expected):
    """Equal, to the six figures of the constants above."""
    return pytest.approx(expected, rel=1e-5)


def rates(method, columns, **keys):
    """The point rates of a table whose depths are in m and diffusivities in cm2/s. Its id is A unless given."""
    keys = {"units": {"depth": "m", "diffusivity": "cm2/s"}} | keys
    return point_rates(method, pd.DataFrame({"id": "A"} | columns), **keys)


def first(method, columns, **keys):
    return rates(method, columns, **keys).iloc[0]


def warnings(method, columns, **keys):
    return " ".join(rates(method, columns, **keys).attrs["warnings"])
