"""Showing an analysis or a result: text, CSV, JSON, plots and the HTML page."""
