import json
import os
import subprocess
import sys

import numpy as np
import pytest

STUDY = """
import jax, jtrend
def objective(weight):
    return jtrend.smooth_power(lambda x: x[-1] - weight * x[0], 4, [0, 0, 1, 2], n_sims=500)
value, slope = jax.jit(jax.value_and_grad(objective))(0.5)
figures = [float(value), float(slope)]
"""


@pytest.mark.slow
def test_three_devices_give_the_gradient_of_one():
    here = {}
    exec(STUDY, here)
    done = subprocess.run(
        [sys.executable, "-c", STUDY + "print([jax.device_count(), *figures])"],
        env=os.environ | {"JAX_NUM_CPU_DEVICES": "3"},
        stdout=subprocess.PIPE,
        check=True,
        timeout=300,
    )
    np.testing.assert_allclose(json.loads(done.stdout), [3, *here["figures"]], rtol=1e-4)
