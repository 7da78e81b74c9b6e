"""`python -m jtrend`."""

from .cli.app import main

main()
