"""Regenerate the classifier that `jtrend.monitor` ships with.

python -m experiments.train_classifier            # rewrite the shipped classifier.json
python -m experiments.train_classifier --check    # fail unless that file is what comes out
"""

import argparse
import sys

import numpy as np

from jtrend.monitoring import Classifier, simulate_changes, train_classifier
from jtrend.monitoring.classifier.discriminants import SHIPPED, TERMS

SERIES, KEY = 10_000, 2013


def coefficients(classifier: Classifier) -> list[float]:
    return [getattr(classifier, name)[term] for name, terms in TERMS.items() for term in terms]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--check", action="store_true", help="compare instead of writing")
    check = parser.parse_args().check

    y, states, _ = simulate_changes(SERIES, key=KEY)
    trained = train_classifier(y, states)
    for name in TERMS:
        print(name, {term: round(value, 3) for term, value in getattr(trained, name).items()})
    if not check:
        trained.save(SHIPPED)
    elif not np.allclose(coefficients(trained), coefficients(Classifier.load(SHIPPED)), atol=0.01):
        sys.exit(f"{SHIPPED.name} is out of date: run this script without --check")


if __name__ == "__main__":
    main()
