"""A surface at the pixels of a picture, in whatever projection the picture is."""

import numpy as np
import shapely
from scipy import ndimage

from nszd_gis.base.footprint import Geometry
from nszd_gis.spatial.surface import Surface

# A smooth surface is worked out at every fourth pixel.
_STRIDE = 4
_FEWEST_PIXELS = 8


def _with_rows_between(coarse: np.ndarray, count: int) -> np.ndarray:
    """``count`` rows, interpolated linearly from every fourth. Those after the last are the same as it.

    >>> _with_rows_between(np.array([[0.0], [8]]), 6).ravel().tolist()
    [0.0, 2.0, 4.0, 6.0, 8.0, 8.0]
    """
    rise = np.diff(coarse, axis=0, append=coarse[-1:])
    above, steps_below = np.divmod(np.arange(count), _STRIDE)
    return coarse[above] + rise[above] * (steps_below / _STRIDE)[:, None]


class Canvas:
    """``xy`` has the position in metres of each pixel, by row and column. Only ``ground`` is drawn."""

    def __init__(self, xy: np.ndarray, ground: Geometry) -> None:
        self.xy = xy
        shapely.prepare(ground)
        self.inside = shapely.intersects_xy(ground, xy[..., 0], xy[..., 1])

    def paint(self, surface: Surface) -> tuple[np.ndarray, np.ndarray | None]:
        """The rate and any standard error, with NaN off the ground."""
        predict = surface.predictor()
        if not self.inside.any():
            return self._spread(np.empty(0)), None
        if surface.steps:
            return self._spread(predict(self.xy[self.inside])[0]), None
        # A smooth surface is costly and needs only every few pixels.
        coarse = self.xy[::_STRIDE, ::_STRIDE]
        needed = ndimage.maximum_filter(self.inside, 2 * _STRIDE + 1)[::_STRIDE, ::_STRIDE]
        rows, columns = self.inside.shape

        def enlarged(values: np.ndarray) -> np.ndarray:
            known = np.zeros(needed.shape)
            known[needed] = values
            wide = _with_rows_between(known.T, columns).T
            return self._spread(_with_rows_between(wide, rows)[self.inside])

        rate, error = predict(coarse[needed])
        return enlarged(rate), None if error is None else enlarged(error)

    def _spread(self, values: np.ndarray) -> np.ndarray:
        """A picture with these values at the pixels on the ground."""
        picture = np.full(self.inside.shape, np.nan, dtype=np.float32)
        picture[self.inside] = values
        return picture


def pixel_centres(bounds: tuple[float, ...], longest_side: int) -> np.ndarray:
    """The x and y of each pixel, in rows from north to south, for a picture that fills ``bounds`` exactly."""
    west, south, east, north = bounds
    pixel = max(east - west, north - south) / longest_side
    columns = max(round((east - west) / pixel), _FEWEST_PIXELS)
    rows = max(round((north - south) / pixel), _FEWEST_PIXELS)
    x = west + (np.arange(columns) + 0.5) * (east - west) / columns
    y = north - (np.arange(rows) + 0.5) * (north - south) / rows
    return np.stack(np.meshgrid(x, y), axis=-1)
