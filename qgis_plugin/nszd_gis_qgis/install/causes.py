"""Why set-up failed, in words that say what to do."""

from __future__ import annotations

import re
from pathlib import Path

from ..engine import EngineError

GET_PYTHON = (
    "Install 64-bit Python 3.12 from python.org (on Linux, your system's Python 3.11 or later with its venv package), "
    "and run this again."
)
_OFFLINE = "Or install from a folder of wheels, which needs no network."
_PROXY_SETTINGS = "Settings > Options > Network"
_ON_DISK = {
    r"No space left|Errno 28\b|WinError 112\b|not enough space|quota exceeded": (
        "The disk is full. Free 1.5 GB on the disk that holds your QGIS profile, and run this again."
    ),
    r"WinError (32|33)\b|used by another process|Text file busy|resource busy": (
        "A file of the engine is locked. Let any NSZD run finish, close other QGIS windows, and run this again."
    ),
    r"Long Path|WinError 206\b|name too long": (
        "A path in your QGIS profile is too long for this system. Ask IT to enable long paths."
    ),
    r"WinError 5\b|Errno (13|30)\b": (
        "A file in your QGIS profile is locked or may not be written. Close other QGIS windows and run this again; "
        "if that fails, ask IT whether a virus scanner or a permission blocks the folder."
    ),
}


class WrongPython(EngineError):
    """A failure that another Python might not have."""


def _on_disk(said: str) -> str:
    return next((cause for pattern, cause in _ON_DISK.items() if re.search(pattern, said, re.IGNORECASE)), "")


def _last_words(said: str) -> str:
    lines = [line.strip() for line in said.splitlines() if line.strip()]
    errors = [line for line in lines if "error" in line.lower()]
    return (errors or lines or ["nothing"])[-1]


def is_certificate(said: str) -> bool:
    """Whether pip refused a server's certificate."""
    return bool(re.search(r"CERTIFICATE_VERIFY_FAILED|SSLCertVerificationError|certificate verify failed", said))


def _on_network(said: str, proxy: str) -> str:
    if is_certificate(said):
        return (
            "The package server's certificate is not trusted, as happens where an office inspects secure connections. "
            "Ask IT for the office's root certificate, and import it under Settings > Options > Authentication > "
            "Manage Certificates > Authorities."
        )
    named = f"The proxy {proxy}" if proxy else "The proxy"
    if re.search(r"(failed:|error) 407|407 Proxy|Proxy Authentication Required", said):
        return (
            f"{named} wants a user name and password, or refused those given. Check them under {_PROXY_SETTINGS}. "
            "A proxy that takes only a Windows login cannot be used."
        )
    if re.search(r"ProxyError|SOCKS", said):
        return f"{named} cannot be reached, or refused the connection. Check it under {_PROXY_SETTINGS}."
    # pip gets over a connection that breaks once, so only its last try counts.
    if re.search(r"Retry\(total=0|Max retries exceeded|ReadTimeoutError:|IncompleteRead|incomplete-download", said):
        return (
            "The package server (PyPI) cannot be reached. Check the network, and if your office has a proxy, enter it "
            f"under {_PROXY_SETTINGS}."
        )
    if re.search(r"HTTP error [45]\d\d|too many 5\d\d", said):
        return "The package server, or a filter on your network, refused a download. Try later, or ask IT."
    return ""


def of_pip(said: str, python: str, proxy: str = "", wheels: Path | None = None) -> EngineError:
    """Why pip failed. It ends with "no matching distribution" when the network is down too, so that comes last."""
    if _on_disk(said):
        return EngineError(f"{_on_disk(said)} pip said: {_last_words(said)}")
    if not wheels and _on_network(said, proxy):
        return EngineError(f"{_on_network(said, proxy)} {_OFFLINE}")
    missing = re.search(r"No matching distribution found for ([\w.-]+)", said)
    if missing or "ResolutionImpossible" in said:
        library = missing[1] if missing else "one of the engine's libraries"
        if wheels:
            return WrongPython(
                f"{wheels} has no wheel of {library} that suits {python} on this computer. "
                "Have the folder built for this system, this Python and this version of the plugin."
            )
        return WrongPython(
            f"The package server offered no wheel (ready-built copy) of {library} for {python} on this computer. "
            f"{GET_PYTHON} If that is your Python already, a filter on your network may hide the server. {_OFFLINE}"
        )
    return EngineError(f"The engine's libraries could not be installed. pip said: {_last_words(said)}")


def of_start(said: str, python: str) -> EngineError:
    """Why a new environment could not be made, or does not start."""
    if _on_disk(said):
        return EngineError(f"{_on_disk(said)} Python said: {_last_words(said)}")
    return WrongPython(f"The engine does not start with {python}, which said: {_last_words(said)}\n{GET_PYTHON}")


def of_files(error: OSError) -> EngineError:
    """Why the plugin itself could not write or move a file."""
    return EngineError(f"{_on_disk(str(error)) or 'The engine could not be written.'} The system said: {error}")
