"""Outputs. Each is written from one `Results`, and computes no total of its own."""
