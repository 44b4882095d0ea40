import pytest
from sites import summary, table


@pytest.mark.key("lnapl.density")
@pytest.mark.parametrize("density", [0.7, 0.9])
def test_density_turns_mass_into_volume_and_volume_into_mass(density):
    lnapl = {"hydrocarbon": "decane", "density": f"{density} g/cm3"}
    # 1 g/m2/d on a hectare is 3,650 kg/yr, and 1,000 L/ha/yr is 1,000 L/yr.
    by_mass = summary(table([(50, 50)], [1.0]), lnapl=lnapl)["headline"]
    assert (by_mass["kg_per_yr"], by_mass["gal_per_yr"]) == pytest.approx((3650, 3650 / density / 3.785412))
    by_volume = summary(table([(50, 50)], [1000.0]), data={"unit": "L/ha/yr"}, lnapl=lnapl)["headline"]
    assert (by_volume["kg_per_yr"], by_volume["l_per_yr"]) == pytest.approx((1000 * density, 1000))
