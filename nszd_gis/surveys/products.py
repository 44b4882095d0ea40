"""Rates on a site whose bodies hold different products.

A source is worked out once as each product, background and all. A site reading then takes the rates of the product
of the body that it lies in, or is nearest to. Background readings stay as the product of [lnapl].
"""

import numpy as np
import pandas as pd

from nszd_gis.base.footprint import Footprint
from nszd_gis.read.schema import Role


def as_product(rows: pd.DataFrame, other: pd.DataFrame, bodies: set[str], footprint: Footprint) -> pd.DataFrame:
    """The ``rows``, with the rates of ``other`` at the site positions that belong to ``bodies``.

    Both tables hold the same readings or locations in the same order.
    """
    placed = ((rows["role"] == Role.SITE) & rows["x"].notna()).to_numpy()
    belongs = np.zeros(len(rows), dtype=bool)
    homes = footprint.nearest_bodies(rows[["x", "y"]].to_numpy(dtype=float)[placed])
    belongs[placed] = [home in bodies for home in homes]
    rates = [name for name in rows if name in other and (name.endswith("_g_m2_d") or name == "factor")]
    return rows.assign(**{name: np.where(belongs, other[name], rows[name]) for name in rates})
