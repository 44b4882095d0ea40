from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputString, QgsProcessingParameterFile

from ..engine import find_engine
from ..install import install
from .base import Algorithm, private_environment


class Setup(Algorithm):
    """nszd:setup installs the engine in an environment of its own."""

    NAME, TITLE = "setup", "Set up the engine"
    HELP = (
        "Installs the nszd-gis engine, which does the calculation. Run it once, and again after updating the plugin.\n"
        "It makes a private Python environment of about 800 MB in your QGIS profile. The engine comes from inside "
        "the plugin, and its libraries are downloaded from PyPI. QGIS's own Python is not changed.\n"
        "It needs Python 3.11 or later, and takes a few minutes."
    )

    def initAlgorithm(self, config: Any = None) -> None:
        python = QgsProcessingParameterFile("PYTHON", "Python 3.11 or later", optional=True)
        self.add(python, "Leave empty to search for one.", advanced=True)
        self.addOutput(QgsProcessingOutputString("ENGINE", "The engine's program"))

    def work(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        def say(line: str) -> None:
            feedback.pushConsoleInfo(line)
            # pip does not say how far it has come, so the bar only creeps on.
            feedback.setProgress(feedback.progress() + (90 - feedback.progress()) / 100)

        python = self.parameterAsFile(parameters, "PYTHON", context)
        program = install(private_environment(), python, say, feedback.isCanceled)
        find_engine(str(program), private_environment(), feedback.isCanceled)
        feedback.pushInfo("The engine is ready.")
        return {"ENGINE": str(program)}
