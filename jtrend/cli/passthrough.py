"""`--option NAME=VALUE`: passing a test's own options on the command line."""

import ast
from typing import Annotated, Any

import typer

TestOptions = Annotated[
    list[str] | None,
    typer.Option(
        "--option",
        metavar="NAME=VALUE",
        help="An option of the test, as in Python: window=12, weights=linear. Repeatable.",
    ),
]


def parse_test_options(pairs: list[str] | None) -> dict[str, Any]:
    """Numbers, lists, True, False and None are read as such; anything else is text."""
    options: dict[str, Any] = {}
    for pair in pairs or []:
        name, equals, text = (part.strip() for part in pair.partition("="))
        if not (name and equals):
            raise ValueError(f"--option takes NAME=VALUE, not {pair!r}")
        try:
            value = ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
        except (ValueError, SyntaxError):
            value = text
        options[name.replace("-", "_")] = value
    return options
