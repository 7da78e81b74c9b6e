"""The plot of a monitored stream with a cycle."""

import numpy as np

from jtrend import monitor


def test_the_cycle_and_a_stuck_sensor_are_drawn(ax, drawn):
    t = np.arange(700)
    y = np.random.default_rng(0).standard_t(3, 700) + 15 * (t % 24 < 4)
    y[605:620] = 0.5
    found = monitor(y, period=24)
    found.plot(ax)
    np.testing.assert_allclose(drawn(ax, "level and cycle").get_ydata(), found.level + found.cycle)
    assert drawn(ax, "stuck").get_xydata().tolist() == [[605, 0.5]]
