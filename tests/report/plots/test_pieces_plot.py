import numpy as np
import pandas as pd

import jtrend
from jtrend.changepoint import find_breaks


def test_the_pieces_and_the_break_are_drawn_where_they_are():
    nile = jtrend.datasets.nile()
    found = find_breaks(pd.DataFrame({"flow": nile, "none": np.nan})[::-1])
    ax = found.plot(series="flow")
    _, before, after, edge = ax.lines
    assert (before.get_xdata()[-1], after.get_xdata()[0]) == (1898, 1899)
    np.testing.assert_allclose(after.get_ydata(), found.fit[0][::-1][28:])
    assert (edge.get_xdata()[0], edge.get_label()) == (1898.5, "break after 1898")
    assert len(ax.collections) == 1
    assert "all gaps" in found.plot(series="none").get_title()
