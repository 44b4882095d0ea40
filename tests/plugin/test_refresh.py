"""A table of readings, a join that loses them, and layers that outlast their runs, in a real QGIS."""

import shutil
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

TERMINAL = Path(__file__).parents[2] / "example_sites" / "terminal"


@pytest.fixture(scope="module")
def seen(qgis, tmp_path_factory):
    folder = shutil.copytree(TERMINAL, tmp_path_factory.mktemp("refresh") / "dépôt nord")
    rows = pd.read_csv(folder / "collars.csv")
    points = gpd.points_from_xy(rows["x"], rows["y"])
    gpd.GeoDataFrame(rows, geometry=points, crs="EPSG:2232").to_file(folder / "collars.gpkg")
    return qgis.scenario("refresh:terminal", folder)


def ticked(state):
    return [name for name, layer in state.items() if layer["ticked"] and name.startswith(("Locations", "Net rate"))]


def test_a_table_of_readings_gives_the_terminals_total(seen):
    assert round(seen["whole"]["KG_PER_YR"], -2) == 13_300
    assert "has lost" not in seen["whole"]["log"]
    assert Path(seen["whole"]["WORD_REPORT"]).read_bytes().startswith(b"PK")


def test_a_join_that_has_lost_readings_is_named(seen):
    ids = pd.read_csv(TERMINAL / "efflux.csv")["id"]
    assert f"has lost {ids.duplicated().sum()} of {len(ids)} readings" in seen["joined"]["log"]
    assert 'choose "efflux" as the table of readings' in seen["joined"]["log"]
    assert seen["joined"]["log"].count("has lost") == 1 and round(seen["joined"]["KG_PER_YR"], -2) != 13_300


def test_layers_let_go_of_the_folder_during_a_run_and_keep_their_data(seen):
    assert seen["open_before"] and not seen["open_during"]
    assert seen["open_at_steps"] and not any(seen["open_at_steps"])
    assert sorted(layer["data"] for layer in seen["during"].values()) == sorted(
        layer["data"] for layer in seen["one_event"].values()
    )


def test_a_project_saved_during_a_run_names_the_real_files(seen):
    assert seen["reopened"] == {name: layer | {"home": True} for name, layer in seen["during"].items()}


def test_a_second_run_keeps_ids_places_styles_and_layouts(seen):
    before, after = seen["reopened"], seen["year"]
    assert [(name, after[name]["id"]) for name in after if name in before] == [
        (name, layer["id"]) for name, layer in before.items()
    ]
    assert after["Thiessen cells"]["data"] > 2 * before["Thiessen cells"]["data"]  # four events for one
    assert all(layer["home"] for layer in after.values())
    assert len(seen["groups"]) == len(seen["groups"][0]) == 1
    assert seen["layout"] == ["Plume", "Locations"] and seen["colours"] == ["#123456", "#654321"]


def test_untouched_styles_take_the_new_classes(seen):
    assert seen["touched"] == ["Locations", "Plume"]
    assert "gal" in seen["labels_before"][0] and "gal" not in seen["labels_after"][0]


def test_a_failed_or_cancelled_run_leaves_the_layers_as_they_were(seen):
    assert not seen["failed_ok"] and not seen["cancelled_ok"]
    assert seen["failed"] == seen["cancelled"] == seen["year"]


def test_layers_open_on_the_headlines_period_and_switch_to_an_event(seen):
    assert ticked(seen["one_event"]) == ["Locations", "Net rate: chamber, 2025-10"]
    assert ticked(seen["year"]) == ["Locations: whole period", "Net rate: whole period"]
    assert ticked(seen["april"]) == ["Locations", "Net rate: chamber, 2025-04"]
    assert seen["drawn"] == [["2025-04"], ["2025-04"]]
    assert seen["selected"] == [1, "Locations: whole period"] and seen["selected_rows"] == [["chamber", "SC-07"]]
