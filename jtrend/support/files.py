"""Writing a file so that a crash leaves the previous one whole."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def _target_and_scratch(path: str | os.PathLike[str]) -> tuple[Path, Path]:
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: the folder {target.parent} does not exist")
    return target, target.with_name(f".{target.stem}.{secrets.token_hex(4)}{target.suffix}")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and move it into place once the block succeeds."""
    target, scratch = _target_and_scratch(path)
    if target.exists() and not target.is_file():
        raise ValueError(f"cannot write {path}: it is not a regular file; name a file instead")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            scratch.chmod(target.stat().st_mode)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def replacing_folder(path: str | os.PathLike[str]) -> Iterator[Path]:
    """`replacing`, for a folder that the block creates. The old one goes once the new is there."""
    target, scratch = _target_and_scratch(path)
    former = scratch.with_name(f"{scratch.name}.old")
    try:
        yield scratch
        if target.exists():
            target.rename(former)
        scratch.rename(target)
    finally:
        if former.exists() and not target.exists():
            former.rename(target)
        for leftover in (scratch, former):
            shutil.rmtree(leftover, ignore_errors=True)
