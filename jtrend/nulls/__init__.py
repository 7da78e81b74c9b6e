"""Where a p-value comes from, running a test, and `null_distribution`."""
