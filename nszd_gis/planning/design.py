"""Choosing locations to add or drop by what they do to the interval.

The choice is made with the variance of the best linear estimate, under the covariance averaged over the
candidate variograms. What it is expected to gain is then worked out for the event's own interpolator.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import stdtrit

from nszd_gis.base.units import KG_YR_PER_G_D
from nszd_gis.spatial import INTERPOLATORS, thiessen
from nszd_gis.spatial.layout import NotApplicable
from nszd_gis.surveys.background import Background
from nszd_gis.totals import interval
from nszd_gis.totals.event import EventTotal, backgrounds_of

DROP_WIDENING = 0.05
# A mean that nothing is known about acts as a very large covariance that all the ground shares.
_UNKNOWN_MEAN = 1e3


@dataclass(frozen=True)
class Model:
    """Covariances among the locations followed by the candidates, between them and the total, and of the total."""

    among: np.ndarray
    with_total: np.ndarray
    of_total: float

    @classmethod
    def of(cls, total: EventTotal, candidates: np.ndarray) -> "Model":
        fit, nodes, xy = total.fit, total.sample.layout.nodes(), np.vstack([total.xy, candidates])
        sills = interval.sills_and_freedom(fit, total.rates_g_m2_d)[0]
        mass = fit.probability * (sills if sills.any() else 1e-12)
        area_m2, constant = nodes.area_m2.sum(), _UNKNOWN_MEAN * mass.sum()
        among = constant + np.eye(len(xy)) * max((mass * fit.nuggets).sum(), 1e-6 * mass.sum())
        with_total, of_total = np.full(len(xy), constant * area_m2), constant * area_m2**2
        for range_m, partial in zip(fit.ranges_m, (mass * (1 - fit.nuggets)).sum(axis=1), strict=True):
            if partial > 1e-4 * mass.sum():
                shape = replace(fit.best, range_m=range_m)
                among += partial * shape.between(xy, xy)
                with_total += partial * shape.sums(xy, nodes).sum(axis=1)
                of_total += partial * nodes.area_m2 @ shape.sums(nodes.xy, nodes).sum(axis=1)
        return cls(among, with_total, of_total)

    def given(self, known: slice | list[int]) -> "Model":
        """What is left unknown once these points are measured."""
        gain = solve(self.among[known][:, known], np.c_[self.among[known], self.with_total[known]], assume_a="sym")
        return Model(
            self.among - self.among[:, known] @ gain[:, :-1],
            self.with_total - self.among[:, known] @ gain[:, -1],
            max(self.of_total - self.with_total[known] @ gain[:, -1], 0),
        )


def _reach(variance: float, freedom: float, shared: dict[str, tuple[Background, float]], confidence: float) -> float:
    terms = [((weight * b.standard_error_g_m2_d) ** 2, b.degrees_of_freedom) for b, weight in shared.values()]
    variances, freedoms = np.array([(variance, max(freedom, 4)), *terms]).T
    satterthwaite = variances.sum() ** 2 / max((variances**2 / freedoms).sum(), 1e-300)
    return float(stdtrit(max(satterthwaite, 1), (1 + confidence) / 2) * np.sqrt(variances.sum()))


def with_more(background: Background, added: int) -> Background:
    """The background as it would be with more locations of the same spread."""
    count = background.n_locations + added
    return replace(background, n_locations=count, assumed_freedom=max(background.degrees_of_freedom, count - 1))


def choose_additions(
    total: EventTotal, candidates: np.ndarray, classes: set[str], count: int, apart_m: float, confidence: float
) -> list[int | str]:
    """One at a time, the index of a candidate or the name of one of the ``classes`` that gains most."""
    known = len(total.xy)
    model = Model.of(total, candidates).given(slice(known))
    model = Model(model.among[known:, known:], model.with_total[known:], model.of_total)
    terms = interval.background_terms(total.site["weight_m2"].to_numpy(), backgrounds_of(total.survey))
    shared = {background.measured_on: (background, weight) for background, weight in terms}
    free = KDTree(total.xy).query(candidates)[0] > apart_m
    chosen: list[int | str] = []
    while len(chosen) < count and (free.any() or classes & set(shared)):
        options: dict[int | str, float] = {}
        if free.any():
            gains = np.where(free, model.with_total**2 / np.maximum(np.diag(model.among), 1e-300), -1)
            options[int(gains.argmax())] = _reach(max(model.of_total - gains.max(), 0), known, shared, confidence)
        more = {name: (with_more(b, 1), weight) for name, (b, weight) in shared.items() if name in classes}
        options |= {name: _reach(model.of_total, known - 1, shared | {name: more[name]}, confidence) for name in more}
        chosen.append(best := min(options, key=options.__getitem__))
        if isinstance(best, str):
            shared[best] = more[best]
        else:
            model, known = model.given([best]), known + 1
            free &= cdist(candidates, candidates[[best]])[:, 0] > apart_m
    return chosen


def expected_reach_kg(
    total: EventTotal,
    xy: np.ndarray,
    backgrounds: list[Background | None],
    parameters: interval.ParameterErrors,
    confidence: float,
) -> float:
    """From the total down to its lower bound, with locations at ``xy`` and rates that vary as they do now."""
    layout = total.sample.layout.moved(xy, np.ones(len(xy), dtype=bool))
    rates = total.rates_g_m2_d[KDTree(total.xy).query(xy)[1]]
    sample = replace(total.sample, layout=layout, rates_g_m2_d=rates)
    try:
        surface = INTERPOLATORS[total.interpolator](sample)
    except NotApplicable:
        surface = thiessen.interpolate(sample)
    sills, freedom = interval.sills_and_freedom(total.fit, total.rates_g_m2_d)
    weights_m2 = surface.weights_m2.sum(axis=0)
    [unit] = interval.unit_variances(layout, total.fit, weights_m2[None], np.ones((1, len(surface.weights_m2)), bool))
    scale = interval.declustering(total.fit, total.rates_g_m2_d, total.site["weight_m2"].to_numpy())
    terms, freedom = interval.background_terms(weights_m2, backgrounds), max(freedom + len(xy) - len(total.xy), 1)
    below = interval.reaches(sills * unit * scale, total.fit.probability, freedom, terms, confidence) * KG_YR_PER_G_D
    return float(np.linalg.norm([*below, interval.z_score(confidence) * parameters.mass * total.estimate.kg_per_yr]))


def dropping_order(total: EventTotal) -> list[int]:
    """Locations by how little the interval needs them. The last in a body or on a cover class is kept."""
    model = Model.of(total, np.empty((0, 2)))
    precision, order = np.linalg.inv(model.among), []
    weights = precision @ model.with_total
    groups = [np.unique(total.site[column].to_numpy(dtype=str), return_inverse=True)[1] for column in ("body", "cover")]
    kept = np.ones(len(weights), dtype=bool)
    for _ in range(min(len(weights) // 2, len(weights) - interval.FEW_LOCATIONS - 1)):
        spare = kept & np.all([np.bincount(group, kept)[group] > 1 for group in groups], axis=0)
        if not spare.any():
            break
        index = int(np.flatnonzero(spare)[(weights[spare] ** 2 / np.diag(precision)[spare]).argmin()])
        column = precision[:, index] / precision[index, index]
        weights, precision = weights - column * weights[index], precision - np.outer(column, precision[index])
        kept[index] = False
        order.append(index)
    return order
