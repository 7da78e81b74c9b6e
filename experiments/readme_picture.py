"""Draw the README's picture: python -m experiments.readme_picture"""

from pathlib import Path

from matplotlib.figure import Figure

import jtrend

PATH = Path(__file__).parents[1] / "docs" / "images" / "ozone.png"


def main() -> None:
    ozone = jtrend.datasets.ozone()
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    ax = jtrend.seasonal_sens_slope(ozone, dependence="ar1").plot(figure.add_subplot())
    ax.set_title("Monthly ozone in downtown Los Angeles, with the seasonal Sen slope", size=11)
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(PATH, dpi=130, metadata={"Software": None})


if __name__ == "__main__":
    main()
