"""A total with its interval, and the parts that the interval is made of."""

from dataclasses import dataclass, field

import numpy as np

from nszd_gis.settings.lnapl import Lnapl

PARTS = ("between_locations", "variogram", "background", "parameters")


@dataclass(frozen=True)
class Estimate:
    """``below`` and ``above`` hold each part's reach in kg/yr; the parts add as squares.

    Density enters the mass or the volume but not both, so the parameters' reach for volumes, as its
    equivalent in kg/yr, is held apart.
    """

    kg_per_yr: float
    below: np.ndarray = field(default_factory=lambda: np.zeros(len(PARTS)))
    above: np.ndarray = field(default_factory=lambda: np.zeros(len(PARTS)))
    parameters_by_volume: float = 0.0

    @property
    def low(self) -> float:
        return self.kg_per_yr - float(np.linalg.norm(self.below))

    @property
    def high(self) -> float:
        return self.kg_per_yr + float(np.linalg.norm(self.above))

    @property
    def kg(self) -> tuple[float, float, float]:
        return self.kg_per_yr, self.low, self.high

    def gallons(self, lnapl: Lnapl) -> tuple[float, float, float]:
        """The total and its bounds in gal/yr."""
        below, above = (np.hypot(np.linalg.norm(s[:-1]), self.parameters_by_volume) for s in (self.below, self.above))
        total, low, high = (lnapl.gallons(self.kg_per_yr + float(reach)) for reach in (0, -below, above))
        return total, low, high

    @property
    def shares(self) -> dict[str, float]:
        """Each part's share of the variance behind the lower bound."""
        squares = self.below**2
        return dict(zip(PARTS, (squares / (squares.sum() or 1)).tolist(), strict=True))
