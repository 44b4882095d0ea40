"""Which inputs have changed since a run. This needs no QGIS."""

import hashlib
import os

from qgis_plugin.nszd_gis_qgis.panel import changes

RUN_NS = 2 * 10**18
BEFORE_NS, AFTER_NS = RUN_NS - 10**10, RUN_NS + 10**10


def write(path, content, time_ns):
    path.write_bytes(content)
    os.utime(path, ns=(time_ns, time_ns))


def run_on(*paths):
    for path in paths:
        write(path, b"1.0", BEFORE_NS)
    return changes.RunInputs({path.name: hashlib.sha256(b"1.0").hexdigest() for path in paths}, RUN_NS)


def test_a_table_goes_by_its_content(tmp_path):
    resaved, edited, gone = (tmp_path / name for name in ("a.csv", "b.csv", "c.csv"))
    inputs = run_on(resaved, edited, gone)
    assert inputs.changed(tmp_path) == []
    write(resaved, b"1.0", AFTER_NS)
    write(edited, b"2.0", AFTER_NS)
    gone.unlink()
    assert inputs.changed(tmp_path) == [edited, gone]


def test_a_file_is_read_once_and_a_geopackage_never(tmp_path, monkeypatch):
    table, read = tmp_path / "a.csv", []
    inputs = run_on(table, tmp_path / "b.gpkg")
    monkeypatch.setattr(changes, "fingerprint", read.append)
    inputs.changed(tmp_path)
    inputs.changed(tmp_path)
    assert read == [table]


def test_a_geopackage_has_changed_if_it_or_its_file_of_edits_was_written_later(tmp_path):
    package, edits = tmp_path / "a.gpkg", tmp_path / "a.gpkg-wal"
    inputs = run_on(package)
    write(edits, b"", AFTER_NS)
    assert inputs.changed(tmp_path) == []
    write(edits, b"edit", AFTER_NS)
    assert inputs.changed(tmp_path) == [package]
    edits.unlink()
    write(package, b"2.0", AFTER_NS)
    assert inputs.changed(tmp_path) == [package]
