from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingParameterFile

from .base import TotalAlgorithm


def site_parameter() -> Any:
    """The parameter that names a site file."""
    return QgsProcessingParameterFile("SITE", "Site file", fileFilter="Site files (*.toml)")


class RunSite(TotalAlgorithm):
    """Runs a site file as the command does."""

    NAME, TITLE = "runsite", "Run a site file"
    HELP = (
        "Runs a site.toml, which can use every method: chambers, traps, soil gas, methane, temperatures and "
        "composition, side by side.\n"
        "The results load as one group, the total and the warnings show in the log, and the report shows in the "
        "results viewer."
    )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add(site_parameter())
        self.add_outputs()

    def work(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        return self.run_site(Path(self.parameterAsFile(parameters, "SITE", context)).absolute(), feedback)
