# SPDX-License-Identifier: GPL-2.0-or-later
"""The QGIS plugin. It holds no arithmetic, and runs on QGIS's own Python, which may be as old as 3.9."""

from typing import Any


def classFactory(iface: Any) -> Any:
    """What QGIS calls to load the plugin."""
    from .plugin import Plugin

    return Plugin(iface)
