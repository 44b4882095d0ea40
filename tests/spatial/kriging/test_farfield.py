import numpy as np
import pytest
from sites import scatter

from nszd_gis.spatial.kriged import pykrige_predictor
from nszd_gis.spatial.kriging.solver import System
from nszd_gis.spatial.kriging.variogram import Variogram


@pytest.mark.parametrize(("range_m", "nugget", "ratio"), [(60, 0.2, 1), (200, 0.01, 1), (4, 0.0, 1), (40, 0.5, 3)])
def test_the_short_cut_on_a_dense_grid_equals_pykrige(range_m, nugget, ratio):
    xy, rates = scatter(400)
    variogram, points = (
        Variogram("exponential", range_m, nugget, 1.0, 30, ratio),
        np.indices((500, 500)).reshape(2, -1).T / 5,
    )
    rate, error = System(xy, variogram).predictor(rates)(points)
    theirs = pykrige_predictor(xy, rates, variogram)(points[::97])
    np.testing.assert_allclose([rate[::97], error[::97]], theirs, rtol=0, atol=1e-8)
