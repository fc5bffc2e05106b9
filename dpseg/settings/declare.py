"""Declare an option once, as a field of the settings, and check its value.

The command's flag and help, the record, the resume fingerprint and the Python keyword all follow
from that field. Only the keywords' types are repeated, in `api.Options`, which a test compares.
"""

import csv
import math
import re
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from dpseg.errors import SettingError
from dpseg.runtime.cores import core_count


@dataclass(frozen=True)
class Option:
    """How the command line offers a setting.

    Attributes:
        section: The heading that it has in `--help`.
        text: Its help.
        kind: int, float, str, bool for a switch, or a tuple of these for several values.
        choices: The words that it takes, if it takes nothing else.
        word: A word that it takes in place of a number.
        shown: The default that the help names, if that is not the field's.
        metavar: What stands for its value in the help.
        off: The help of a `--no-NAME` flag, which sets it to False.
        with_model: Whether it still applies when a saved model does the labelling.
    """

    section: str
    text: str
    kind: Any = bool
    choices: tuple[str, ...] = ()
    word: str | None = None
    shown: object = None
    metavar: str | None = None
    off: str | None = None
    with_model: bool = False


def option(default: Any, section: str, text: str, kind: Any = bool, **more: Any) -> Any:
    """A dataclass field that is an option."""
    return field(default=default, metadata={"option": Option(section, text, kind, **more)})


def one_of(choices: tuple[str, ...], section: str, text: str) -> Any:
    """An option that takes one of some words, by default the first."""
    return option(choices[0], section, text, str, choices=choices)


def options_of(settings: Any) -> dict[str, Option]:
    """The options among a class's fields, by name."""
    return {f.name: f.metadata["option"] for f in fields(settings) if "option" in f.metadata}


def thread_count(threads: int | None) -> int:
    """`threads`, checked; by default one for each core."""
    return core_count() if threads is None else whole("threads", threads, 1, 1024)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def whole(name: str, value: Any, least: int, most: float = math.inf, also: str = "") -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise SettingError(f"{flag(name)} must be a whole number {span}{also}, not {value!r}")
    return int(value)


def number(name: str, value: Any, least: float, most: float) -> float:
    if not isinstance(value, Real) or not least <= float(value) <= most:
        kind = "a positive number" if least > 0 else "a number"
        raise SettingError(f"{flag(name)} must be {kind} from {least:g} to {most:g}, not {value!r}")
    return float(value)


def choice(name: str, value: Any, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise SettingError(f"{flag(name)} must be one of {', '.join(choices)}, not {value!r}")
    return str(value)


def split_list(name: str, text: str) -> list[str]:
    """The words between commas. One that holds a comma is in double quotes."""
    if re.search(r"[\x00-\x1f]", text):
        raise SettingError(f"{flag(name)} must be one line of text, not {text!r}")
    return [word.strip() for word in next(csv.reader([text], skipinitialspace=True))]


def keep(settings: object, **checked: Any) -> None:
    """Store checked values as plain Python ones, so that kernels and JSON each see one type."""
    for name, value in checked.items():
        object.__setattr__(settings, name, value)


def group_choice(groups: Any) -> int | bool:
    """A number of groups; True to find it, which is what None means; False for no groups."""
    if groups is None or isinstance(groups, bool):
        return groups is not False
    return whole("groups", groups, 1)
