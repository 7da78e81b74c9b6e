"""Keeping compiled kernels between runs of the command line."""

import os
import sys
from pathlib import Path


def _cache_home() -> Path:
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local")
    default = "Library/Caches" if sys.platform == "darwin" else ".cache"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / default)


def enable_compile_cache() -> None:
    """Point JAX, before it is imported, at a folder that only this user can write to.

    JAX's own variables take precedence. Without a usable folder, kernels are compiled on each run.
    """
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        try:
            folder = _cache_home() / "jtrend"
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            status = folder.stat()
        except (OSError, RuntimeError):
            return
        # The cache holds machine code, so anyone who can write to it can run code as this user.
        shared = sys.platform != "win32" and (
            status.st_uid != os.getuid() or status.st_mode & 0o022
        )
        if shared or not os.access(folder, os.W_OK):
            return
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
