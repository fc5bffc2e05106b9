"""A snapshot of the strokes and names, and the equivalent command-line options."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from dpseg.paint.inputs import Input
from dpseg.paint.strokes import Stroke
from dpseg.settings import Settings


@dataclass(frozen=True)
class Lesson:
    """Equal lessons give equal groups.

    Attributes:
        strokes: Those of each picture that has any, in the order of the pictures' paths.
        names: Pairs of a kind and its name, for those that have one.
        objects: What `--objects` would say, or "".
    """

    strokes: tuple[tuple[Input, tuple[Stroke, ...]], ...]
    names: tuple[tuple[int, str], ...]
    discover: bool
    objects: str

    def joined(self, ids: Iterable[int]) -> tuple[int, ...]:
        """For each of these rising ids, the first of them that has the same name."""
        names, first = dict(self.names), dict[str | int, int]()
        return tuple(first.setdefault(names.get(number, number), number) for number in ids)

    def settings(self, given: Settings, kinds: list[int]) -> Settings:
        """The command's settings with the page's choices. `kinds` have marks, in order of id."""
        names = [dict(self.names).get(kind, "") for kind in kinds]
        is_unmarked = self.objects.isdecimal() and int(self.objects) not in kinds
        objects = None if is_unmarked else self.objects or None
        if objects and objects.isdecimal():
            objects = str(self.joined(kinds)[kinds.index(int(objects))])
        return replace(
            given,
            groups=True,
            names=tuple(names) if any(names) else None,
            discover=self.discover,
            objects=objects,
            no_split=given.no_split and objects is not None,
        )
