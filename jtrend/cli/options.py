"""The flags that several commands share."""

import ast
from collections.abc import Collection
from typing import Annotated, Any, Literal, get_args

import typer

FormatName = Literal["table", "json", "csv"]

Alpha = Annotated[float, typer.Option(help="The level of the test.")]
Draws = Annotated[float, typer.Option(metavar="COUNT", help="The number of draws.")]
Format = Annotated[FormatName, typer.Option(help="The output.")]
Seed = Annotated[int, typer.Option("--seed", "--key", help="The seed of the simulations.")]
TestOptions = Annotated[
    list[str] | None,
    typer.Option(
        "--option",
        metavar="NAME=VALUE",
        help="An option of the test, as in Python: window=12, weights=linear. Repeatable.",
    ),
]


def checked_format(name: str) -> str:
    """`name`, if it is a `--format`."""
    if name not in get_args(FormatName):
        raise ValueError(f"--format takes {', '.join(get_args(FormatName))}, not {name!r}")
    return name


def parse_test_options(pairs: list[str] | None, reserved: Collection[str] = ()) -> dict[str, Any]:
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
    if clash := sorted(options.keys() & set(reserved)):
        raise ValueError(f"{clash[0]} is no option of the test: --help shows its own flag")
    return options
