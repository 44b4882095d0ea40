"""The variogram models: how the correlation between two places falls with their distance."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from nszd_gis.spatial.grid import Nodes
from nszd_gis.spatial.threads import chunks, on_all_cores

# At the practical range the correlation has fallen to exp(-3), which is 5%.
_DECAY_AT_RANGE = 3
# Below this exponent the result is nothing, and arithmetic on denormal numbers is very slow.
_LEAST_EXPONENT = -100.0


def _spherical_in_place(distance_m: np.ndarray, range_m: float) -> np.ndarray:
    """1 - 1.5 r + 0.5 r^3, worked out as r (r^2 - 3) / 2 + 1 in the argument's own memory."""
    r = distance_m
    r *= 1 / range_m
    np.minimum(r, 1.0, out=r)
    bracket = r * r
    bracket -= 3.0
    r *= bracket
    r *= 0.5
    r += 1.0
    return r


@dataclass(frozen=True)
class Variogram:
    """gamma(h) = sill x [f + (1 - f) x (1 - rho(h / range))] for h > 0, with f the nugget fraction.

    rho(r) is 1 - 1.5 r + 0.5 r^3 up to r = 1 (spherical), exp(-3 r) or exp(-3 r^2) (Gaussian), so the
    range is the practical range. It holds along ``azimuth``, in degrees clockwise from grid north;
    across it the range is ``ratio`` times shorter. The sill is in (g/m2/d)^2.
    """

    model: str
    range_m: float
    nugget_fraction: float
    sill: float = 1.0
    azimuth: float = 0.0
    ratio: float = 1.0

    @property
    def structured_fraction(self) -> float:
        """The share of the sill that is correlated in space: all but the nugget."""
        return 1 - self.nugget_fraction

    def stretch(self, xy: np.ndarray) -> np.ndarray:
        """Coordinates in which the range is the same in every direction."""
        if self.ratio == 1:
            return xy
        sine = math.sin(math.radians(self.azimuth))
        cosine = math.cos(math.radians(self.azimuth))
        # The first column measures along the azimuth, and the second across it.
        return xy @ np.array([[sine, cosine * self.ratio], [cosine, -sine * self.ratio]])

    def correlate(self, distance_m: np.ndarray) -> np.ndarray:
        """rho for stretched distances. It overwrites its argument, which is most of kriging's memory.

        >>> Variogram("spherical", 60, 0).correlate(np.array([0.0, 30, 90])).tolist()
        [1.0, 0.3125, 0.0]
        """
        if self.model == "spherical":
            return _spherical_in_place(distance_m, self.range_m)
        exponent = distance_m
        if self.model == "gaussian":
            exponent *= exponent
            exponent *= -_DECAY_AT_RANGE / self.range_m**2
        else:
            exponent *= -_DECAY_AT_RANGE / self.range_m
        np.maximum(exponent, _LEAST_EXPONENT, out=exponent)
        return np.exp(exponent, out=exponent)

    def between(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """rho between two sets of positions."""
        return self.correlate(cdist(self.stretch(a), self.stretch(b)))

    def sums(self, xy: np.ndarray, nodes: Nodes) -> np.ndarray:
        """The integral of rho in m2 between each position (rows) and each zone (columns)."""
        area_by_zone_m2 = nodes.area_by_zone_m2

        def integrate(part: slice) -> np.ndarray:
            return self.between(xy[part], nodes.xy) @ area_by_zone_m2

        parts = chunks(len(xy), len(area_by_zone_m2), least=4)
        return np.concatenate(on_all_cores(integrate, parts))

    def among(self, xy: np.ndarray) -> np.ndarray:
        """The covariance of readings at these positions, for a sill of 1."""
        covariance = self.between(xy, xy)
        covariance *= self.structured_fraction
        np.fill_diagonal(covariance, 1.0)
        return covariance

    def semivariance(self, distance_m: np.ndarray) -> np.ndarray:
        """gamma in (g/m2/d)^2 at distances along the azimuth. At zero it gives the nugget.

        >>> Variogram("spherical", 60, 0.25, sill=4).semivariance(np.array([0, 30, 90])).tolist()
        [1.0, 3.0625, 4.0]
        """
        rho = self.correlate(np.array(distance_m, dtype=float))
        return self.sill * (1 - self.structured_fraction * rho)
