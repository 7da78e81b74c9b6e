"""Calls under jit, vmap and grad, and under JAX's strict and debugging settings."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jtrend
from jtrend.runtime import devices
from jtrend.runtime.options import Options
from jtrend.runtime.tiles import map_series
from jtrend.support.arguments import key_words

TILES = []


def counted(x, options):
    jax.debug.callback(lambda x: TILES.append(x.shape[-1]), x)
    return options.get("factor", 1) * x.sum(axis=0)


def tiles_of(call, *arguments):
    TILES.clear()
    found = jax.block_until_ready(call(*arguments))
    jax.effects_barrier()
    return found, list(TILES)


@pytest.mark.parametrize("chosen", [[], [0, 17, 499]])
def test_a_series_that_is_not_wanted_costs_nothing(chosen, rng):
    def run(x, wanted):
        return map_series(counted, x, options=Options({}), costly=True, wanted=wanted)

    x, wanted = rng.normal(size=(500, 4)), np.isin(np.arange(500), chosen)
    for call, shape in ((jax.jit(run), (500,)), (jax.jit(jax.vmap(run)), (250, 2))):
        found, tiles = tiles_of(call, x.reshape(*shape, 4), wanted.reshape(shape))
        assert tiles == [1] * len(chosen)
        np.testing.assert_allclose(found.ravel()[wanted], x.sum(1)[wanted], rtol=1e-5)


def test_vmap_makes_one_batch_unless_the_options_differ(rng):
    def run(row, factor):
        return map_series(counted, row[None], options=Options({"factor": factor}))[0]

    x, factors = rng.normal(size=(5, 6, 4)).astype("f4"), np.arange(5.0)
    twice = jax.vmap(jax.vmap(run, (0, None)), (0, None))
    found, tiles = tiles_of(twice, x, 2.0)
    assert tiles == [30]
    np.testing.assert_allclose(found, 2 * x.sum(-1), atol=1e-5)
    found = jax.vmap(jax.vmap(run, (0, None)))(x, factors)
    np.testing.assert_allclose(found, factors[:, None] * x.sum(-1), atol=1e-5)


@pytest.mark.parametrize(("count", "lanes"), [(1, 1), (5, 8), (17, 32), (1000, 1024)])
def test_an_accelerators_tile_follows_the_batch(count, lanes, monkeypatch):
    monkeypatch.setenv("JTREND_TUNING", "gpu")
    found, tiles = tiles_of(lambda: map_series(counted, np.ones((count, 4)), options=Options({})))
    assert tiles == [lanes]
    np.testing.assert_array_equal(found, np.full(count, 4))


def test_series_resampled_abreast_get_the_pvalues_of_one_at_a_time(rng, monkeypatch):
    def run():
        return jtrend.record_inversion(x, method="montecarlo", n_resamples=499)

    x = rng.integers(3, size=(3, 10))
    one_at_a_time = run()
    monkeypatch.setenv("JTREND_TUNING", "gpu")
    assert set(one_at_a_time.method) == {"permutation"}
    np.testing.assert_allclose(run().pvalue, one_at_a_time.pvalue, rtol=1e-12)


def _snht(x, shared):
    return jtrend.snht(x + shared * (jnp.arange(12) > 5) * jnp.isfinite(x) * (x != 7)).statistic


def _penalised(x, shared):
    return jtrend.isotonic_test(x, penalty=shared, dependence="none", n_resamples=99).statistic


def _brillinger(x, shared):
    moved = x + shared * jnp.arange(12) * (x != 7)
    return jtrend.brillinger(moved, dependence="none", method="classic").pvalue


@pytest.mark.parametrize("function", [_snht, _penalised, _brillinger])
def test_bad_series_leave_a_shared_gradient_as_it_is_without_them(function, rng):
    good = rng.normal(size=(2, 12))
    good[1, 3] = np.nan
    bad = np.stack([np.full(12, 7.0), np.full(12, np.nan), np.r_[np.inf, good[0, 1:]]])
    x, step = np.concatenate([bad, good]), 1e-6
    total = jax.jit(jax.value_and_grad(lambda *both: jnp.nansum(function(*both)), (0, 1)))
    with jax.enable_x64(True):
        by_x, by_shared = jax.device_get(total(x, 0.1)[1])
        above, below = (float(total(x, 0.1 + each)[0]) for each in (step, -step))
        nothing = jax.device_get(total(np.full_like(x, 7), 0.1)[1])
    assert by_shared == pytest.approx((above - below) / (2 * step), rel=1e-4)
    assert by_shared != 0 == nothing[1]
    assert np.isfinite(by_x).all() and not by_x[:3].any()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("jax_numpy_rank_promotion", "raise"),
        ("jax_numpy_dtype_promotion", "strict"),
        ("jax_disable_jit", True),
        ("jax_debug_nans", True),
        ("jax_default_prng_impl", "rbg"),
    ],
)
def test_a_global_setting_changes_no_answer(name, value, rng):
    def answers():
        law = jtrend.distributions.skew_normal(np.ones(2), scale=jnp.ones((3, 1)))
        return [
            jtrend.record_inversion(x).pvalue,
            jtrend.null_distribution(jtrend.record_inversion, 12, 200, key=3).samples,
            jtrend.adjust_pvalues(jnp.array([0.1, 0.2])),
            jtrend.boxcox(jnp.ones((2, 3)), np.arange(3)),
            law.log_prob(1),
        ]

    x, before = rng.normal(size=12), getattr(jax.config, name)
    jax.config.update(name, value)
    try:
        found = answers()
    finally:
        jax.config.update(name, before)
    jax.tree.map(np.testing.assert_array_equal, found, answers())


def test_longer_keys_give_distinct_words_traced_or_not():
    keys = [jax.random.key(seed, impl="rbg") for seed in range(3)]
    words = [tuple(key_words(key)) for key in keys]
    assert len(set(words)) == 3
    assert tuple(np.asarray(jax.jit(key_words)(keys[1]))) == words[1]
    assert tuple(key_words(jax.random.key_data(keys[2]))) == words[2]


def test_float64_on_a_tpu_is_refused_by_name(monkeypatch):
    monkeypatch.setattr(devices, "platform", lambda: "tpu")
    with pytest.raises(ValueError, match="a TPU has no float64"):
        jtrend.sens_slope([1, 2, 4])
