"""Write dist/nszd_gis_qgis.zip, for "Install from ZIP" in QGIS, with the engine's wheel inside.

python qgis_plugin/build.py [FOLDER]

It needs hatchling (pip install hatchling).
"""

import runpy
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).resolve().parents[1]
PLUGIN = ROOT / "qgis_plugin" / "nszd_gis_qgis"


def _files(folder: Path) -> Iterator[Path]:
    return (path for path in sorted(folder.rglob("*")) if path.is_file() and "__pycache__" not in path.parts)


def _engine() -> tuple[str, bytes]:
    """The name and content of the engine's wheel. It is built from a copy, to leave out the examples' results."""
    examples = sorted(ROOT.glob("example_sites/[!_]*/*"))
    files = [ROOT / "pyproject.toml", ROOT / "README.md", ROOT / "LICENSE", *_files(ROOT / "nszd_gis"), *examples]
    with tempfile.TemporaryDirectory() as source:
        for path in filter(Path.is_file, files):
            copy = Path(source, path.relative_to(ROOT))
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
        [wheel] = map(Path, WheelBuilder(source).build(versions=["standard"]))
        return wheel.name, wheel.read_bytes()


def build(folder: Path) -> Path:
    """Write the plugin's zip, with the engine's wheel inside it, and return its path."""
    version = runpy.run_path(str(ROOT / "nszd_gis" / "base" / "version.py"))["__version__"]
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(folder / f"{PLUGIN.name}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in _files(PLUGIN):
            content = path.read_bytes()
            if path.name == "metadata.txt":
                content = content.replace(b"\nversion=", f"\nversion={version}".encode())
            archive.writestr(path.relative_to(PLUGIN.parent).as_posix(), content)
        name, wheel = _engine()
        archive.writestr(f"{PLUGIN.name}/engine/{name}", wheel)
    return folder / f"{PLUGIN.name}.zip"


if __name__ == "__main__":
    print(build(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "dist"))
