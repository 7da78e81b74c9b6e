"""Versioned files of arrays: a NumPy .npz with a JSON header, and no pickle."""

import json
import os
import zipfile
import zlib
from typing import Any

import numpy as np

from .files import replacing

Path = str | os.PathLike[str]


def write_archive(
    path: Path, kind: str, version: int, header: dict[str, Any], **arrays: Any
) -> None:
    """Store arrays under a header that names the format. The old file stays until this is whole."""
    text = json.dumps({"format": f"jtrend {kind}", "version": version, **header})
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, header=np.array(text), **arrays)


def read_archive(path: Path, kind: str, newest: int, fields: tuple[str, ...]) -> dict[str, Any]:
    """The header's entries and the arrays, which must include `fields`. Checksums are tested."""
    with open(path, "rb") as file:
        try:
            with np.lib.npyio.NpzFile(file) as archive:
                content = {name: archive[name] for name in archive.files}
            content |= json.loads(str(content.pop("header")))
            found, version = content["format"], int(content["version"])
        except (
            zipfile.BadZipFile, zlib.error, ValueError, KeyError, TypeError, EOFError, OSError,
            RuntimeError, SyntaxError,
        ) as error:  # fmt: skip
            raise ValueError(f"{path} is damaged, or is no jtrend {kind} ({error})") from None
    if found != f"jtrend {kind}":
        raise ValueError(f"{path} is a {found}, not a jtrend {kind}")
    if version > newest:
        raise ValueError(f"{path} has format version {version}: upgrade jtrend to read it")
    if missing := [name for name in fields if name not in content]:
        raise ValueError(f"{path} is damaged: it lacks {', '.join(missing)}")
    return content
