"""The phrases that messages, captions and pages share."""

from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    """As in "1 class" and "1,200 objects"."""
    ending = "" if count == 1 else "es" if noun.endswith("s") else "s"
    return f"{count:,} {noun}{ending}"


def first_of(names: Sequence[str], most: int = 3) -> str:
    """As in "a, b, c and 9 more"."""
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def rounded(value: float) -> str:
    """To three figures, as in "12,300" and "0.0123"."""
    return f"{float(f'{value:.3g}'):,.10g}"
