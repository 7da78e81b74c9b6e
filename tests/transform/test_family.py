import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr
from scipy import special

from jtrend import boxcox, inv_boxcox

LAMBDAS = np.array([-2, -0.3, -1e-3, -1e-12, 0, 1e-300, 1e-8, 0.04, 0.5, 1, 3])[:, None]


def test_agrees_with_scipy_through_zero(rng):
    x = np.append(rng.lognormal(size=50), [1, 1 + 1e-12, np.nan])
    y = boxcox(x, LAMBDAS)
    np.testing.assert_allclose(y, special.boxcox(x, LAMBDAS), rtol=1e-14)
    np.testing.assert_allclose(inv_boxcox(y, LAMBDAS), np.broadcast_to(x, y.shape), rtol=1e-12)


def test_signed_form_and_edges():
    x = np.array([-8, -1, -0.1, 0, 1, 8, np.inf])
    for lmbda in (0.01, 1 / 3, 1, 2):
        y = boxcox(x, lmbda)
        np.testing.assert_allclose(y, (np.sign(x) * abs(x) ** lmbda - 1) / lmbda)
        np.testing.assert_allclose(inv_boxcox(y, lmbda), x, atol=1e-7)
    assert boxcox([-np.e, 0, np.inf], 0).tolist() == [1, -np.inf, np.inf]
    assert inv_boxcox([-np.inf, np.inf], 0).tolist() == [0, np.inf]
    assert np.isnan([boxcox([1, 2], np.nan), inv_boxcox([0, 2], np.nan)]).all()


@pytest.mark.parametrize(("dtype", "tolerance"), [("float32", 1e-4), ("float64", 1e-8)])
def test_derivatives_at_zero(dtype, tolerance):
    def derivatives(lmbda):
        x = jnp.asarray(5, dtype)
        forward, back = (jax.grad(lambda at, f=f: f(x, at)) for f in (boxcox, inv_boxcox))
        return forward(lmbda), jax.grad(forward)(lmbda), back(lmbda), jax.grad(boxcox)(x, lmbda)

    with jax.enable_x64(True):
        found = jax.jit(jax.vmap(derivatives))(jnp.array([-1e-10, 0, 1e-10], dtype))
    assert found[0].dtype == dtype
    expected = np.array([np.log(5) ** 2 / 2, np.log(5) ** 3 / 3, -12.5 * np.exp(5), 0.2])
    np.testing.assert_allclose(np.array(found) / expected[:, None], 1, rtol=tolerance)


def test_one_lambda_for_each_series():
    x = xr.DataArray([[1.0, 4, 9], [1, 2, 3]], dims=("site", "time"))
    found = boxcox(x.chunk(site=1), xr.DataArray([0.5, 1], dims="site"))
    np.testing.assert_allclose(found, [[0, 2, 4], [0, 1, 2]])
    with pytest.raises(ValueError, match=r"lmbda\[..., None\]"):
        boxcox(x.values, [0.5, 1])
