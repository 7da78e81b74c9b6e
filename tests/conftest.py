import json
import os
import tempfile
from pathlib import Path

import numpy as np
import pytest

# Many tests, and the processes that they start, compile the same kernels.
_cache = tempfile.TemporaryDirectory(prefix="jtrend-tests-")
os.environ["XDG_CACHE_HOME"] = _cache.name
os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", _cache.name)
os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture
def rng():
    return np.random.default_rng(20261220)


@pytest.fixture(scope="session")
def peer_data():
    """The series of tests/data/peers.json, by name."""
    book = json.loads((Path(__file__).parent / "data" / "peers.json").read_text())
    return {name: np.array(values, float) for name, values in book["data"].items()}


@pytest.fixture
def cli(capsys):
    """Run a command line in this process, and give (status, stdout, stderr)."""
    from jtrend.cli.app import run

    def call(*arguments):
        status = run([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return call
