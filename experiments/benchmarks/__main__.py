"""`python -m experiments.benchmarks [TOPIC ...] [--quick]`. Run it on an idle machine."""

from ..topics import chosen_topics

for topic, quick in chosen_topics("experiments.benchmarks", {"harness"}):
    topic.run(quick)
