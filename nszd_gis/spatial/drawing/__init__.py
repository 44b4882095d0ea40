"""Surfaces as rasters, pictures and contour bands. They are for looking at: no total is read off one."""
