"""Argument checks, safe files, terminal output and optional packages."""
