"""Where things go on a new print layout. Lengths are in millimetres."""

from __future__ import annotations

import textwrap
from typing import Any

from qgis.core import (
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemPage,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendStyle,
    QgsPrintLayout,
    QgsRectangle,
    QgsScaleBarSettings,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QFont

from ..result_text import ResultText

MARGIN, GAP = 10, 3
LEGEND_WIDTH, TITLE_HEIGHT, DETAILS_WIDTH = 62, 50, 80
# The map shows this many times the extent of the site, so that there is room for labels.
ROOM = 1.15
# What the small print under the total can hold, on the narrower paper.
_BASIS_LINES, _BASIS_LETTERS = 6, 130
# The totals are shown only while the layers are those that the words were written for.
_TOTAL = "[% if(eval(@nszd_is_current), @nszd_total, @nszd_out_of_date) %]"
_INTERVAL = "[% if(eval(@nszd_is_current), @nszd_interval, '') %]"
_BASIS = "[% if(eval(@nszd_is_current), @nszd_period || '\\n' || @nszd_basis, '') %]"


def basis_fits(sentences: list[str]) -> bool:
    """Whether these sentences, each on a new line, leave one line of the small print free."""
    return sum(len(textwrap.wrap(sentence, _BASIS_LETTERS)) for sentence in sentences) < _BASIS_LINES


def _font(size: float, bold: bool = False) -> Any:
    font = QFont("Arial")
    font.setPointSizeF(size)
    font.setBold(bold)
    return font


def _place(layout: Any, item: Any, name: str, x: float, y: float, size: tuple[float, float] | None = None) -> Any:
    item.setId(name)
    layout.addLayoutItem(item)
    if size:
        item.attemptResize(QgsLayoutSize(*size))
    item.attemptMove(QgsLayoutPoint(x, y))
    return item


def _label(layout: Any, text: str, size: float, bold: bool = False) -> Any:
    label = QgsLayoutItemLabel(layout)
    label.setText(text)
    if hasattr(label, "setTextFormat"):  # from QGIS 3.24
        label.setTextFormat(QgsTextFormat.fromQFont(_font(size, bold)))
    else:
        label.setFont(_font(size, bold))
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    label.setMarginX(2)
    label.setMarginY(0.5)
    return label


def _framed(item: Any) -> Any:
    item.setFrameEnabled(True)
    item.setFrameStrokeWidth(QgsLayoutMeasurement(0.25))
    return item


def _add_map(layout: Any, site_layers: list[Any], width: float, height: float) -> Any:
    sheet_map = _place(layout, _framed(QgsLayoutItemMap(layout)), "map", MARGIN, MARGIN, (width, height))
    sheet_map.setCrs(site_layers[0].crs())
    extent = QgsRectangle(site_layers[0].extent())
    for layer in site_layers[1:]:
        extent.combineExtentWith(layer.extent())
    extent.scale(ROOM)
    sheet_map.zoomToExtent(extent)
    sheet_map.setKeepLayerSet(True)
    layout.setReferenceMap(sheet_map)
    return sheet_map


def _add_title_block(layout: Any, top: float, width: float) -> None:
    left_width = width - DETAILS_WIDTH
    _place(layout, _framed(_label(layout, "", 8)), "title block", MARGIN, top, (left_width, TITLE_HEIGHT))
    rows = [
        ("site", _label(layout, "[% @nszd_site %]", 12, bold=True), 7),
        ("heading", _label(layout, "Natural source zone depletion (NSZD). [% @nszd_lead %]:", 8.5), 5.5),
        ("total", _label(layout, _TOTAL, 14, bold=True), 7),
        ("interval", _label(layout, _INTERVAL, 10), 5.5),
        ("basis", _label(layout, _BASIS, 8), 23.5),
    ]
    y = top + 1.5
    for name, label, height in rows:
        _place(layout, label, name, MARGIN, y, (left_width, height))
        y += height
    details = _framed(_label(layout, "[% @nszd_details %]", 8.5))
    details.setMarginY(2)
    _place(layout, details, "details", MARGIN + left_width, top, (DETAILS_WIDTH, TITLE_HEIGHT))


def _add_legend(layout: Any, sheet_map: Any, x: float) -> None:
    legend = QgsLayoutItemLegend(layout)
    legend.setLinkedMap(sheet_map)
    legend.setAutoUpdateModel(False)
    legend.model().rootGroup().removeAllChildren()
    legend.setBackgroundEnabled(False)
    legend.setBoxSpace(0)
    legend.setSymbolHeight(3.5)
    legend.setStyleFont(QgsLegendStyle.Style.Subgroup, _font(8.5, bold=True))
    legend.setStyleFont(QgsLegendStyle.Style.SymbolLabel, _font(8))
    legend.setStyleMargin(QgsLegendStyle.Style.Symbol, QgsLegendStyle.Side.Top, 1.2)
    _place(layout, legend, "legend", x, MARGIN)


def _add_scale_bar(layout: Any, sheet_map: Any, in_feet: bool, x: float, y: float) -> None:
    bar, units = QgsLayoutItemScaleBar(layout), QgsUnitTypes.DistanceUnit
    bar.setStyle("Single Box")
    bar.setLinkedMap(sheet_map)
    unit, crs = units.DistanceFeet if in_feet else units.DistanceMeters, sheet_map.crs()
    if crs.ellipsoidAcronym():
        bar.setUnits(unit)
    else:
        # QGIS measures on the project's ellipsoid, where a local grid has no place. So the bar counts map units.
        bar.setUnits(units.DistanceUnknownUnit)
        bar.setMapUnitsPerScaleBarUnit(QgsUnitTypes.fromUnitToUnitFactor(unit, crs.mapUnits()))
    bar.setUnitLabel("ft" if in_feet else "m")
    bar.setNumberOfSegments(2)
    bar.setNumberOfSegmentsLeft(0)
    bar.setSegmentSizeMode(QgsScaleBarSettings.SegmentSizeMode.SegmentSizeFitWidth)
    bar.setMinimumBarWidth(18)
    bar.setMaximumBarWidth(40)
    bar.setHeight(1.8)
    bar.setLabelBarSpace(1.2)
    bar.setTextFormat(QgsTextFormat.fromQFont(_font(8)))
    _place(layout, bar, "scale bar", x, y)


def _add_north_arrow(layout: Any, sheet_map: Any, x: float, y: float) -> None:
    arrow = QgsLayoutItemPicture(layout)
    arrow.setPicturePath(":/images/north_arrows/layout_default_north_arrow.svg")
    arrow.setLinkedMap(sheet_map)
    _place(layout, arrow, "north arrow", x, y, (8, 11))
    _place(layout, _label(layout, "Grid N", 7), "north", x - 2, y + 11, (13, 5))


def draw(project: Any, site_layers: list[Any], text: ResultText) -> Any:
    """A landscape sheet whose map takes in ``site_layers``: Letter for a site shown in feet, and otherwise A4."""
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    page = layout.pageCollection().page(0)
    page.setPageSize("Letter" if text.in_feet else "A4", QgsLayoutItemPage.Orientation.Landscape)
    width, height = page.pageSize().width() - 2 * MARGIN, page.pageSize().height() - 2 * MARGIN
    map_width, map_height = width - LEGEND_WIDTH - GAP, height - TITLE_HEIGHT - GAP
    side, foot = MARGIN + map_width + GAP, MARGIN + map_height

    sheet_map = _add_map(layout, site_layers, map_width, map_height)
    _add_title_block(layout, foot + GAP, width)
    _add_legend(layout, sheet_map, side)
    _add_north_arrow(layout, sheet_map, side + 1, foot - 15)
    _add_scale_bar(layout, sheet_map, text.in_feet, side + 12, foot - 9)
    return layout
