"""From bytes to a table of named columns of numbers."""
