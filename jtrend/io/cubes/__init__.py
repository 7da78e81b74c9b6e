"""Gridded files, read in blocks of cells."""
