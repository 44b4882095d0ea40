"""The members of QGIS's own enums that code names without their enum, which a Qt 6 build does not offer."""

import ast
import importlib
from pathlib import Path

import nszd_gis_qgis

SAMPLE = """from qgis.core import QgsFeatureRequest, QgsMapLayer
QgsMapLayer.StyleCategory.Labeling, QgsFeatureRequest.ALL_ATTRIBUTES
QgsMapLayer.Labeling
"""


def unscoped(code):
    nodes, imported, found = list(ast.walk(ast.parse(code))), {}, []
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module in ("qgis.core", "qgis.gui"):
            module = importlib.import_module(node.module)
            imported.update({alias.asname or alias.name: getattr(module, alias.name, None) for alias in node.names})
    for node in nodes:
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            member = getattr(imported.get(node.value.id), node.attr, None)
            # Under Qt 5, sip makes each enum a type of this kind.
            if type(type(member)).__name__ == "enumtype":
                found.append(f"{node.lineno}: {ast.unparse(node)}")
    return found


def in_plugin(folder):
    paths = Path(nszd_gis_qgis.__file__).parent.rglob("*.py")
    found = [f"{path.name}:{name}" for path in paths for name in unscoped(path.read_text(encoding="utf-8"))]
    return {"sample": unscoped(SAMPLE), "plugin": found}
