"""The explanations' pictures can be drawn, and show what their titles and pages say."""

import runpy
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "docs" / "explanation" / "draw.py"


@pytest.fixture(scope="module")
def draw():
    return runpy.run_path(str(SCRIPT))


def test_the_bars_of_the_weighted_sum_are_the_hand_calculation(draw):
    _, bars = draw["weighted_sum"]().axes
    kg_per_yr = [bar.get_width() * 50 * bar.get_height() * 0.365 for bar in bars.patches]
    assert kg_per_yr == pytest.approx([449, 2244, 1346, -67], abs=0.5)


def test_each_cover_has_its_own_background(draw):
    grass, gravel = draw["background"]().axes
    assert [text.get_text() for text in grass.texts] == ["3.0 − 2.0\n= 1.0", "6.0 − 2.0\n= 4.0"]
    assert [text.get_text() for text in gravel.texts] == ["3.5 − 0.5\n= 3.0", "0.3 − 0.5\n= −0.2"]


def test_the_upper_intervals_hold_the_truth_and_the_lower_ones_miss(draw):
    def holds(axes):
        *rows, truth = (line.get_xdata() for line in axes.lines)
        return [bool(low < truth[0] < high) for low, high in rows[::2]]

    upper, lower = draw["interval"]().axes
    assert holds(upper) == [True] * 4
    assert holds(lower) == [False] * 3
