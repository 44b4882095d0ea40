"""The least rate that a stick can tell from none, and the error that it brings to the interval."""

import math
from collections import defaultdict

import numpy as np

from nszd_gis.methods.thermal import balance, natural
from nszd_gis.methods.thermal.settings import Settings
from nszd_gis.methods.thermal.sticks import Stick

# Offsets alone exceed this many standard errors on one stick in twenty: the 95th percentile of the normal distribution.
DETECTION_ERRORS = 1.645


def offset_error_w_m2(stick: Stick, settings: Settings) -> float:
    """The standard error of the heat from independent offsets of one stick's sensors, by Fourier's law.

        error = sensor accuracy x sqrt(sum over sensors of conductance^2)

    A conductance is the W/m2 that 1 K at that sensor adds to the balance. An offset is constant, so it stores no heat.
    """
    own = settings.for_stick(stick.row["id"])
    inner_and_outer_m = [stick.pairs.upper_m[::-1]]
    if stick.pairs.counts_down:
        inner_and_outer_m.append(stick.pairs.lower_m)
    conductances_w_m2_k: dict[float, float] = defaultdict(float)
    for inner_m, outer_m in inner_and_outer_m:
        conductance_w_m2_k = float(np.mean(1 / balance.resistance(inner_m, outer_m, stick.water, own)))
        conductances_w_m2_k[inner_m] += conductance_w_m2_k
        conductances_w_m2_k[outer_m] -= conductance_w_m2_k
    return settings.sensor_accuracy * math.hypot(*conductances_w_m2_k.values())


def limit_w_m2(stick: Stick, settings: Settings, background: str) -> float:
    """limit = 1.645 x the error from offsets, where a background stick's sensors count as well as the stick's own."""
    return DETECTION_ERRORS * offset_error_w_m2(stick, settings) * math.sqrt(natural.sensors_in_excess(background))


def shared_error_w_m2(
    stick: Stick, settings: Settings, background: str, stick_count: int, further_error_k: float = 0.0
) -> float:
    """The standard error that a stick brings to the site's mean, on a site with so many sticks.

        error^2 = background^2 + offsets^2 / sticks + offsets^2 of a background stick

    The sticks' own offsets average out among them. Those of a background stick are subtracted from them all.
    ``further_error_k`` is added to the background's standard error as a square.
    """
    top_m, bottom_m = stick.excess_k.columns[0], stick.excess_k.columns[-1]
    length_m = bottom_m - top_m
    own = settings.for_stick(stick.row["id"])
    conductivity_w_m_k = length_m / float(balance.unsaturated_resistance(top_m, bottom_m, own))
    error_k = math.hypot(natural.temperature_error_k(background), further_error_k)
    background_w_m2 = natural.heat_error_w_m2(error_k, length_m, conductivity_w_m_k)
    background_sensors = natural.sensors_in_excess(background) - 1
    offsets_w_m2 = offset_error_w_m2(stick, settings) * math.sqrt(1 / stick_count + background_sensors)
    return math.hypot(background_w_m2, offsets_w_m2)
