"""Importing optional dependencies with a message that says how to get them."""

import importlib
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or name the extra of jtrend that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f'this needs {module}, from the "{extra}" extra: '
            f'run pip install ".[{extra}]" in the jtrend source folder, or pip install {module}'
        ) from error
