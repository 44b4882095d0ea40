"""Accuracy and speed. Run a module from the repository's root: python -m benchmarks.calibration"""
