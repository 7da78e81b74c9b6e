"""Devices and meshes. `test_devices.py` runs this, since it needs a process with four devices."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import AxisType, NamedSharding
from jax.sharding import PartitionSpec as P

jax.config.update("jax_num_cpu_devices", 4)

import jtrend  # noqa: E402
from jtrend.runtime.options import Options  # noqa: E402
from jtrend.runtime.tiles import map_series  # noqa: E402

X = np.random.default_rng(0).normal(size=(8, 10)).astype("f4")
X[1], X[2, 3] = 5, np.nan
EXPLICIT = jax.make_mesh((2, 2), ("a", "b"), (AxisType.Explicit,) * 2)
AUTOMATIC = jax.make_mesh((2, 2), ("a", "b"), (AxisType.Auto,) * 2)
SEEN = set()


def pvalue(x, **layout):
    return jtrend.cox_stuart(x, **layout).pvalue


def on(mesh, x, *spec):
    return jax.device_put(x, NamedSharding(mesh, P(*spec)))


def same(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-6)


def spy(x, options):
    """A kernel with a loop from a constant, which shard_map's types would refuse."""
    jax.debug.inspect_array_sharding(x, callback=lambda sharding: SEEN.update(sharding.device_set))
    return jax.lax.fori_loop(
        0, 2, lambda _, total: total + x.sum(0), jnp.zeros(x.shape[1], x.dtype)
    )


def weighted(x, options):
    start = jnp.zeros(x.shape[1], x.dtype)
    return jax.lax.fori_loop(0, 2, lambda _, total: total + options["weight"] * x[0], start)


def an_answer_lies_where_its_input_does():
    device = jax.devices()[2]
    found = pvalue(jax.device_put(X, device))
    assert found.devices() == {device}
    same(found, pvalue(X))
    assert jtrend.adjust_pvalues(found).devices() == {device}


def the_default_device_does_the_work():
    SEEN.clear()
    with jax.default_device(jax.devices()[3]):
        map_series(spy, np.ones((300, 4)), options=Options({}))
    assert {jax.devices()[3]} == SEEN


def each_shard_is_computed_on_its_own_device():
    SEEN.clear()
    found = map_series(spy, on(AUTOMATIC, X, "a"), options=Options({}))
    same(found, 2 * X.sum(1))
    assert set(AUTOMATIC.devices[:, 0]) == SEEN


def a_sharded_array_gets_a_sharded_answer():
    for mesh in (EXPLICIT, AUTOMATIC):
        found = pvalue(on(mesh, X, ("a", "b")))
        assert found.sharding == NamedSharding(mesh, P(("a", "b")))
        same(found, pvalue(X))
        assert jtrend.adjust_pvalues(found).sharding == found.sharding
        same(jtrend.adjust_pvalues(found), jtrend.adjust_pvalues(pvalue(X)))


def time_may_be_sharded_too_under_a_set_mesh():
    with jax.set_mesh(EXPLICIT):
        found = pvalue(on(EXPLICIT, X.T, "a", "b"), axis=0, nan_policy="propagate")
        same(pvalue(X[0]), np.asarray(found)[0])
    assert found.sharding.spec == P("b")
    same(found, pvalue(X, nan_policy="propagate"))


def jit_keeps_the_sharding_and_gathers_no_series():
    for mesh in (EXPLICIT, AUTOMATIC):
        x = on(mesh, X, ("a", "b"))
        compiled = jax.jit(pvalue).lower(x).compile()
        found = compiled(x)
        assert found.sharding.is_equivalent_to(NamedSharding(mesh, P(("a", "b"))), 1)
        assert "all-gather" not in compiled.as_text()
        same(found, pvalue(X))


def vmap_takes_an_explicit_axis():
    with jax.set_mesh(EXPLICIT):
        found = jax.jit(jax.vmap(pvalue))(on(EXPLICIT, X, "a"))
    same(found, pvalue(X))


def shard_map_needs_no_options():
    mapped = jax.shard_map(pvalue, mesh=EXPLICIT, in_specs=P("a"), out_specs=P("a"))
    same(jax.jit(mapped)(on(EXPLICIT, X, "a")), pvalue(X))


def a_shared_gradient_is_summed_over_the_shards():
    def total(x, weight):
        def share(x, weight):
            return map_series(weighted, x, options=Options({"weight": weight}))

        return jax.shard_map(share, in_specs=(P("a"), P()), out_specs=P("a"))(x, weight).sum()

    with jax.set_mesh(EXPLICIT):
        by_x, by_weight = jax.jit(jax.grad(total, (0, 1)))(on(EXPLICIT, X, "a"), 3.0)
    same(by_weight, 2 * X[:, 0].sum())
    same(by_x, np.broadcast_to(6.0 * (np.arange(10) == 0), X.shape))


def smooth_power_runs_under_a_mesh():
    def power(slope):
        return jtrend.smooth_power(jnp.sum, 3, slope * jnp.arange(3.0), n_sims=512)

    expected = jax.jit(power)(0.5)
    with jax.set_mesh(EXPLICIT):
        same(jax.jit(power)(0.5), expected)
        same(power(0.5), expected)


def a_density_keeps_the_sharding():
    law, y = jtrend.distributions.skew_normal(2.0), on(EXPLICIT, X[3:7], "a", "b")
    for found in (law.log_prob(y), jax.jit(lambda y: law.log_prob(y))(y)):
        assert found.sharding.is_equivalent_to(y.sharding, 2)
        same(found, law.log_prob(X[3:7]))


CHECKS = [
    an_answer_lies_where_its_input_does,
    the_default_device_does_the_work,
    each_shard_is_computed_on_its_own_device,
    a_sharded_array_gets_a_sharded_answer,
    time_may_be_sharded_too_under_a_set_mesh,
    jit_keeps_the_sharding_and_gathers_no_series,
    vmap_takes_an_explicit_axis,
    shard_map_needs_no_options,
    a_shared_gradient_is_summed_over_the_shards,
    smooth_power_runs_under_a_mesh,
    a_density_keeps_the_sharding,
]
for check in CHECKS:
    check()
