"""`python -m experiments.papers [SOURCE ...] [--quick]`: regenerate the published tables."""

import sys

from ..topics import chosen_topics
from .compare import Report

report = Report()
for source, quick in chosen_topics("experiments.papers", {"compare"}):
    print(f"{'':<56} {'ours':>11} {'published':>11} ± error")
    source.run(report, quick)
if report.unexplained:
    sys.exit(f"{len(report.unexplained)} unexplained: {'; '.join(report.unexplained)}")
