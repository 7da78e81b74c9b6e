"""The notebooks run, and their first cell installs jtrend only where it is missing."""

import importlib.util
import json
import shutil
import subprocess
import sys
from pathlib import Path

import jax
import nbformat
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


def test_the_first_cell_installs_only_what_the_user_gave(tmp_path, monkeypatch):
    asked, source = [], setup_cell(NOTEBOOKS[0])

    def pip(command, **options):
        asked.append(command[-1])
        return subprocess.CompletedProcess(command, 0)

    jax.devices()  # before the mocks, which JAX's start must not meet
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(subprocess, "run", pip)
    monkeypatch.setattr(shutil, "which", lambda name: None)
    exec(source, {})
    assert not asked

    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(RuntimeError, match="set GIT_URL, or upload its wheel"):
        exec(source, {})
    wheel = tmp_path / "jtrend-0.1.0-py3-none-any.whl"
    wheel.touch()
    exec(source, {})
    exec(source.replace('GIT_URL = ""', 'GIT_URL = "file:///copy"'), {})
    assert asked == [f"jtrend[xarray] @ {wheel.as_uri()}", "jtrend[xarray] @ git+file:///copy"]
