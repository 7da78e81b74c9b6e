"""One module per command: `NAME_command.py` defines `command`, and becomes `jtrend NAME`."""
