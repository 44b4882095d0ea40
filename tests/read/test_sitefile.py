"""The site file as editors on Windows save it."""

import pytest
from sites import STRIPS_KG

import nszd_gis

CLEAN = pytest.approx(STRIPS_KG, 1e-5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_site_file_from_notepad(strips, encoding):
    (strips.parent / "new").mkdir()
    (strips.parent / "efflux.csv").rename(strips.parent / "new" / "test.csv")
    text = strips.read_text().replace("efflux.csv", r".\new\test.csv").replace("Strips", "Dépôt")
    strips.write_text(text + 'unit = "µmol/m²/s"\n', encoding=encoding, newline="\r\n")
    content = nszd_gis.assess(strips).summary()
    assert (content["name"], content["headline"]["kg_per_yr"]) == ("Dépôt", CLEAN)
