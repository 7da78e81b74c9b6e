"""Keeping compiled kernels and simulated nulls between runs of the command line."""

import os
import sys
from pathlib import Path

from ..support.cache_size import CACHE_BYTES, trim_cache

_KERNELS, _TABLES = "kernels", "tables"


def _cache_home() -> Path:
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local")
    default = "Library/Caches" if sys.platform == "darwin" else ".cache"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / default)


def _private_folder() -> Path | None:
    try:
        folder = _cache_home() / "jtrend"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except (OSError, RuntimeError):
        return None
    # The cache holds machine code, so anyone who can write to it can run code as this user.
    shared = sys.platform != "win32" and (status.st_uid != os.getuid() or status.st_mode & 0o022)
    return folder if os.access(folder, os.W_OK) and not shared else None


def enable_compile_cache() -> None:
    """Point JAX, before it is imported, and the engine at a folder of this user alone.

    Variables that are already set stay. Without a usable folder, each run starts from nothing.
    """
    if folder := _private_folder():
        os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(folder / _KERNELS))
        os.environ.setdefault("JTREND_CACHE_DIR", str(folder / _TABLES))
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")


def trim_compile_cache() -> None:
    """Bound kernels and tables together. Folders that the user named are not ours to empty."""
    if folder := _private_folder():
        trim_cache(
            [*(folder / _KERNELS).glob("*-cache"), *(folder / _TABLES).glob("*.npz")], CACHE_BYTES
        )
