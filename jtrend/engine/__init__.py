"""What a series, a test and a result are."""
