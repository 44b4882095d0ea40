"""Trip blanks, and results that the laboratory has corrected. All inputs are synthetic."""

import pandas as pd
import pytest

from nszd_gis import point_rates

DECANE = 1.22935
PER_GRAM = 1e6 / (44.01 * 8.11e-3 * 20 * 86400)
MASS, FLUX = "co2_mass (g)", "CO2 flux (umol/m2/s)"
APART = [("2024-03-01", "2024-03-21"), ("2024-09-01", "2024-09-21")]
BACK_TO_BACK = [("2024-03-01", "2024-03-21"), ("2024-03-21", "2024-04-10")]


def rates(*rows, **keys):
    table = point_rates("trap", pd.DataFrame(list(rows)), **keys)
    return table, " ".join(words for words in table.attrs["warnings"] if "no background" not in words)


def deployed(spans, dates, **keys):
    traps = [{"id": "A", "start": start, "end": end, MASS: 3} for start, end in spans]
    blanks = [{"id": f"TB{n}", "role": "blank", "date": date, MASS: 0.2 + 0.6 * n} for n, date in enumerate(dates)]
    table, said = rates(*traps, *blanks, **keys)
    return (table["flux_umol_m2_s"][:2] / PER_GRAM).tolist(), said


@pytest.mark.parametrize("spans", [APART, BACK_TO_BACK])
@pytest.mark.parametrize("days_after_start", [-3, 0, 10, 20, 45])
def test_each_blank_goes_with_its_deployment(spans, days_after_start):
    dates = [str(pd.Timestamp(start) + pd.Timedelta(days=days_after_start)) for start, _ in spans]
    grams, said = deployed(spans, dates)
    assert grams == pytest.approx([3 - 0.2, 3 - 0.8])
    assert "blank" not in said


def test_deployments_in_one_event_keep_their_blanks_and_two_blanks_are_averaged():
    grams, _ = deployed(APART, ["2024-03-01", "2024-04-20", "2024-09-21"], period="year")
    assert grams == pytest.approx([3 - (0.2 + 0.8) / 2, 3 - 1.4])


def test_blanks_that_cannot_be_paired_are_warned_of_but_one_for_all_is_not():
    grams, said = deployed(APART, [None, None])
    assert grams == pytest.approx([2.5, 2.5])
    assert "deployment of A" in said and "TB0 and TB1" in said
    assert "blank" not in deployed(APART, [None])[1]


@pytest.mark.parametrize("blank", [{"co2_percent": 1}, {MASS: 0.3, "sorbent_mass (g)": 30}])
def test_the_blank_is_a_percentage_of_the_traps_own_sorbent(blank):
    trap = {"id": "A", "co2_percent": 5, "sorbent_mass (g)": 50, "days": 20}
    table, _ = rates(trap, {"id": "TB", "role": "blank"} | blank)
    assert table["flux_umol_m2_s"][0] == pytest.approx((5 - 1) / 100 * 50 * PER_GRAM)
    assert table["detection_limit_g_m2_d"][0] == pytest.approx(0.06 * PER_GRAM * DECANE, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "net_flux", "doubted"),
    [
        ("Fossil flux", 4, False),
        ("14C-corrected flux", 4, False),
        ("Corrected flux", 4, True),
        ("Blank-corrected flux", 4 * 0.6, False),
        ("Uncorrected flux", (4 - 1) * 0.6, False),
    ],
)
def test_a_correction_is_not_made_twice(name, net_flux, doubted):
    header = f"{name} (umol/m2/s)"
    rows = {"id": "A", header: 4, "Fm": 0.42}, {"id": "TB", "role": "blank", header: 1}
    table, said = rates(*rows, columns={"value": header})
    assert table["net_g_m2_d"][0] == pytest.approx(net_flux * DECANE, rel=1e-5)
    assert ("does not say" in said) == doubted


def test_a_fossil_flux_needs_no_radiocarbon_and_no_fixed_background():
    row, keys = {"id": "A", "Fossil": 4}, {"columns": {"value": "Fossil"}, "unit": "umol/m2/s"}
    assert rates(row, **keys)[0]["net_g_m2_d"][0] == pytest.approx(4 * DECANE, rel=1e-5)
    assert "read low" in rates(row, background=1, **keys)[1]


@pytest.mark.parametrize(
    ("mass_g", "lab_g", "way"), [(2, 1.5, ""), (None, 1.5, ""), (2, 3, "higher"), (2, 0.4, "lower")]
)
def test_the_blanks_fossil_carbon_comes_off_when_a_flux_is_given_too(mass_g, lab_g, way):
    trap = {"id": "A", MASS: mass_g, "days": 20, "Fm": 0.525, FLUX: lab_g * PER_GRAM}
    table, said = rates(trap, {"id": "TB", "role": "blank", MASS: 0.5, "Fm": 0.945})
    assert table["net_g_m2_d"][0] == pytest.approx((2 * 0.5 - 0.5 * 0.1) * PER_GRAM * DECANE, rel=1e-5)
    assert f"at A the laboratory's flux is {way}" in said if way else said == ""


@pytest.mark.parametrize(("lab_g", "warned"), [(1.5, False), (3, True), (0.4, True)])
def test_with_no_blank_the_laboratorys_flux_is_used(lab_g, warned):
    table, said = rates({"id": "A", MASS: 2, "days": 20, FLUX: lab_g * PER_GRAM})
    assert table["flux_umol_m2_s"][0] == pytest.approx(lab_g * PER_GRAM)
    assert ("laboratory's flux" in said) == warned
