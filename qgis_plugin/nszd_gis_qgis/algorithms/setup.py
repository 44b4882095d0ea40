from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsNetworkAccessManager,
    QgsProcessingOutputString,
    QgsProcessingParameterFile,
    QgsSettings,
)
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtNetwork import QNetworkProxy, QNetworkProxyFactory, QNetworkProxyQuery, QSslConfiguration

from ..engine import EngineError, find_engine
from ..install import install
from ..install.network import Network
from .base import ENGINE_SETTING, Algorithm, private_environment

# Only to ask the system which proxy serves the internet. Nothing is fetched from it.
_OUTSIDE = "https://www.python.org"


def qgis_network() -> Network:
    """The proxy and certificates of QGIS's options. Call it on the main thread, as it may ask for a password."""
    trusted = [*QgsApplication.authManager().trustedCaCertsCache(), *QSslConfiguration.systemCaCertificates()]
    certificates = "".join(dict.fromkeys(bytes(each.toPem()).decode("ascii") for each in trusted))
    manager, kinds = QgsNetworkAccessManager.instance(), QNetworkProxy.ProxyType
    proxy = manager.fallbackProxy()
    if manager.useSystemProxy():
        proxy = next(iter(QNetworkProxyFactory.systemProxyForQuery(QNetworkProxyQuery(QUrl(_OUTSIDE)))), proxy)
    if proxy.type() not in (kinds.HttpProxy, kinds.HttpCachingProxy) or not proxy.hostName():
        return Network(certificates=certificates, socks=proxy.type() == kinds.Socks5Proxy)
    direct = (*manager.noProxyList(), *manager.excludeList())
    return Network(f"{proxy.hostName()}:{proxy.port()}", proxy.user(), proxy.password(), direct, certificates)


class Setup(Algorithm):
    """nszd:setup installs the engine in an environment of its own."""

    NAME, TITLE = "setup", "Set up the engine"
    HELP = (
        "Installs the nszd-gis engine, which does the calculation. Run it once, and again after updating the plugin.\n"
        "It makes a private Python environment of about 800 MB in your QGIS profile. The engine comes from inside "
        "the plugin, and its libraries are downloaded from PyPI, through QGIS's proxy if it has one. With no network, "
        "choose a folder of wheels. QGIS's own Python is not changed.\n"
        "It needs Python 3.11 or later, and takes a few minutes. If it fails, the engine that you had is kept."
    )

    def initAlgorithm(self, config: Any = None) -> None:
        folder = QgsProcessingParameterFile.Behavior.Folder
        wheels = QgsProcessingParameterFile("WHEELS", "Folder of wheels, if there is no network", folder, optional=True)
        self.add(wheels, "Leave empty to download the libraries.")
        python = QgsProcessingParameterFile("PYTHON", "Python 3.11 or later", optional=True)
        self.add(python, "Leave empty to search for one.", advanced=True)
        self.addOutput(QgsProcessingOutputString("ENGINE", "The engine's program"))

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        self.network = qgis_network()
        self.setting = str(QgsSettings().value(f"Processing/Configuration/{ENGINE_SETTING}", "") or "")
        return True

    def work(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        def say(line: str) -> None:
            feedback.pushConsoleInfo(line)
            # pip does not say how far it has come, so the bar only creeps on.
            feedback.setProgress(feedback.progress() + (90 - feedback.progress()) / 100)

        python = self.parameterAsFile(parameters, "PYTHON", context)
        wheels = self.parameterAsFile(parameters, "WHEELS", context)
        folder = Path(wheels).absolute() if wheels else None
        program = install(private_environment(), python, say, feedback.isCanceled, folder, self.network)
        feedback.pushInfo("The engine is ready.")
        try:
            used = find_engine(self.setting, private_environment(), feedback.isCanceled)
        except EngineError as error:
            feedback.pushWarning(str(error))
        else:
            if used != program:
                feedback.pushWarning(f"The plugin will still use {used}, which a setting or NSZD_GIS_ENGINE names.")
        return {"ENGINE": str(program)}
