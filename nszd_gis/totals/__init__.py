"""Weights and net rates in; totals, their intervals and what follows from them out."""
