"""The β of a push-pull tracer test, which API 4784 reads off its figure 4-4.

Tracer fills a sphere of soil round the probe and diffuses away. Later a second sphere of gas is drawn back.
Radii are in units of 2 sqrt(D t), in which the radius of the sphere drawn back is sqrt(β).
"""

import math

# A test that recovers nearly nothing, or nearly all that it could, does not fix a diffusivity.
LEAST_RECOVERY = 1e-4
MOST_RECOVERY = 0.999
# An injection of up to this share of the volume drawn back is a point source, as in API 4784, appendix A-1.
POINT_SOURCE_SHARE = 0.01
# The radii between which the sphere of any such recovery lies.
_RADIUS_BRACKET = (0.025, 5e3)


def _recovered_from_point(drawn: float) -> float:
    """The share of a point of tracer that lies within the radius ``drawn``: erf(R) - 2 R exp(-R^2) / sqrt(π)."""
    return math.erf(drawn) - 2 * drawn * math.exp(-(drawn**2)) / math.sqrt(math.pi)


def _recovered_from_sphere(drawn: float, injected: float) -> float:
    """The share of a sphere of tracer, of radius ``injected``, that lies within the radius ``drawn``."""
    radii_sum = drawn + injected
    radii_gap = drawn - injected
    bulk = (drawn**3 + injected**3) * math.erf(radii_sum) - (drawn**3 - injected**3) * math.erf(radii_gap)
    squares = drawn**2 + injected**2 - 1 / 2
    far_edge = (squares - drawn * injected) * math.exp(-(radii_sum**2))
    near_edge = (squares + drawn * injected) * math.exp(-(radii_gap**2))
    return (bulk + (far_edge - near_edge) / math.sqrt(math.pi)) / (2 * injected**3)


def tracer_beta(recovered: float, injected_share: float = 1.0) -> float:
    """The β = radius^2 / (4 D t) at which a test gets back the ``recovered`` share of the tracer's mass.

    ``injected_share`` is the volume injected over the volume drawn back. β is NaN if the recovery is too near 0,
    or too near the most that can be drawn back.

    >>> round(tracer_beta(268 / 1590), 2), round(tracer_beta(0.7, injected_share=0.005), 2)
    (0.54, 1.83)
    """
    from scipy.optimize import brentq

    most_recovered = MOST_RECOVERY / max(1.0, injected_share)
    if math.isnan(injected_share) or not LEAST_RECOVERY < recovered < most_recovered:
        return math.nan

    def excess(drawn: float) -> float:
        if injected_share <= POINT_SOURCE_SHARE:
            return _recovered_from_point(drawn) - recovered
        return _recovered_from_sphere(drawn, drawn * injected_share ** (1 / 3)) - recovered

    return brentq(excess, *_RADIUS_BRACKET) ** 2
