"""When the panel shows a question, and when it lets one go. This part needs no QGIS."""

import runpy
from pathlib import Path
from types import SimpleNamespace

questions = SimpleNamespace(
    **runpy.run_path(str(Path(__file__).parents[2] / "qgis_plugin" / "nszd_gis_qgis" / "panel" / "questions.py"))
)


def asked(settings, *keys):
    return questions.added([], [{"key": key, "message": f"About {key[-1]}"} for key in keys], settings)


def test_a_run_accepts_only_the_guesses_that_were_seen():
    settings = {"crs": "EPSG:2232", "footprint": {"path": "a.shp"}}
    found = asked(settings, ["crs"], ["name"], ["footprint", "path"])
    questions.mark_seen(found, ["crs", "name"])
    assert [question["key"] for question in questions.after_run(found)] == [["name"], ["footprint", "path"]]


def test_a_unit_is_asked_for_and_answered_in_the_table_of_columns():
    found = asked({"data": [{}]}, ["data", 0, "unit"])
    assert questions.with_problems(found, [], has_tables=False) == []
    assert [shown["key"] for shown in questions.with_problems(found, [], has_tables=True)] == [["data", 0, "units"]]
    assert questions.unanswered(found, {"data": [{"name": "other"}]}) == found
    assert questions.unanswered(found, {"data": [{"units": {"value": "umol/m2/s"}}]}) == []


def test_a_required_field_is_asked_for_once_and_no_longer_when_another_stands_in():
    key = ["data", 0, "conductivity"]
    found = asked({}, key, ["name"])
    shown = questions.with_problems(found, [{"key": key, "text": "Required", "level": "problem"}], has_tables=True)
    assert [(one["level"], one["text"]) for one in shown] == [
        ("problem", "About conductivity"),
        ("question", "About name"),
    ]
    assert [question["key"] for question in questions.after_sound_check(found)] == [["name"]]
