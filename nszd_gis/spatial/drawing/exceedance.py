"""The chance that the rate is above a threshold, and the ground where that is likely.

Rates are too skewed for a normal error on the kriged rate, so their normal scores are kriged instead.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.special import ndtr, ndtri

from nszd_gis.base.footprint import Geometry, areal
from nszd_gis.settings.site import VariogramSection
from nszd_gis.spatial import kriged
from nszd_gis.spatial.drawing.picture import pixel_centres
from nszd_gis.spatial.kriging.variogram import fit_variogram
from nszd_gis.spatial.layout import Layout, Predictor

_OUTLINE_CELLS = 200


def chance_above(
    layout: Layout, rates: np.ndarray, threshold: float, shared_error: float, given: VariogramSection
) -> Predictor:
    """``shared_error`` is the standard error of the background; all are in the unit of the rates."""
    if np.ptp(rates) == 0:
        return lambda points: (np.full(len(points), float(rates[0] > threshold)), None)
    scores = ndtri((pd.Series(rates).rank().to_numpy() - 0.5) / len(rates))
    known, first = np.unique(rates, return_index=True)

    def score_of(rate: float) -> float:
        # Beyond the readings, the slope from the middle of the scores to that end is carried on.
        end = 0 if rate < known[0] else -1
        run = known[end] - np.interp(0, scores[first], known)
        beyond = (rate - np.clip(rate, known[0], known[-1])) * scores[first][end] / run
        return float(np.interp(rate, known, scores[first]) + beyond)

    level, shared = score_of(threshold), (score_of(threshold + shared_error) - score_of(threshold - shared_error)) / 2
    variogram = fit_variogram(layout, scores, given.model_copy(update={"sill": None})).best
    predict = kriged.system(
        layout.xy, replace(variogram, nugget_fraction=max(variogram.nugget_fraction, 0.01))
    ).predictor(scores)

    def chance(points: np.ndarray) -> tuple[np.ndarray, None]:
        score, error = predict(points)
        return ndtr((score - level) / np.hypot(np.asarray(error), shared)), None

    return chance


def likely_ground(chance: Predictor, within: Geometry, level: float) -> Geometry:
    """The part of ``within`` where the chance is at least ``level``."""
    import contourpy

    xy = pixel_centres(within.buffer(0.02 * within.length).bounds, _OUTLINE_CELLS)
    values = chance(xy.reshape(-1, 2))[0].reshape(xy.shape[:2])
    filled: Any = contourpy.contour_generator(xy[..., 0], xy[..., 1], values, fill_type="OuterOffset").filled(level, 2)
    rings = [np.split(points, ends[1:-1]) for points, ends in zip(*filled, strict=True)]
    shapes = shapely.make_valid([shapely.Polygon(shell, holes) for shell, *holes in rings])
    return areal(shapely.intersection(shapely.union_all(shapes), within)) if rings else shapely.MultiPolygon()
