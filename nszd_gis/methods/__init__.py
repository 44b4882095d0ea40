"""Measuring methods: readings in, point rates out. A new one is a module and a line in METHODS."""

from nszd_gis.methods import chamber, rate
from nszd_gis.methods.base import Method

METHODS: dict[str, Method] = {
    "rate": rate.METHOD,
    "chamber": chamber.METHOD,
}
