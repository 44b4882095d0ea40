"""Quicker forms of two of matplotlib's parts, for the plain uses that our figures make of them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.image import AxesImage
from matplotlib.text import Text
from matplotlib.transforms import Bbox, IdentityTransform


def _tick_label_boxes(axis: Any, renderer: Any) -> list[Bbox]:
    """The extent of each tick's label that is within the axis's limits."""
    low, high = sorted(axis.get_view_interval())
    slack = 1e-10 * (high - low)
    along = 0 if axis.axis_name == "x" else 1
    labels = [label for label in axis.get_majorticklabels() if label.get_text()]
    shown = [label for label in labels if low - slack <= label.get_position()[along] <= high + slack]
    return [label.get_window_extent(renderer) for label in shown]


class Panel(Axes):
    """Axes with their labels below and to the left, which a layout measures with one pass over the ticks."""

    def _is_plain(self) -> bool:
        # Dates have their year in a further line.
        has_dates = isinstance(self.xaxis.get_major_formatter(), ConciseDateFormatter)
        sides = self.xaxis.get_label_position(), self.yaxis.get_label_position()
        return self.axison and self.get_visible() and not has_dates and sides == ("bottom", "left")

    def get_tightbbox(self, renderer: Any = None, *args: Any, for_layout_only: bool = False, **options: Any) -> Any:
        """The box round the axes and all their text."""
        if not (for_layout_only and self._is_plain()):
            return super().get_tightbbox(renderer, *args, for_layout_only=for_layout_only, **options)
        pixels_per_point = renderer.points_to_pixels(1)
        boxes = []
        for axis, across in ((self.xaxis, 1), (self.yaxis, 0)):
            corners = Bbox.union([self.bbox, *_tick_label_boxes(axis, renderer)]).get_points()
            if axis.get_label_text():
                thickness = axis.label.get_window_extent(renderer).size[across]
                corners[0, across] -= axis.labelpad * pixels_per_point + thickness
            boxes.append(Bbox(corners))
        # A title's height counts but not its width, which no margin could make room for.
        titles = [child for child in self.get_children() if isinstance(child, Text) and child not in self.texts]
        for title in titles:
            if title.get_text():
                top = title.get_window_extent(renderer).y1
                boxes.append(Bbox([self.bbox.p0, (self.bbox.x1, top)]))
        for artist in self.get_default_bbox_extra_artists():
            box = artist.get_tightbbox(renderer)
            if box is not None and np.isfinite(box.extents).all() and (box.width or box.height):
                boxes.append(box)
        return Bbox.union(boxes)


class ClassImage(AxesImage):
    """A picture of colour classes. ``colours`` has a row of red, green, blue and alpha bytes for each class."""

    def __init__(self, axes: Axes, classes: np.ndarray, colours: np.ndarray, bounds: tuple[float, ...]) -> None:
        west, south, east, north = bounds
        super().__init__(axes, extent=(west, east, south, north))
        self.set_data(classes)
        self.set_clip_path(axes.patch)
        self._classes, self._colours = classes, colours

    def make_image(self, renderer: Any, magnification: float = 1.0, unsampled: bool = False) -> Any:
        """The colour of the nearest class at each pixel of the page, from the bottom up, and where that begins."""
        west, east, south, north = self.get_extent()
        whole = Bbox(self.get_transform().transform([(west, south), (east, north)]))
        shown = Bbox.intersection(whole, self.axes.bbox)
        if shown is None:
            return None, 0, 0, None
        left, bottom, right, top = (round(edge * magnification) for edge in shown.extents)
        across = ((np.arange(left, right) + 0.5) / magnification - whole.x0) / whole.width
        down = (whole.y1 - (np.arange(bottom, top) + 0.5) / magnification) / whole.height
        rows, columns = self._classes.shape
        classes = self._classes.take((down * rows).astype(int), axis=0, mode="clip")
        classes = classes.take((across * columns).astype(int), axis=1, mode="clip")
        return self._colours.take(classes, axis=0), left / magnification, bottom / magnification, IdentityTransform()
