"""What every stage uses: errors, units, limits, wording, the footprint, and the record of warnings."""
