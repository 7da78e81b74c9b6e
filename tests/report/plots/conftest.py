import pytest
from matplotlib.figure import Figure


@pytest.fixture
def ax():
    return Figure(figsize=(4, 3), dpi=40).add_subplot()


@pytest.fixture
def drawn():
    """The one artist of some axes whose legend label starts so."""

    def find(ax, label):
        (artist,) = (
            a
            for a, text in zip(*ax.get_legend_handles_labels(), strict=True)
            if text.startswith(label)
        )
        return artist

    return find
