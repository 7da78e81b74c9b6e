import itertools
from functools import partial

import numpy as np
import pytest

import jtrend

TESTS = {
    "U-L-I": jtrend.record_inversion,
    "U-L": jtrend.foster_stuart,
    "U": jtrend.foster_stuart,
}
OPTIONS = {"U-L-I": {}, "U-L": {}, "U": {"kind": "upper"}}


def counted(name, x):
    """The statistic of each row, from the definitions."""
    later = range(1, x.shape[1])
    upper = 1 + sum(x[:, i] > x[:, :i].max(axis=1) for i in later)
    lower = 1 + sum(x[:, i] < x[:, :i].min(axis=1) for i in later)
    inversions = sum((x[:, :i] > x[:, [i]]).sum(axis=1) for i in later)
    return {"U": upper, "U-L": upper - lower, "U-L-I": upper - lower - inversions}[name]


@pytest.mark.parametrize("name", TESTS)
@pytest.mark.parametrize("n", range(3, 9))
def test_the_exact_null_equals_enumeration(name, n):
    every = counted(name, np.array(list(itertools.permutations(range(n)))))
    values, counts = np.unique(every, return_counts=True)
    null = jtrend.null_distribution(TESTS[name], n, method="exact", **OPTIONS[name])
    np.testing.assert_array_equal(null.values, values)
    np.testing.assert_allclose(null.weights, counts / len(every), rtol=1e-12)


def test_hatzinger_and_katzenbeisser_table_1():
    printed = {
        0.05: [-11, -19, -28, -40, -53, -68, -113, -170],
        0.01: [-6, -13, -21, -31, -43, -57, -98, -150],
    }
    exact = partial(jtrend.null_distribution, jtrend.record_inversion, method="exact")
    nulls = [exact(n) for n in (10, 12, 14, 16, 18, 20, 25, 30)]
    for alpha, row in printed.items():
        # The table is for T > c, and critical_value for T >= c.
        assert [null.critical_value(alpha) - 1 for null in nulls] == row
    assert round(nulls[5].pvalue(-67), 4) == 0.0489
    assert int(1e4 * nulls[7].pvalue(-169)) == 492  # 0.04929, which the paper cuts short


def test_classic_is_the_papers_normal_approximation(rng):
    x = rng.normal(size=(4000, 20)) + 0.05 * np.arange(20)
    found = jtrend.record_inversion(
        x[counted("U-L-I", x) == -68][0], method="classic", alternative="greater"
    )
    assert round(found.pvalue, 4) == 0.0552


@pytest.mark.parametrize("name", TESTS)
@pytest.mark.parametrize("x", [[1, 3, 2, 5, 4, 7, 6], [0, 0, 1, 0, 2, 1, 2]])
def test_pvalues_equal_the_share_of_permutations(name, x):
    found = TESTS[name](x, alternative="greater", **OPTIONS[name])
    every = counted(name, np.array(list(itertools.permutations(x))))
    assert found.statistic == every[0]
    assert found.method == ("exact" if len(set(x)) == 7 else "permutation")
    assert abs(found.pvalue - np.mean(every >= every[0])) <= 4 * found.pvalue_stderr + 1e-12
