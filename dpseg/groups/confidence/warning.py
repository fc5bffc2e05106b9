"""The warning for a picture whose groups are probably wrong: why, and what to try."""

from dpseg.errors import WarningNote
from dpseg.groups.base import Grouping
from dpseg.groups.confidence.calibrated import Confidence
from dpseg.settings import Settings

PROBABLY_WRONG = "the groups may well be wrong"
_TOLERATED = 0.27  # The share of the pixels that may be expected to be wrong
_TEXTURED = -3  # Log odds for regions that a specimen of plain colours seldom reaches
_SETTLED = 0.6  # A count with a lower chance is in doubt.


def doubt_notes(grouping: Grouping, sure: Confidence, settings: Settings) -> tuple[str, ...]:
    warned = any(note.startswith(PROBABLY_WRONG) for note in grouping.notes)
    if warned or (wrong := sure.wrong.sum()) <= _TOLERATED:
        return ()
    cause, remedy = _diagnosis(grouping, settings)
    expected = f"about {1 - wrong:.0%} of the pixels are expected to be right"
    return (WarningNote(f"{PROBABLY_WRONG}: {expected}, since {cause}; {remedy}"),)


def _diagnosis(grouping: Grouping, settings: Settings) -> tuple[str, str]:
    assert grouping.doubt
    route, spread, count = grouping.doubt.route, grouping.spread, len(grouping.counts)
    mark = "mark each kind with dpseg mark"
    if route == "marks":
        return "the marked kinds look alike", "add strokes where the groups' confidence is low"
    if grouping.doubt.region_odds > _TEXTURED and settings.features == "colour":
        cause = "they go by colour, and the kinds may differ in texture"
        return cause, f"try --features texture, or {mark}"
    others = sorted(set(spread) - {count}, key=spread.__getitem__)
    if others and settings.group_count is None and spread.get(count, 0) < _SETTLED:
        return "their number is in doubt", f"try --groups {others[-1]}, or {mark}"
    if route == "pixels":
        return "the groups look alike and are finely mingled", mark
    deep = "try --features deep, or " * (settings.features == "colour") + mark
    return "the regions could be grouped in other ways", deep
