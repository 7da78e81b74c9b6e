"""Options that are declared together, as the fields of a dataclass."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any


def with_options(command: Callable[..., None], name: str, group: type) -> Callable[..., None]:
    """Show typer one option for each field of `group`, in place of the parameter `name`."""
    own = inspect.signature(command, eval_str=True).parameters.values()
    shared = inspect.signature(group).parameters
    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for parameter in (*own, *shared.values())
        if parameter.name != name
    ]

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        options = group(**{field: arguments.pop(field) for field in shared})
        command(**{name: options}, **arguments)

    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def given_options(options: Any) -> list[str]:
    """The options of a group that differ from their defaults, as they are typed."""
    fields = dataclasses.fields(options)
    changed = (f.name for f in fields if getattr(options, f.name) not in (f.default, []))
    return ["--" + name.replace("_", "-") for name in changed]
