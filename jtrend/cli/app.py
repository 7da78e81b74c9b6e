"""The `jtrend` program."""

import gc
import importlib
import os
import pkgutil
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from .. import __version__
from ..support.terminal import printable
from . import commands
from .compile_cache import enable_compile_cache, trim_compile_cache

app = typer.Typer(
    help="Test time series for trends, breaks and live changes of state.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

for _module in pkgutil.iter_modules(commands.__path__):
    if _module.name.endswith("_command"):
        _command = importlib.import_module(f"{commands.__name__}.{_module.name}").command
        app.command(_module.name.removesuffix("_command"))(_command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"jtrend {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def _one_line(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        text = f"{error.filename}: {error.strerror}"
    elif isinstance(error, MemoryError):
        text = "out of memory: use a smaller input or fewer draws"
    else:
        text = error.format_message() if hasattr(error, "format_message") else str(error)
    return printable(" ".join(text.split()))


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status. Bad input gives one line and status 2."""
    try:
        status = app(list(arguments) or ["--help"], prog_name="jtrend", standalone_mode=False)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader left, as `head` does; keep Python from complaining again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except Exception as error:
        is_usage = hasattr(error, "format_message")
        if not (is_usage or isinstance(error, ValueError | OSError | ImportError | MemoryError)):
            raise
        print(f"jtrend: {_one_line(error)}", file=sys.stderr)
        return 2
    return status if isinstance(status, int) else 0


def main() -> None:
    """The entry point."""
    gc.set_threshold(100_000)  # importing and tracing make many objects, and little garbage
    # The cores are kept busy without these threads, which spin while they wait.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("JAX_TRACEBACK_IN_LOCATIONS_LIMIT", "0")  # programs lower sooner
    enable_compile_cache()
    status = run(sys.argv[1:])
    trim_compile_cache()
    gc.freeze()  # or Python would search them all for garbage once more on its way out
    sys.exit(status)
