"""A snapshot of the strokes and names, and the equivalent command-line options."""

import hashlib
import json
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

    def digest(self, one: Input) -> str:
        """Of all in it that is this picture's own, or is shared by every picture."""
        strokes = [stroke.id for stroke in dict(self.strokes).get(one, ())]
        content = json.dumps([strokes, self.names, self.discover, self.objects])
        return hashlib.sha256(content.encode()).hexdigest()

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
            place = kinds.index(self.joined(kinds)[kinds.index(int(objects))])
            objects = str(kinds[place])
            if objects in names:  # `--objects` would mean the kind with this number as its name.
                objects = names[place] = names[place] or f"Kind {objects}"
        return replace(
            given.counting(objects),
            groups=True,
            names=tuple(names) if any(names) else None,
            marks_field=None,
            discover=self.discover,
        )
