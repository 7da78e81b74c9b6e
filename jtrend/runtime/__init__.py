"""Tiles, devices, compiling and random draws. There are no statistics here."""
