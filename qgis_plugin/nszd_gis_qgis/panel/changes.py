"""Telling which inputs of a run have changed since, without holding QGIS up."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field
from pathlib import Path

# Reading a larger file would be felt as a pause.
_MOST_BYTES_READ = 20_000_000
# To close a database here would release the locks that QGIS holds on it (SQLite, "How To Corrupt", section 2.2).
_DATABASES = (".gpkg", ".gpkg-wal", ".sqlite")


def fingerprint(path: Path) -> str:
    """What tells one version of a file from another. It is empty if there is no file."""
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else ""


@dataclass
class RunInputs:
    """``checksums`` are by path from the site file, as in summary.json, which was written at ``written_ns``."""

    checksums: dict[str, str] = field(default_factory=dict)
    written_ns: int = 0
    # By path, size and time of change, so that each version of a file is read once.
    _fingerprints: dict[tuple[Path, int, int], str] = field(default_factory=dict)

    def changed(self, start: Path) -> list[Path]:
        """The inputs that are gone, or are not what the run read. ``start`` is the site file's folder."""
        changed = []
        for name, checksum in self.checksums.items():
            try:
                if self._differs(start / name, checksum):
                    changed.append(start / name)
            except FileNotFoundError:
                if not name.endswith("-wal"):  # which goes when its GeoPackage is closed
                    changed.append(start / name)
            except OSError:
                continue  # another program has it locked, so it is looked at the next time
        return changed

    def _differs(self, path: Path, checksum: str) -> bool:
        status = path.stat()
        if path.suffix.lower() in _DATABASES or status.st_size > _MOST_BYTES_READ:
            return status.st_mtime_ns > self.written_ns or self._has_later_edits(path)
        version = (path, status.st_size, status.st_mtime_ns)
        if version not in self._fingerprints:
            self._fingerprints[version] = fingerprint(path)
        return self._fingerprints[version] != checksum

    def _has_later_edits(self, path: Path) -> bool:
        """Edits to a GeoPackage that is open in QGIS are saved in its -wal file. An empty one holds none."""
        edits = path.with_name(f"{path.name}-wal")
        return edits.is_file() and edits.stat().st_size > 0 and edits.stat().st_mtime_ns > self.written_ns
