"""What the algorithms share."""

from __future__ import annotations

import html
import json
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFolderDestination,
    QgsSettings,
)
from qgis.PyQt.QtCore import QCoreApplication, QObject, pyqtSignal, pyqtSlot
from qgis.PyQt.QtGui import QIcon

from .. import engine, layers

ENGINE_SETTING = "NSZD_ENGINE"
_TOTALS = {f"{unit}_per_yr{side}": f"{unit}/yr{text}" for unit in ("kg", "gal") for side, text in
           (("", ""), ("_low", ", lower bound"), ("_high", ", upper bound"))}  # fmt: skip
_MEASURED_GROUND = {
    "kg_per_yr_measured_ground": "kg/yr on measured ground only",
    "gal_per_yr_measured_ground": "gal/yr on measured ground only",
    "extrapolated_share": "Share of the area that is extrapolated (0 to 1)",
}


def icon() -> Any:
    """The plugin's icon, as a QIcon."""
    return QIcon(str(Path(__file__).parents[1] / "icon.svg"))


def private_environment() -> Path:
    """The folder in the QGIS profile that set-up installs the engine into."""
    return Path(QgsApplication.qgisSettingsDirPath(), "nszd_gis_engine").absolute()


class Algorithm(QgsProcessingAlgorithm):
    """A Processing algorithm that states its ``NAME`` (the promised id), ``TITLE`` and ``HELP``, and does `work`."""

    NAME = TITLE = HELP = ""

    def name(self) -> str:
        return self.NAME

    def displayName(self) -> str:
        return self.TITLE

    def shortHelpString(self) -> str:
        return self.HELP

    def icon(self) -> Any:
        return icon()

    def createInstance(self) -> Algorithm:
        return type(self)()

    def add(self, parameter: Any, tip: str = "", advanced: bool = False) -> Any:
        """Add a parameter, with a tip that is shown as plain text."""
        parameter.setHelp(html.escape(tip))
        if advanced:
            parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self.addParameter(parameter)
        return parameter

    def work(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        """Do the job and return the outputs. An engine's error becomes a message in the dialog."""
        raise NotImplementedError

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        try:
            return self.work(parameters, context, feedback)
        except engine.Cancelled:
            raise QgsProcessingException("Cancelled.") from None
        except (engine.EngineError, OSError) as error:
            raise QgsProcessingException(str(error)) from None


class _Ending(QObject):
    """Ends a replacement on the main thread, since Processing makes no call there after a failed run."""

    wanted = pyqtSignal()
    # Each is kept until its signal has arrived, which may be after its algorithm is deleted.
    waiting: ClassVar[set[_Ending]] = set()

    def __init__(self, replacement: layers.Replacement) -> None:
        super().__init__()
        self.replacement = replacement
        self.moveToThread(QCoreApplication.instance().thread())
        self.wanted.connect(self._end)
        self.waiting.add(self)

    @pyqtSlot()
    def _end(self) -> None:
        self.waiting.discard(self)
        self.replacement.abandon()


class EngineAlgorithm(Algorithm):
    """Has the engine fill a folder, and loads what it wrote."""

    def add_folder(self) -> None:
        """Add the parameters for the results folder and for loading it."""
        self.add(QgsProcessingParameterBoolean("LOAD", "Load the results into the project", True), advanced=True)
        self.add(QgsProcessingParameterFolderDestination("OUTPUT", "Results folder"))

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        self.folder = Path(self.parameterAsString(parameters, "OUTPUT", context)).resolve()
        self.loads = self.parameterAsBoolean(parameters, "LOAD", context)
        self.setting = str(QgsSettings().value(f"Processing/Configuration/{ENGINE_SETTING}", "") or "")
        self.started = False
        self.ending = _Ending(layers.Replacement(context.project(), self.folder)) if context.project() else None
        if feedback is not None:
            feedback.canceled.connect(self._cancelled_in_the_queue)
        return True

    def _cancelled_in_the_queue(self) -> None:
        if self.ending and not self.started:
            self.ending.wanted.emit()

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        self.started = True
        try:
            return super().processAlgorithm(parameters, context, feedback)
        finally:
            if self.ending:
                self.ending.wanted.emit()

    def run_engine(self, arguments: list[object], feedback: Any) -> None:
        """Run a command of the engine into the folder, passing on progress and a request to cancel."""

        def progress(fraction: float, message: str) -> None:
            feedback.setProgress(100 * fraction)
            feedback.setProgressText(message)

        program = engine.find_engine(self.setting, private_environment(), feedback.isCanceled)
        text = engine.run_engine([program, *arguments, "--out", self.folder], progress, feedback.isCanceled)
        self.report(text, feedback)

    def report(self, text: str, feedback: Any) -> None:
        """Show the engine's summary in the dialog's log."""
        feedback.pushConsoleInfo(text)

    def load(self, project: Any) -> None:
        """Add what the engine wrote to the project."""
        raise NotImplementedError

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        if self.ending:
            self.ending.replacement.commit()
        if self.loads and context.project():
            self.load(context.project())
        return {}


class TotalAlgorithm(EngineAlgorithm):
    """Runs a site file, and gives its totals as numbers."""

    def add_outputs(self) -> None:
        """Declare the folder, the report and the totals as outputs that a model can use."""
        self.add_folder()
        self.addOutput(QgsProcessingOutputHtml("REPORT", "NSZD report"))
        self.addOutput(QgsProcessingOutputFile("WORD_REPORT", "NSZD report for Word"))
        for key, text in {**_TOTALS, **_MEASURED_GROUND}.items():
            self.addOutput(QgsProcessingOutputNumber(key.upper(), text))

    def report(self, text: str, feedback: Any) -> None:
        self.summary = json.loads((self.folder / "summary.json").read_text(encoding="utf-8"))
        for line in text.split("\n\n")[0].splitlines():
            feedback.pushInfo(line.strip())
        for warning in self.summary["warnings"]:
            (feedback.pushWarning if warning["level"] == "warning" else feedback.pushDebugInfo)(warning["message"])

    def run_site(self, site: Path, feedback: Any) -> dict[str, Any]:
        """Run a site file, and return the outputs."""
        self.run_engine(["run", site], feedback)
        headline = self.summary["headline"]
        totals = {key.upper(): headline[key] for key in _TOTALS}
        # The engine is installed apart from the plugin, and an older one does not give these.
        totals.update({key.upper(): headline.get(key) for key in _MEASURED_GROUND})
        word = self.folder / "report.docx"
        reports = {"REPORT": str(self.folder / "report.html"), "WORD_REPORT": str(word) if word.is_file() else None}
        return {"OUTPUT": str(self.folder), **reports, **totals}

    def load(self, project: Any) -> None:
        layers.load_results(project, self.folder, self.summary)
