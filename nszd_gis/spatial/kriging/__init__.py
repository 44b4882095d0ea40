"""The mathematics of ordinary kriging: the variogram, and the solvers of the equations."""
