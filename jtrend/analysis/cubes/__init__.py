"""Maps of trends from a cube, in memory that does not grow with it."""

from typing import Any


def analyze_cube(path: Any, output: Any, variable: Any, dim: Any, *rest: Any) -> str:
    """Open a file, write its maps, and return the plain answer."""
    from ...io.cubes.opening import open_cube
    from . import passes

    na_values, keep_codes, settings = rest
    with open_cube(path, variable, dim, None, na_values, keep_codes) as cube:
        answer = passes.analyze_cube(cube, settings, output, False)
    return "\n".join([answer.headline, *answer.sentences])
