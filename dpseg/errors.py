"""What goes wrong, as one line that names the cause: two errors, and warnings."""

from collections.abc import Iterable


class InputError(ValueError):
    """A file or an array cannot be used. The command exits with 1."""


class EmptyError(InputError):
    """A picture has no usable pixel. For a tile of a larger one, that is no fault."""


class SettingError(ValueError):
    """An option is out of range, or contradicts another. The command exits with 2."""


class WarningNote(str):
    """A note which means that the result may be wrong. Records list these under `warnings` too."""

    __slots__ = ()


def missing_extra(extra: str, purpose: str) -> str:
    """The message for an optional dependency that is not installed."""
    return f"{purpose} needs the {extra} extra; in dpseg's folder, run: pip install '.[{extra}]'"


def warnings_among(notes: Iterable[str]) -> tuple[str, ...]:
    return tuple(note for note in notes if isinstance(note, WarningNote))


def one_line(error: BaseException) -> str:
    """rasterio's own errors only point to GDAL's, which caused them."""
    if "previous exception" in str(error) and error.__cause__:
        error = error.__cause__
    return " ".join(str(error).split()) or type(error).__name__
