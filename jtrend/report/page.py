"""An analysis as one self-contained HTML page."""

import os

import jinja2

from ..analysis.answers import Answer
from ..analysis.outcome import Analysis
from ..support.files import replacing
from ..support.terminal import printable
from . import text
from .figures import pvalue_picture, series_pictures

MOST_IN_DETAIL = 10
MOST_ROWS = 10_000
_FEWEST_FOR_HISTOGRAM = 40


def _strongest_first(answers: list[Answer]) -> list[Answer]:
    return sorted(answers, key=lambda a: (bool(a.status), 0 if a.status else a.pvalue))


def filled(template: str, **values: object) -> str:
    """One of this folder's templates, with every value escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["printable"] = printable
    return environment.get_template(template).render(**values)


def render(analysis: Analysis) -> str:
    """The page. Of many series, all are listed and those with the least p-values are drawn."""
    every = list(analysis.answers.values())
    answers = [answer for answer in every if not answer.not_series] or every
    many = len(answers) > MOST_IN_DETAIL
    listed = _strongest_first(answers)[:MOST_ROWS] if many else answers
    detailed = listed[:MOST_IN_DETAIL]
    records: dict[object, list[dict[str, object]]] = {answer.series: [] for answer in detailed}
    for record in analysis.to_records():
        records.get(record["series"], []).append(record)
    sections = [
        {
            "answer": answer,
            "pictures": list(series_pictures(analysis, answer)),
            "table": text.readable_table(records[answer.series]).drop(columns="series"),
            "starred": any(record["cycle_removed"] for record in records[answer.series]),
        }
        for answer in detailed
    ]
    tested = sum(not answer.status for answer in answers)
    return filled(
        "page.html",
        source=analysis.source,
        analysis=analysis,
        count=len(answers),
        notes=[*analysis.notes, *filter(None, [text.not_series_note(every)])],
        untested=len(answers) - tested,
        discoveries=text.count_discoveries(answers, analysis.settings),
        overview=text.overview(listed) if len(answers) > 1 else None,
        histogram=pvalue_picture(answers) if tested >= _FEWEST_FOR_HISTOGRAM else None,
        sections=sections,
    )


def write_report(analysis: Analysis, path: str | os.PathLike[str]) -> None:
    """Write the page to `path`, which is replaced only once the page is complete."""
    if os.path.isfile(path) and os.path.basename(os.path.realpath(path)) == analysis.source:
        raise ValueError(f"{path} has the name of the input: give the report another")
    with replacing(path) as scratch:
        scratch.write_text(render(analysis), encoding="utf-8")
