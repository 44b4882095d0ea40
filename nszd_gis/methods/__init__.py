"""Measuring methods: readings in, point rates out. A new one is a module and a line in METHODS."""

from nszd_gis.methods import chamber, composition, gradient, methane, rate, screening, thermal, trap
from nszd_gis.methods.base import Method

METHODS: dict[str, Method] = {
    "rate": rate.METHOD,
    "chamber": chamber.METHOD,
    "trap": trap.METHOD,
    "gradient": gradient.METHOD,
    "screening": screening.METHOD,
    "methane": methane.METHOD,
    "thermal": thermal.METHOD,
    "composition": composition.METHOD,
}
