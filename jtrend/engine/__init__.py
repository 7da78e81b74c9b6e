"""Arguments, gaps, precision, tiles, devices, nulls, p-values and results."""
