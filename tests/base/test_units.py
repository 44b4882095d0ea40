import pint
import pytest

from nszd_gis import InputError
from nszd_gis.base import units
from nszd_gis.settings.lnapl import Lnapl, gas_flux_factor

DECANE = Lnapl("decane", 0.82)


@pytest.mark.parametrize(
    ("unit", "g_m2_d"),
    [
        ("g m-2 d-1", 1),
        ("g/m²/day", 1),
        ("g/(m^2*d)", 1),
        ("kg/m2/yr", 1000 / 365),
        ("gal/acre/year", 1 / 475.9),
        ("gallons per acre per year", 1 / 475.9),
        ("L/Ha/a", 820 / 3_650_000),
        ("lb/ac/d", 453.592 / 4046.86),
        ("mg/m2/h", 0.024),
        ("g LNAPL/m2/d", 1),
    ],
)
def test_rate_units(unit, g_m2_d):
    assert DECANE.rate_factor(unit) == pytest.approx(g_m2_d, rel=2e-4)


@pytest.mark.parametrize(
    ("unit", "umol"),
    [
        ("µmol m⁻² s⁻¹", 1),
        ("μmol CO2/m2/s", 1),
        ("umol+1m-2s-1", 1),
        ("nmol/m2/s", 0.001),
        ("mol/m2/d", 1e6 / 86400),
        ("g CO2/m2/d", 1e6 / 86400 / 44.01),
        ("g C m-2 d-1", 1e6 / 86400 / 12.011),
        ("mg CO2-C/m2/h", 1e3 / 3600 / 12.011),
    ],
)
def test_flux_units(unit, umol):
    assert gas_flux_factor(unit) == pytest.approx(umol)


@pytest.mark.parametrize("unit", ["umol/m2/s", "g CO2/m2/d", "g/m2", "furlongs", "", "g/m3/d"])
def test_what_is_not_a_rate_is_refused(unit):
    with pytest.raises(InputError):
        DECANE.rate_factor(unit)


# What Pint calls a unit, where that is not our name. Our year has 365 days, and our acre is the international one.
IN_PINT = {
    "fahrenheit": "delta_degF", "usft": "survey_foot", "acre": "43560 ft**2", "bbl": "oil_barrel", "yr": "common_year",
    "month": "common_year / 12", "kj": "kJ", "mj": "MJ", "btu": "Btu", "mk": "m * K", "pa": "Pa", "hpa": "hPa",
    "kpa": "kPa", "fraction": "100 percent", "ppb": "ppm / 1000", "h": "hour",
}  # fmt: skip


def test_every_unit_has_the_size_that_pint_gives_it():
    registry = pint.UnitRegistry()
    for name in units._UNITS:
        theirs = registry(IN_PINT.get(name, name)).to_base_units()
        base = " ".join(f"{unit}{power:g}" for unit, power in theirs.unit_items())
        assert units.factor(name, base) == pytest.approx(theirs.magnitude, rel=1e-7, abs=0), name


def test_a_quantity_needs_its_unit():
    with pytest.raises(InputError, match='like "60 m"'):
        units.quantity(60, "m")


def test_any_formula():
    assert Lnapl("C16H34", 0.8).rate_per_co2_flux == pytest.approx(226.448 / 16 * 0.0864)
    assert Lnapl("benzene", 0.8).g_per_g_o2 == pytest.approx(78.114 / (7.5 * 31.998))
    with pytest.raises(InputError, match="not a possible hydrocarbon"):
        Lnapl("C8H40", 0.8).molar_mass  # noqa: B018


def test_published_stoichiometry():
    octane = Lnapl("octane", 0.78)
    assert (DECANE.rate_per_co2_flux, octane.rate_per_co2_flux) == pytest.approx((1.2294, 1.2337), abs=6e-5)
    assert 1 / octane.rate_factor("gal/ac/yr") == pytest.approx(500.3, abs=0.05)
    assert (DECANE.g_per_g_o2, octane.g_per_g_ch4) == pytest.approx((0.287, 1.139), abs=5e-4)
