from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputNumber, QgsProcessingParameterNumber

from .. import layers
from .base import EngineAlgorithm
from .runsite import site_parameter


class Plan(EngineAlgorithm):
    """nszd:plan proposes where to measure next."""

    NAME, TITLE = "plan", "Plan the next locations"
    HELP = (
        "Proposes the locations that narrow the interval most, and lists those that can be dropped. It also writes "
        "waypoints for a GPS.\n"
        "Use your own site file, or the site.toml that “Site-wide NSZD total” saves in its results folder."
    )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add(site_parameter())
        self.add(QgsProcessingParameterNumber("ADD", "Locations to add", defaultValue=10, minValue=1, maxValue=500))
        self.add_folder()
        self.addOutput(QgsProcessingOutputNumber("NARROWING", "Expected narrowing of the interval, as a fraction"))

    def work(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        site = Path(self.parameterAsFile(parameters, "SITE", context)).absolute()
        self.run_engine(["plan", site, "--add", self.parameterAsInt(parameters, "ADD", context)], feedback)
        plan = json.loads((self.folder / "plan.json").read_text(encoding="utf-8"))
        return {"OUTPUT": str(self.folder), "NARROWING": plan["expected_narrowing"]}

    def load(self, project: Any) -> None:
        layers.load_plan(project, self.folder)
