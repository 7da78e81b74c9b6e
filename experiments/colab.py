"""Run the notebooks as Colab would: `python -m experiments.colab [NOTEBOOK ...]`.

It builds an environment of Colab's versions and without jtrend, imports what Colab has imported
before the first cell, and lets that cell install the wheel. It needs Python 3.13 and the network.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parents[1]
# From the package list that Colab publishes, in its repository googlecolab/backend-info.
VERSIONS = """
    absl-py==2.0.0 dask==2026.1.1 ipykernel==6.17.1 ipython==7.34.0 jupyter_client==7.4.9
    matplotlib==3.10.0 nbclient==0.10.4 numpy==2.1.3 optax==0.2.8 pandas==2.2.3 pyarrow==23.0.1
    rich==13.9.4 scipy==1.16.3 setuptools==80.10.2 typer==0.27.3 xarray==2025.12.0
"""
JAX = "0.11.1"
ALREADY_IMPORTED = "import matplotlib.pyplot, numpy, pandas"
RUNNER = """
import sys, nbclient, nbformat
notebook = nbformat.read(sys.argv[1], 4)
nbclient.NotebookClient(notebook, kernel_name="python3", timeout=1800).execute()
first = [cell for cell in notebook.cells if cell.cell_type == "code"][1]
print(*(output.get("text", "") for output in first.outputs), end="")
"""


def _with_prelude(notebook: Path, folder: Path) -> Path:
    book = json.loads(notebook.read_text("utf-8"))
    blank = {"id": "prelude", "metadata": {}, "outputs": [], "execution_count": None}
    book["cells"].insert(0, {"cell_type": "code", "source": ALREADY_IMPORTED, **blank})
    copy = folder / notebook.name
    copy.write_text(json.dumps(book), "utf-8")
    return copy


def _run_in(folder: Path, arguments: argparse.Namespace) -> None:
    programs = folder / "environment" / "bin"
    settings = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | {
        "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
        "JUPYTER_DATA_DIR": str(folder / "jupyter"),
        "IPYTHONDIR": str(folder / "ipython"),
        "PYDEVD_DISABLE_FILE_VALIDATION": "1",
        "JTREND_NOTEBOOK_SMALL": str(int(arguments.quick)),
    }

    def run(*command: str | Path) -> None:
        subprocess.run(command, check=True, cwd=folder, env=settings)

    run(arguments.python, "-m", "venv", programs.parent)
    pip = programs / "python", "-m", "pip", "--quiet"
    run(*pip, "install", *VERSIONS.split(), f"jax=={arguments.jax}")
    run(*pip, "wheel", "--no-deps", ROOT)
    for notebook in arguments.notebooks or sorted((ROOT / "notebooks").glob("*.ipynb")):
        print(f"{notebook.name}: ", end="", flush=True)
        run(programs / "python", "-c", RUNNER, _with_prelude(notebook, folder))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments.colab", description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="by default, all")
    parser.add_argument("--python", default=shutil.which("python3.13") or sys.executable)
    parser.add_argument("--jax", default=JAX, help="the version of JAX to start from")
    parser.add_argument("--quick", action="store_true", help="use small sizes")
    with TemporaryDirectory() as folder:
        _run_in(Path(folder), parser.parse_args())


if __name__ == "__main__":
    main()
