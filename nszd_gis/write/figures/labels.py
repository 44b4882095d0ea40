"""Names and contour labels on a printed map, placed where they cover nothing."""

from typing import Any

import numpy as np
import shapely

from nszd_gis.write.figures.lettering import Name

# The directions in which a name is tried beside its marker, the best first.
_SIDES = [(1, 0), (-1, 0), (0, 1), (0, -1), (0.9, 0.9), (-0.9, 0.9), (0.9, -0.9), (-0.9, -0.9)]
# The steps across and up at which a body's name is tried, in half its width and in lines.
_STEPS_NEAR = [(across, up) for up in (1, -1, 2, -2, -3) for across in (0, -0.5, 0.5)]
# The shares of its length at which a contour's label is tried.
_ALONG = (0.5, 0.3, 0.7, 0.15, 0.85, 0.4)


class Labels:
    """Puts text where it covers no earlier text or marker. ``scale`` is points on the page for each metre."""

    def __init__(self, axes: Any, scale: float, markers: np.ndarray) -> None:
        self.axes, self.scale = axes, scale
        self.frame = np.array([axes.get_xlim(), axes.get_ylim()]).T * scale
        # What is taken, in points: each row is a centre's x and y, then half a width and half a height.
        self.boxes = np.c_[markers * scale, np.full((len(markers), 2), 2.0)]

    def _with_room(self, centres: np.ndarray, half: np.ndarray) -> np.ndarray:
        """Those of the centres at which a text of twice the size ``half`` is in the frame and covers nothing."""
        apart = np.abs(self.boxes[:, :2] - centres[:, None]) >= self.boxes[:, 2:] + half
        covers_nothing = (apart[..., 0] | apart[..., 1]).all(axis=1)
        in_frame = ((centres - half > self.frame[0]) & (centres + half < self.frame[1])).all(axis=1)
        return centres[covers_nothing & in_frame]

    def _write(self, text: str, centre: np.ndarray, half: np.ndarray, size: float, style: dict[str, Any]) -> None:
        self.boxes = np.vstack([self.boxes, [*centre, *half]])
        x, y = centre / self.scale
        self.axes.add_artist(Name(x, y, text, size=size, ha="center", va="center", clip_on=False, **style))

    def place(self, text: str, xy: np.ndarray, size: float, beside: bool, **style: Any) -> bool:
        """Write the text beside the position or on it, and say whether there was room."""
        half = np.array([0.32 * size * len(text) + 0.5, 0.55 * size])
        sides = _SIDES if beside else [(0, 0)]
        free = self._with_room(xy * self.scale + (half + 2.6) * sides, half)
        if len(free):
            self._write(text, free[0], half, size, style)
        return len(free) > 0

    def place_near(self, text: str, xy: np.ndarray, size: float, **style: Any) -> None:
        """Write the text just above the position, or as near as there is room. It is written even if there is none."""
        half = np.array([0.36 * size * len(text), 0.55 * size])
        steps = np.array(_STEPS_NEAR) * [half[0], 0.8 * size]
        centres = np.clip(xy * self.scale + steps, self.frame[0] + half + 1, self.frame[1] - half - 1)
        free = self._with_room(centres, half)
        self._write(text, free[0] if len(free) else centres[0], half, size, style)


def label_contour(labels: Labels, text: str, lines: list[np.ndarray]) -> None:
    """Label the six longest lines of a level, if they are over 30 points long and there is room."""
    shapes = [shapely.LineString(line) for line in lines if len(line) > 1]
    shapes.sort(key=lambda shape: shape.length, reverse=True)
    for shape in shapes[:6]:
        if shape.length * labels.scale <= 30:
            return
        for along in _ALONG:
            spot = np.array(shape.interpolate(along, normalized=True).coords[0])
            if labels.place(text, spot, 6, beside=False, style="italic", weight="bold"):
                break
