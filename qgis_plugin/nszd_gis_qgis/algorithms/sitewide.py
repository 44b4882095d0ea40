from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from .. import inputs, joins, preselect
from ..engine import EngineError
from .base import TotalAlgorithm

_UNITS = ["umol/m2/s", "g CO2/m2/d", "g/m2/d", "kg/m2/yr", "gal/ac/yr", "L/ha/yr"]
_POINT_FIELDS = {"ID": "id", "VALUE": "value", "ROLE": "role", "DATE": "date", "EVENT": "event"}
_LAYERS = ("POINTS", "READINGS", "FOOTPRINT", "COVER")
_AUTO = "auto"


class Sitewide(TotalAlgorithm):
    """nszd:sitewide totals a layer of points over a footprint, with no site file to write."""

    NAME, TITLE = "sitewide", "Site-wide NSZD total"
    HELP = (
        "Works out the kg and gallons of LNAPL that a site loses in a year, with an interval, from a layer of "
        "measurements and the LNAPL footprint.\n"
        "<b>Table of readings.</b> If the readings are in a spreadsheet, choose it here, and the collars as the "
        "points. They are matched by id. Do not join them in QGIS, which keeps only one reading for each collar.\n"
        "<b>Method.</b> <i>chamber</i> and <i>trap</i> take a CO₂ flux. <i>rate</i> takes a finished rate of LNAPL "
        "loss. For soil gas and temperatures, use “Run a site file”.\n"
        "<b>Background.</b> <i>cover</i> subtracts the mean of the background locations on the same ground cover. "
        "Mark them in a role field; otherwise points well outside the footprint are taken. <i>auto</i> is "
        "<i>cover</i> for chambers and <i>none</i> for rates.\n"
        "<b>Fields</b> left empty are recognised by their names.\n"
        "The results folder also gets the inputs and a site.toml, so that the run can be repeated without QGIS."
    )

    def _field(self, name: str, text: str, layer: str, tip: str = "", advanced: bool = False) -> None:
        self.add(QgsProcessingParameterField(name, text, None, layer, optional=True), tip, advanced)

    def _choice(self, name: str, text: str, options: list[str], tip: str = "", advanced: bool = False) -> None:
        self.add(
            QgsProcessingParameterEnum(name, text, options, False, options[0], usesStaticStrings=True), tip, advanced
        )

    def _text(self, name: str, text: str, tip: str = "", advanced: bool = True) -> Any:
        return self.add(QgsProcessingParameterString(name, text, optional=True), tip, advanced)

    def initAlgorithm(self, config: Any = None) -> None:
        kinds, source = QgsProcessing.SourceType, QgsProcessingParameterFeatureSource
        self.add(source("POINTS", "Measurements, or collars", [kinds.TypeVectorPoint]))
        self._field("ID", "Location id field", "POINTS")
        self._field("VALUE", "Flux or rate field", "POINTS")
        readings = source("READINGS", "Table of readings", [kinds.TypeVector], optional=True)
        self.add(readings, "Any number of rows for each point, matched by id")
        self._field("READINGS_ID", "Location id field of the readings", "READINGS")
        self._field("READINGS_VALUE", "Flux or rate field of the readings", "READINGS")
        self._choice("METHOD", "Method", ["chamber", "rate", "trap"])
        unit = self._text("UNIT", "Unit, if it is not in the field's name", advanced=False)
        unit.setMetadata({"widget_wrapper": {"value_hints": _UNITS}})
        self.add(source("FOOTPRINT", "LNAPL footprint", [kinds.TypeVectorPolygon, kinds.TypeVectorLine]))
        self.add(source("COVER", "Ground cover", [kinds.TypeVectorPolygon], optional=True))
        self._field("CLASS_FIELD", "Cover class field", "COVER")
        self._text("ZERO", "Cover classes credited with no NSZD", "With commas, like: building, asphalt", False)
        self.add(QgsProcessingParameterString("HYDROCARBON", "Hydrocarbon", "decane"), "A name, or a formula: C16H34")
        decimal = QgsProcessingParameterNumber.Type.Double
        density = self.add(QgsProcessingParameterNumber("DENSITY", "Density (g/cm³)", decimal, 0.82, False, 0.5, 1.3))
        density.setMetadata({"widget_wrapper": {"decimals": 3}})
        self._choice("BACKGROUND", "Background", [_AUTO, "cover", "radiocarbon", "none"])
        self._choice("INTERPOLATOR", "Interpolator", [_AUTO, "kriging", "thiessen", "contour", "mean"])
        self._text("NAME", "Site name", "Default: the project's title or name")
        self._field("ROLE", "Role field", "POINTS", "site, background or blank", True)
        self._field("DATE", "Date field", "POINTS", advanced=True)
        self._field("EVENT", "Event field", "POINTS", advanced=True)
        self._field("READINGS_DATE", "Date field of the readings", "READINGS", advanced=True)
        self._field("READINGS_EVENT", "Event field of the readings", "READINGS", advanced=True)
        self._field("BODY_FIELD", "LNAPL body name field", "FOOTPRINT", "One subtotal for each name", True)
        self._text("FIXED_BACKGROUND", "Fixed background", "A number in the unit of the measurements, like 0.8")
        self._choice("DATE_ORDER", "Order of dates typed as text", [_AUTO, "mdy", "dmy"], advanced=True)
        self._choice("NEGATIVE_RATES", "Negative net rates", ["keep", "zero"], "Zeroing raises the total", True)
        self._text("CELL_SIZE", "Raster cell size", "With its unit, like 2 ft. No total depends on it")
        self._choice("DISPLAY_UNITS", "Units shown", [_AUTO, "us", "metric"], advanced=True)
        self._choice("GRID", "Plant grid, for layers with no CRS", ["none", "local m", "local ft"], advanced=True)
        self.add_outputs()

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return preselect.dialog(self.create(), parent)

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        fixed, kind = (self.parameterAsString(parameters, name, context) for name in ("FIXED_BACKGROUND", "BACKGROUND"))
        if fixed and kind != _AUTO:
            return False, f"The background is both {kind} and fixed at {fixed}. Set it to auto, or clear the value."
        return super().checkParameterValues(parameters, context)

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        # Sources are taken first, since they may be layers of the earlier run, which are about to read copies.
        self.sources = {name: self.parameterAsSource(parameters, name, context) for name in _LAYERS}
        self.lost: list[str] = []
        if self.sources["READINGS"] is None:
            layer, value = (
                joins.layer_of(parameters.get("POINTS"), context),
                self.parameterAsString(parameters, "VALUE", context),
            )
            self.lost = joins.lost_readings(layer, self.sources["POINTS"], value)
        project = context.project()
        self.project_name = (project.title() or project.baseName()) if project else ""
        return super().prepareAlgorithm(parameters, context, feedback)

    def report(self, text: str, feedback: Any) -> None:
        super().report(text, feedback)
        # Last and in red, since the total above it looks like any other.
        for warning in self.lost:
            feedback.reportError(warning, False)

    def _tables(self, given: Callable[[str], str], paths: dict[str, str], feedback: Any) -> dict[str, Any]:
        """The keys of the data entry that name its files and their columns."""
        columns = {column: given(name) for name, column in _POINT_FIELDS.items() if given(name)}
        if "READINGS" not in paths:
            return {"path": paths["POINTS"], "columns": columns}
        of_points = {column: columns.pop(column) for column in ("id", "role") if column in columns}
        of_readings = {column: given(f"READINGS_{column.upper()}") for column in ("id", "value", "date", "event")}
        for column, field in columns.items():
            if not of_readings[column] and field in self.sources["READINGS"].fields().names():
                of_readings[column] = field
            else:
                feedback.pushInfo(f'The field "{field}" of the points is not used, since there is a table of readings.')
        return {
            "path": paths["READINGS"],
            "columns": {column: field for column, field in of_readings.items() if field},
            "locations": {"path": paths["POINTS"], "columns": of_points},
        }

    def work(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        def given(name: str) -> str:
            text = self.parameterAsString(parameters, name, context)
            return "" if text == _AUTO else text

        files, paths = {}, {}
        for name, source in self.sources.items():
            if source is None and (name in ("POINTS", "FOOTPRINT") or parameters.get(name)):
                raise EngineError(self.invalidSourceError(parameters, name))
            if source is not None and name == "READINGS":
                paths[name] = "inputs/readings.csv"
                files[paths[name]] = inputs.table(source)
            elif source is not None:
                paths[name] = f"inputs/{name.lower()}.geojson"
                files[paths[name]] = inputs.geojson(source)
        tables = self._tables(given, paths, feedback)
        self.sources.clear()
        data = {
            "method": given("METHOD"),
            **tables,
            "unit": given("UNIT"),
            "background": given("FIXED_BACKGROUND") or given("BACKGROUND"),
            "date_order": given("DATE_ORDER"),
        }
        zero = [name.strip() for name in given("ZERO").split(",") if name.strip()]
        density = self.parameterAsDouble(parameters, "DENSITY", context)
        files["site.toml"] = inputs.site_file(
            {
                "": {"format": 1, "name": given("NAME") or self.project_name, "crs": given("GRID").replace("none", "")},
                "[lnapl]": {"hydrocarbon": given("HYDROCARBON"), "density": f"{density:g} g/cm3"},
                "[footprint]": {"path": paths["FOOTPRINT"], "name_column": given("BODY_FIELD")},
                "[cover]": {"path": paths.get("COVER"), "class_column": given("CLASS_FIELD"), "zero": zero},
                "[[data]]": data,
                "[mapping]": {name.lower(): given(name) for name in ("INTERPOLATOR", "NEGATIVE_RATES", "CELL_SIZE")},
                "[display]": {"units": given("DISPLAY_UNITS")},
            }
        )
        with inputs.saved(self.folder, files) as site:
            return self.run_site(site, feedback)
