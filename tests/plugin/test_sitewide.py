"""The warning about joins, the promised parameters, and the dialog, in a real QGIS."""

import pytest

TOTALS = "OUTPUT REPORT KG_PER_YR KG_PER_YR_LOW KG_PER_YR_HIGH GAL_PER_YR GAL_PER_YR_LOW GAL_PER_YR_HIGH"
# By algorithm of the first release: the parameters that must be given, the others, and the outputs.
RELEASED = {
    "sitewide": (
        "POINTS FOOTPRINT OUTPUT",
        "ID VALUE METHOD UNIT COVER CLASS_FIELD ZERO HYDROCARBON DENSITY BACKGROUND INTERPOLATOR NAME ROLE DATE EVENT "
        "BODY_FIELD FIXED_BACKGROUND DATE_ORDER NEGATIVE_RATES CELL_SIZE DISPLAY_UNITS GRID LOAD",
        TOTALS,
    ),
    "runsite": ("SITE OUTPUT", "LOAD", TOTALS),
    "plan": ("SITE OUTPUT", "ADD LOAD", "OUTPUT NARROWING"),
    "setup": ("", "PYTHON", "ENGINE"),
}


@pytest.fixture(scope="module")
def seen(qgis, tmp_path_factory):
    return qgis.scenario("sitewide:everything", tmp_path_factory.mktemp("sitewide"))


@pytest.mark.parametrize("name", RELEASED)
def test_released_algorithms_keep_their_parameters_and_need_no_more(seen, name):
    required, others, outputs = map(str.split, RELEASED[name])
    found = seen["algorithms"][name]
    assert found["required"] == required
    assert set(others) <= set(found["parameters"]) and set(outputs) <= set(found["outputs"])


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("repeats", 'The join of "t0" to "collars" has lost 2 of 4 readings'),
        ("repeats in the chosen field", "has lost 2 of 4 readings"),
        ("repeats beside a rate of the layer's own", "has lost 2 of 4 readings"),
        ("repeats under no known name", "has lost 2 of 4 readings"),
        ("repeats behind a virtual field", "has lost 1 of 3 readings"),
        ("unmatched ids", 'has lost the readings of "C", "b ", because no point'),
    ],
)
def test_a_join_that_loses_readings_is_warned_of(seen, case, words):
    [warning] = seen["warnings"][case]
    assert words in warning


@pytest.mark.parametrize(
    "case",
    [
        "no join",
        "one row each",
        "own values, chosen",
        "own values, and photos",
        "one row each, and photos",
        "repeats at a hidden point",
    ],
)
def test_a_join_that_loses_none_is_not(seen, case):
    assert seen["warnings"][case] == []


def test_the_dialog_opens_with_no_readings_and_fills_in_likely_fields(seen):
    assert seen["dialog"] == {
        **{"at_first": None, "ID": "Collar ID", "VALUE": None, "ROLE": "role"},
        **{"READINGS_ID": "id", "READINGS_VALUE": "CO2 flux (umol/m2/s)", "READINGS_DATE": "date"},
    }
