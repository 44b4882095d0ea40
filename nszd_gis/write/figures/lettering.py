"""Text drawn from remembered outlines.

Matplotlib sets a text again each time that it measures or draws it, which takes a third of a figure's time. Here each
text is set once, for all sizes and figures. At 200 dots per inch, the hinting that outlines lack makes no difference.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

HALO_POINTS = 1.8
# How far the middle of a line of DejaVu Sans is above its baseline, as a share of the type's size.
_MIDDLE = 0.26


@dataclass(frozen=True)
class _Outline:
    """A line of text in type of size 1, which starts at the origin. The rest is the reach of its ink."""

    path: Path
    right: float
    top: float
    bottom: float


@lru_cache(maxsize=2048)
def _set(text: str, family: tuple[str, ...], style: Any, weight: Any) -> _Outline:
    font = FontProperties(family=list(family), style=style, weight=weight)
    vertices, codes = text_to_path.get_text_path(font, text)
    points = np.reshape(vertices, (-1, 2)) / text_to_path.FONT_SCALE
    right, top = points.max(axis=0, initial=0)
    return _Outline(Path(points, codes or None), right, top, points[:, 1].min(initial=0))


def _outline(text: str, font: FontProperties) -> _Outline:
    return _set(text, tuple(font.get_family()), font.get_style(), font.get_weight())


def _fill(renderer: Any, pen: Any, outline: _Outline, placing: Affine2D) -> None:
    pen.set_linewidth(0)
    pen.set_snap(False)
    renderer.draw_path(pen, outline.path, placing, pen.get_rgb())


class Typesetter(RendererAgg):
    """Matplotlib's renderer of pixels, with plain text taken from the remembered outlines."""

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> tuple[float, float, float]:
        """The size of a line of text, in pixels."""
        if ismath:
            return super().get_text_width_height_descent(s, prop, ismath)
        outline, size = _outline(s, prop), prop.get_size_in_points() * self.dpi / 72
        return size * outline.right, size * (outline.top - outline.bottom), -size * outline.bottom

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, ismath: Any = False, mtext: Any = None
    ) -> None:
        """Draw a line of text. ``y`` is its baseline, in pixels from the top."""
        if ismath:
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        size = prop.get_size_in_points() * self.dpi / 72
        # A baseline between two rows of pixels would be blurred.
        placing = Affine2D().scale(size).rotate_deg(angle).translate(round(x), round(self.height - y))
        _fill(self, gc, _outline(s, prop), placing)


class Name(Text):
    """One line on a map, centred on its position, with a white edge that keeps it readable on any ground."""

    def draw(self, renderer: Any) -> None:
        """Draw the edge, and the letters on it."""
        if not self.get_visible():
            return
        outline = _outline(self.get_text().replace("\n", " "), self.get_fontproperties())
        x, y = self.get_transform().transform(self.get_position())
        size = renderer.points_to_pixels(self.get_fontsize())
        placing = Affine2D().scale(size).translate(x - size * outline.right / 2, y - size * _MIDDLE)
        pen = renderer.new_gc()
        pen.set_snap(False)
        pen.set_foreground("white")
        pen.set_linewidth(HALO_POINTS)
        renderer.draw_path(pen, outline.path, placing)
        pen.set_foreground(self.get_color())
        _fill(renderer, pen, outline, placing)
        pen.restore()
