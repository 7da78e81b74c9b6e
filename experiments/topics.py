"""Running the modules of a folder from the command line."""

import argparse
import importlib
import pkgutil
from collections.abc import Iterator
from types import ModuleType


def chosen_topics(package: str, shared: set[str]) -> Iterator[tuple[ModuleType, bool]]:
    """Each module named on the command line (all by default), and whether `--quick` was given."""
    folder = importlib.import_module(package).__path__
    names = [m.name for m in pkgutil.iter_modules(folder) if m.name not in {"__main__", *shared}]
    parser = argparse.ArgumentParser(prog=f"python -m {package}")
    parser.add_argument("topics", nargs="*", help=f"any of: {', '.join(names)}")
    parser.add_argument("--quick", action="store_true", help="use small sizes")
    arguments = parser.parse_args()
    if unknown := set(arguments.topics) - set(names):
        parser.error(f"unknown topic {min(unknown)!r}: choose from {', '.join(names)}")
    for name in arguments.topics or names:
        module = importlib.import_module(f"{package}.{name}")
        if hasattr(module, "run"):
            print(f"\n== {name} ==", flush=True)
            yield module, arguments.quick
