"""The notebooks run, and their first cell installs jtrend only where it is missing."""

import importlib.util
import json
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import jax
import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def setup_cell(path):
    return code_cells(nbformat.read(path, 4))[0].source


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_runs_and_draws(path, tmp_path, monkeypatch):
    # A kernel of its own, because "python3" may be any Python on the machine.
    kernel = tmp_path / "kernels" / "own"
    kernel.mkdir(parents=True)
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (kernel / "kernel.json").write_text(json.dumps({"argv": argv, "language": "python"}))
    for name in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("JTREND_NOTEBOOK_SMALL", "1")
    monkeypatch.delenv("MPLBACKEND", raising=False)

    notebook = nbformat.read(path, 4)
    folder = {"metadata": {"path": str(tmp_path)}}
    NotebookClient(notebook, kernel_name="own", timeout=600, resources=folder).execute()

    assert "Device" in "".join(output.text for output in code_cells(notebook)[0].outputs)
    for cell in code_cells(notebook):
        pictures = sum("image/png" in output.get("data", {}) for output in cell.outputs)
        assert pictures == cell.source.count("plt.show()")
        assert not any("Warning:" in output.get("text", "") for output in cell.outputs)


def test_all_five_are_stored_without_outputs_and_begin_alike():
    assert len(NOTEBOOKS) == 5
    assert len({setup_cell(path) for path in NOTEBOOKS}) == 1
    for path in NOTEBOOKS:
        notebook = nbformat.read(path, 4)
        nbformat.validate(notebook)
        assert not any(cell.outputs or cell.execution_count for cell in code_cells(notebook))


@pytest.fixture
def first_cell(tmp_path, monkeypatch):
    """Runs it with pip and nvidia-smi mocked, and gives the commands that pip got."""
    source = setup_cell(NOTEBOOKS[1])

    def run(*, missing=True, gpu=False, plugin=None, conflict=False, git="", scope=None):
        asked, real = [], metadata.version

        def command(words, **options):
            if words == "nvidia-smi":
                return subprocess.CompletedProcess(words, 0)
            pinned = "--constraint" in words
            pins = Path(words[-1]).read_text().split() if pinned else []
            asked.append((words[4 : -2 if pinned else None], pins))
            if not pinned:
                patch.setattr(metadata, "version", lambda n: "99" if n == "numpy" else real(n))
            return subprocess.CompletedProcess(words, int(conflict and pinned))

        with monkeypatch.context() as patch:
            patch.setattr(subprocess, "run", command)
            patch.setattr(shutil, "which", lambda name: gpu)
            patch.setattr(metadata, "packages_distributions", lambda: {"numpy": ["numpy"]})
            patch.setattr(metadata, "distributions", lambda name: [True] * (name == plugin))
            if missing:
                patch.setattr(importlib.util, "find_spec", lambda name: None)
            exec(
                source.replace('GIT_URL = ""', f"GIT_URL = {git!r}"), {} if scope is None else scope
            )
        return asked

    jax.numpy.zeros(())  # before the mocks, which JAX's start must not meet
    monkeypatch.chdir(tmp_path)
    return run


def test_the_first_cell_installs_only_what_the_user_gave(first_cell, tmp_path):
    assert not first_cell(missing=False)
    with pytest.raises(RuntimeError, match="set GIT_URL, or upload its wheel"):
        first_cell()
    wheel = tmp_path / "jtrend-0.1.0-py3-none-any.whl"
    wheel.touch()
    pins = [f"numpy=={np.__version__}"]
    assert first_cell() == [([f"jtrend[xarray] @ {wheel.as_uri()}"], pins)]
    assert first_cell(git="file:///copy") == [(["jtrend[xarray] @ git+file:///copy"], pins)]


@pytest.mark.parametrize(
    ("gpu", "plugin", "extra"),
    [
        (True, None, "jax[cuda12]"),
        (True, "jax-cuda13-plugin", "jax[cuda13]"),
        (False, "jax-cuda12-plugin", "jax[cuda12-local]"),
    ],
)
def test_the_first_cell_keeps_the_cuda_plugin_in_step(first_cell, capsys, gpu, plugin, extra):
    assert first_cell(git="file:///copy", gpu=gpu, plugin=plugin)[0][0][1:] == [extra]
    falls_back = gpu and jax.default_backend() == "cpu"
    assert ("fallen back to the CPU" in capsys.readouterr().out) == falls_back


def test_the_first_cell_asks_for_a_restart_until_it_gets_one(first_cell):
    session = {}
    for missing in (True, False):
        with pytest.raises(RuntimeError, match=r"versions of numpy, .* Restart the session"):
            first_cell(git="file:///copy", missing=missing, conflict=True, scope=session)
    assert not first_cell(missing=False)
