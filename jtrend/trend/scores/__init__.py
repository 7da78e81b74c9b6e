"""Kendall's S and what is built on it, for the tests and slopes that share it."""
