"""Where a command's results go."""

import os
import sys
from pathlib import Path

from ..support.files import replacing


def check_outputs(source: str | None, **outputs: Path | None) -> None:
    """Refuse, before any work is done, an output that is the input, or that cannot be written."""
    seen: dict[str, str] = {}
    for option, path in outputs.items():
        if path is None:
            continue
        real = Path(os.path.realpath(path))
        if real.exists() and source is not None and _is_input(source, real):
            raise ValueError(f"--{option} {path} is the input: name another file")
        if (other := seen.setdefault(str(real), option)) != option:
            raise ValueError(f"--{other} and --{option} are both {path}: name two files")
        if real.is_dir() and not (option == "output" and path.suffix.lower() == ".zarr"):
            raise IsADirectoryError(f"--{option} {path} is a folder: name a file")
        if not real.parent.is_dir():
            raise FileNotFoundError(
                f"--{option} {path}: its folder does not exist; create it first"
            )


def _is_input(source: str, path: Path) -> bool:
    try:
        given = os.fstat(sys.stdin.fileno()) if source == "-" else Path(source).expanduser().stat()
    except (OSError, ValueError):
        return False  # no file behind it; if it is missing, the reader says so
    return os.path.samestat(given, path.stat())


def emit(text: str, path: Path | None) -> None:
    """Print `text`, or write it to a file that is replaced only once it is complete."""
    if path is None:
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding))
        return
    with replacing(path) as scratch:
        scratch.write_text(text + "\n", encoding="utf-8")
