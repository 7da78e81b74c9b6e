import os
import sys

import pytest

from jtrend.cli import app, compile_cache


@pytest.mark.skipif(sys.platform == "win32", reason="the folder is named another way")
def test_a_run_leaves_kernels_and_tables_within_one_bound(tmp_path, monkeypatch):
    names = ["kernels/a-cache", "tables/b.cached.npz", "kernels/c-cache", "tables/d.cached.npz"]
    files = [tmp_path / "jtrend" / name for name in [*names, "kernels/notes.txt"]]
    (tmp_path / "jtrend").mkdir(mode=0o700)
    for age, file in enumerate(files):
        file.parent.mkdir(exist_ok=True)
        file.write_bytes(bytes(1000))
        os.utime(file, (1e9 - age, 1e9 - age))
    os.utime(files[3], (1e9 + 1, 1))  # written long ago, and read of late
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(compile_cache, "CACHE_BYTES", 2500)
    monkeypatch.setattr(app, "enable_compile_cache", lambda: None)
    monkeypatch.setattr(app.gc, "freeze", lambda: None)
    monkeypatch.setattr(sys, "argv", ["jtrend", "--version"])
    with pytest.raises(SystemExit):
        app.main()
    assert [file.exists() for file in files] == [True, False, False, True, True]
