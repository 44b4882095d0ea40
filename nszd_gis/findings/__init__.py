"""What the totals mean: checks, comparisons, depletion, recovery and the loss to groundwater."""
