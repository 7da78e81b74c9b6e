import json
import os
import subprocess
import sys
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

# The tests mostly compile, and XLA's older code generator does that in half the time. XLA aborts on
# a flag that it does not know, hence the trial. Set XLA_FLAGS, even empty, to test its default.
_QUICK_COMPILER = {
    "XLA_FLAGS": "--xla_cpu_use_fusion_emitters=false --xla_cpu_parallel_codegen_split_count=1"
}
if "XLA_FLAGS" not in os.environ:
    _trial = [sys.executable, "-c", "import jax; jax.devices()"]
    if (
        subprocess.run(_trial, env=os.environ | _QUICK_COMPILER, capture_output=True).returncode
        == 0
    ):
        os.environ.update(_QUICK_COMPILER)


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
