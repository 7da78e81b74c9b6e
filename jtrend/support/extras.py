"""Importing on demand: optional packages, and the layer that shows results."""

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


def reporting(module: str) -> ModuleType:
    """A module of `report/`, for an object that is asked to show itself: the one link upward."""
    return importlib.import_module(f"{__name__.partition('.')[0]}.report.{module}")
