"""Dividing a series into straight pieces: `find_breaks`."""
