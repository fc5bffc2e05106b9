"""Check the changes that a page sends. Anything wrong is a `RequestError`."""

import re
from collections.abc import Mapping
from typing import Any

from dpseg.paint.strokes import MOST_KINDS, Shape, Stroke

LONGEST_NAME = 200  # In characters
MOST_NUMBERS = 40_000  # In the paths of one stroke


class RequestError(ValueError):
    """A request that no page of ours would make."""


def whole(fields: Mapping[str, Any], key: str, low: int, high: int) -> int:
    value = fields.get(key)
    if type(value) is not int or not low <= value <= high:
        raise RequestError(f"{key} must be a whole number from {low} to {high}")
    return value


def switch(fields: Mapping[str, Any], key: str) -> bool:
    if not isinstance(value := fields.get(key), bool):
        raise RequestError(f"{key} must be true or false")
    return value


def text(fields: Mapping[str, Any], key: str, pattern: str = r"[\w-]{1,64}") -> str:
    value = fields.get(key)
    if not isinstance(value, str) or not re.fullmatch(pattern, value):
        raise RequestError(f"{key} is missing or malformed")
    return value


def name(fields: Mapping[str, Any]) -> str:
    """A kind's name, which may be empty. As `--names` needs, it has only printable characters."""
    given = text(fields, "name", f"(?s).{{0,{LONGEST_NAME}}}")
    return "".join(letter if letter.isprintable() else " " for letter in given).strip()


def stroke(fields: Mapping[str, Any], shape: Shape) -> Stroke:
    """A stroke on a picture of this shape."""
    place = text(fields, "id"), whole(fields, "slice", 0, shape[0] - 1)
    if "clears" in fields:
        return Stroke(*place, clears=whole(fields, "clears", 1, MOST_KINDS))
    paths, side = fields.get("paths"), max(shape[1:])
    if not (isinstance(paths, list) and paths and all(_is_path(path, side) for path in paths)):
        raise RequestError("paths must be lists of a radius and of points near the picture")
    if sum(map(len, paths)) > MOST_NUMBERS:
        raise RequestError(f"a stroke may have at most {MOST_NUMBERS // 2:,} points")
    return Stroke(*place, whole(fields, "kind", 0, MOST_KINDS), paths)


def _is_path(path: Any, side: int) -> bool:
    return (
        isinstance(path, list)
        and len(path) >= 3
        and len(path) % 2 == 1
        and all(type(number) in (int, float) and -side <= number <= 2 * side for number in path)
        and 0 < path[0] <= side
    )
