"""A total with its interval, and the parts that the interval is made of.

A *reach* is the distance from a total to one of its bounds. Each source of error has a reach of its own, and the
sources are taken as independent, so

    reach = sqrt(sum over parts of (the part's reach)^2)
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from nszd_gis.settings.lnapl import Lnapl


class Part(StrEnum):
    """A source of error in a total. The values are the keys of `variance_shares` in the outputs."""

    BETWEEN_LOCATIONS = "between_locations"  # the rate on the ground between the locations
    VARIOGRAM = "variogram"  # not knowing how much, and over what distance, the rate varies
    BACKGROUND = "background"  # the means of the background locations
    PARAMETERS = "parameters"  # errors that the user states, which scale the whole total


# The reach of each part on one side of a total. A part that is not listed has none.
Reaches = Mapping[Part, float]


def added_as_squares(reaches: Reaches) -> float:
    """The reach of independent errors together.

    >>> added_as_squares({Part.BACKGROUND: 3, Part.PARAMETERS: 4})
    5.0
    """
    return float(np.linalg.norm(list(reaches.values())))


def without_parameters(reaches: Reaches) -> dict[Part, float]:
    """The parts that are the same for a mass and for a volume."""
    return {part: reach for part, reach in reaches.items() if part is not Part.PARAMETERS}


@dataclass(frozen=True)
class Estimate:
    """A total, with each part's reach ``below`` and ``above`` it, all in kg/yr.

    Density enters the mass or the volume but not both, so the parameters' reach for volumes, as its
    equivalent in kg/yr, is held apart in ``parameters_by_volume``.

    >>> Estimate(100.0, below={Part.BACKGROUND: 3, Part.PARAMETERS: 4}, above={Part.BACKGROUND: 8}).kg
    (100.0, 95.0, 108.0)
    """

    kg_per_yr: float
    below: Reaches = field(default_factory=dict)
    above: Reaches = field(default_factory=dict)
    parameters_by_volume: float = 0.0

    @property
    def low(self) -> float:
        """The lower bound in kg/yr. It is negative where the data cannot rule out that nothing is lost."""
        return self.kg_per_yr - added_as_squares(self.below)

    @property
    def high(self) -> float:
        """The upper bound in kg/yr."""
        return self.kg_per_yr + added_as_squares(self.above)

    @property
    def kg(self) -> tuple[float, float, float]:
        """The total, its lower bound and its upper bound, in kg/yr."""
        return self.kg_per_yr, self.low, self.high

    def gallons(self, lnapl: Lnapl) -> tuple[float, float, float]:
        """The total, its lower bound and its upper bound, in gal/yr."""
        low_kg = self.kg_per_yr - self._reach_by_volume(self.below)
        high_kg = self.kg_per_yr + self._reach_by_volume(self.above)
        return lnapl.gallons(self.kg_per_yr), lnapl.gallons(low_kg), lnapl.gallons(high_kg)

    def _reach_by_volume(self, reaches: Reaches) -> float:
        others = added_as_squares(without_parameters(reaches))
        return float(np.hypot(others, self.parameters_by_volume))

    @property
    def shares(self) -> dict[str, float]:
        """Each part's share of the variance behind the lower bound. All are zero if there is no variance."""
        squares = np.array([self.below.get(part, 0.0) for part in Part]) ** 2
        if squares.sum() == 0:
            return {part.value: 0.0 for part in Part}
        shares = squares / squares.sum()
        return {part.value: float(share) for part, share in zip(Part, shares, strict=True)}


def combine(estimates: Sequence[Estimate], weights: np.ndarray, correlations: Mapping[Part, np.ndarray]) -> Estimate:
    """A weighted sum of estimates whose errors are correlated. For each part and side,

        reach^2 = sum over i and j of (w_i reach_i) x correlation_ij x (w_j reach_j)

    which is the rule for the variance of a sum. ``correlations`` has a table of estimate by estimate for every part.

    >>> both = [Estimate(10.0, {Part.BACKGROUND: 6}), Estimate(30.0, {Part.BACKGROUND: 8})]
    >>> independent = dict.fromkeys(Part, np.eye(2))
    >>> mean = combine(both, np.array([0.5, 0.5]), independent)
    >>> mean.kg_per_yr, mean.low
    (20.0, 15.0)
    """
    total = weights @ [estimate.kg_per_yr for estimate in estimates]
    # A stated parameter is wrong by the same share in every estimate, so its reaches add as they stand.
    by_volume = weights @ [estimate.parameters_by_volume for estimate in estimates]
    return Estimate(
        kg_per_yr=float(total),
        below=_combined_side([estimate.below for estimate in estimates], weights, correlations),
        above=_combined_side([estimate.above for estimate in estimates], weights, correlations),
        parameters_by_volume=abs(float(by_volume)),
    )


def _combined_side(sides: Sequence[Reaches], weights: np.ndarray, correlations: Mapping[Part, np.ndarray]) -> Reaches:
    by_estimate = []
    for side in sides:
        by_estimate.append([side.get(part, 0.0) for part in Part])
    weighted = np.array(by_estimate).T * weights
    tables = np.array([correlations[part] for part in Part])
    # For each part p, the sum over every two estimates i and j.
    squares = np.einsum("pi,pij,pj->p", weighted, tables, weighted)
    # Correlations that were found pair by pair need not agree with each other, so a sum can fall below zero.
    reaches = np.sqrt(np.maximum(squares, 0))
    return dict(zip(Part, reaches.tolist(), strict=True))
