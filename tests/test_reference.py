"""The values that R and the Python peers return."""

import json
from pathlib import Path

import numpy as np
import pytest

import jtrend
from jtrend.nulls import pvalues

# R's own data sets cannot be redistributed; their cases run where a copy lies beside the project.
BOOKS = {
    "peers": Path(__file__).parent / "data" / "peers.json",
    "rhine": Path(__file__).parents[2] / "shared" / "reference" / "rhine.json",
}
FUNCTIONS = sorted({case["fn"] for case in json.loads(BOOKS["peers"].read_text())["cases"]})


@pytest.mark.parametrize("function", FUNCTIONS)
def test_agrees_with_the_peer(function, monkeypatch):
    books = [json.loads(path.read_text()) for path in BOOKS.values() if path.exists()]
    cases = [(c, book["data"]) for book in books for c in book["cases"] if c["fn"] == function]
    assert cases
    for case, data in cases:
        options = {k: tuple(v) if isinstance(v, list) else v for k, v in case["kwargs"].items()}
        inputs = [np.array(data[name], float) for name in case["args"]]
        with monkeypatch.context() as patch:
            if "pvalue" not in case["expect"]:  # its null would take seconds, and go unread
                patch.setattr(pvalues, "simulated_pvalue", lambda *_: (np.nan, np.nan))
            found = getattr(jtrend, function)(*inputs, **options)
        for field, want in case["expect"].items():
            got = found if field == "value" else getattr(found, field)
            assert got == pytest.approx(want, rel=case.get("rtol", 1e-8), abs=1e-12), (case, field)
