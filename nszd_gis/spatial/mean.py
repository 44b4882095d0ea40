"""The plain mean: every location on the site has the same weight, area / n."""

import numpy as np

from nszd_gis.spatial.surface import Sample, Surface


def interpolate(sample: Sample) -> Surface:
    counted = sample.layout.on_site if sample.layout.on_site.any() else ~sample.layout.on_site
    shares = counted / counted.sum()
    mean = float(shares @ sample.rates_g_m2_d)
    weights_m2 = np.outer(sample.layout.footprint.zone_areas_m2, shares)
    change = counted * (mean - sample.rates_g_m2_d) * weights_m2.sum() / (counted.sum() - 1 or np.nan)
    return Surface(weights_m2, lambda: lambda xy: (np.full(len(xy), mean), None), without_each=lambda: change)
