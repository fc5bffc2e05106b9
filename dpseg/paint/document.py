"""What the user has painted and chosen. It changes only once the change is on disk."""

import re
import secrets
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from dpseg.errors import InputError, SettingError
from dpseg.groups.marks import Marks, read_marks
from dpseg.groups.marks.marks import MOST_KINDS as MOST_MARKED
from dpseg.groups.marks.marks import Legend, matching
from dpseg.paint import changes
from dpseg.paint.changes import RequestError
from dpseg.paint.inputs import Input, Pictures
from dpseg.paint.lesson import Lesson
from dpseg.paint.saving import marks_path, write_marks
from dpseg.paint.store import Choices, Kind, Painting, Store, kind_of
from dpseg.paint.strokes import MOST_KINDS, Stroke, kinds_in, rasterise
from dpseg.phrases import counted
from dpseg.report.folder import ResultFolder
from dpseg.report.pictures import false_colours
from dpseg.settings import Settings
from dpseg.sources import files_of
from dpseg.sources.digests import digest

_OBJECTS = "[0-9]{0,3}|brightest|darkest"
TINTS = [f"#{colour.tobytes().hex()}" for colour in false_colours(MOST_KINDS)]


class Document:
    """The paintings of a session's inputs. It is for one thread at a time.

    Attributes:
        inputs: By key, in the order in which they were named.
        warnings: Those that were printed on opening, for the page.
    """

    def __init__(
        self, inputs: Sequence[Input], pictures: Pictures, store: Store, warn: Callable[[str], None]
    ) -> None:
        self.inputs = {store.key(one.source): one for one in inputs}
        self.paintings: dict[str, Painting] = {}
        self.choices = Choices()
        self._pictures, self._store, self._say = pictures, store, warn
        self.warnings: list[str] = []
        self._follow_moved_inputs()
        stored = {key: found for key in self.inputs if (found := store.read(key))}
        for key, (_, painting, choices) in sorted(stored.items(), key=lambda item: item[1][0]):
            if self._still_fits(key, painting):
                self.paintings[key] = painting
                self.choices = replace(choices, kinds=self.choices.kinds | choices.kinds)
        self.take_in_files()
        lesson = self.lesson()
        for key, one in self.paintings.items():  # Older files say only which strokes were saved.
            if "results" not in one.digests and one.saved == {stroke.id for stroke in one.shown}:
                one.digests["results"] = lesson.digest(self.inputs[key])

    def _warn(self, line: str) -> None:
        self.warnings.append(line)
        self._say(line)

    def _follow_moved_inputs(self) -> None:
        """Strokes whose input has gone pass to one of the same name and content."""
        strays = self._store.strays(self.inputs)
        for old, painting in list(strays.items()):
            for key, one in self.inputs.items():
                if (
                    one.source.name == Path(painting.source).name
                    and not self._store.read(key)
                    and _content(one) == painting.digests.get("input")
                ):
                    self._store.move(old, key)
                    stored = self._store.read(key)
                    assert stored
                    moved = replace(painting, saved=frozenset(), digests={"results": ""})
                    self._store.write(key, self._placed(key, moved), stored[2])
                    self._warn(f"{one.source} has moved, so its strokes follow it; Save again")
                    del strays[old]
                    break
        painted = any(map(self._store.read, self.inputs))
        if lost := [one.source for one in strays.values() if one.source or not painted]:
            such = f", such as {Path(lost[0]).name}" * bool(lost[0])
            self._warn(
                f"the output folder holds strokes on other pictures{such}; "
                "if these are the same pictures, put them back where they were painted"
            )

    def _placed(self, key: str, painting: Painting) -> Painting:
        """With what its input can be known by, should that be moved."""
        one = self.inputs[key]
        digests = painting.digests | {"input": painting.digests.get("input") or _content(one)}
        return replace(painting, digests=digests, source=self._store.place(one.source))

    def _still_fits(self, key: str, painting: Painting) -> bool:
        one = self.inputs[key]
        shape = self._pictures.read(one).shape
        if shape[0] != painting.shape[0] and shape[1:] == painting.shape[1:]:
            before = painting.shape[0]
            remedy = "leave out" if before == 1 else "give"
            raise InputError(
                f"{one.source}: its strokes are on {counted(before, 'slice')}, "
                f"not {shape[0]}; {remedy} --stack as before, or choose another -o"
            )
        if shape != painting.shape:
            kept = self._store.set_aside(key)
            self._warn(f"{one.source} has changed size, so its strokes were moved to {kept}")
        return shape == painting.shape

    def start_from(self, settings: Settings) -> None:
        """Let this call's options overrule earlier choices, but not the kinds' saved names."""
        kinds, names = dict(self.choices.kinds), settings.names or ()
        saved = [kind.name for _, kind in sorted(kinds.items()) if kind.name]
        if saved and names:
            if sorted(saved) != sorted(filter(None, names)):
                self._warn(f"the saved names stand ({', '.join(saved)}); rename kinds on the page")
            if settings.objects in names and settings.objects not in saved:  # It was renamed.
                settings = settings.counting(None)
            names = ()
        used = self.used()
        unused = [number for number in range(1, MOST_KINDS + 1) if number not in used]
        for number, name in zip(used + unused, names, strict=False):
            kinds[number] = replace(kinds.get(number, Kind()), name=name)
        named = {kind.name: number for number, kind in sorted(kinds.items(), reverse=True)}
        objects = named.get(str(settings.objects), settings.objects) or self.choices.objects
        if isinstance(objects, str) and not re.fullmatch(_OBJECTS, objects):
            raise SettingError(f"--objects {objects}: no kind has this name; give --names too")
        self.choices = Choices(kinds, settings.discover or self.choices.discover, str(objects))

    def used(self) -> list[int]:
        """The kinds that have strokes, in order."""
        return sorted(set().union(*(kinds_in(one.shown) for one in self.paintings.values())))

    def lesson(self) -> Lesson:
        strokes = [
            (self.inputs[key], one.shown) for key, one in self.paintings.items() if one.shown
        ]
        names = [(number, kind.name) for number, kind in self.choices.kinds.items() if kind.name]
        return Lesson(
            tuple(sorted(strokes, key=lambda pair: pair[0].source)),
            tuple(sorted(names)),
            self.choices.discover,
            self.choices.objects,
        )

    def key_in(self, fields: dict[str, Any]) -> str:
        if (key := changes.text(fields, "picture")) not in self.inputs:
            raise RequestError("no such picture")
        return key

    def apply(self, change: dict[str, Any]) -> None:
        choices = self.choices
        match change.get("type"):
            case "stroke":
                painting = self._painting(key := self.key_in(change))
                stroke = changes.stroke(change, painting.shape)
                self._commit({key: painting.with_stroke(stroke)}, choices.with_kinds([stroke.kind]))
            case "undo":
                painting = self._painting(key := self.key_in(change))
                name, undone = changes.text(change, "stroke"), changes.switch(change, "on")
                self._commit({key: painting.with_undone(name, undone)}, choices)
            case "kind":
                self._choose(kinds=choices.kinds | dict([kind_of(change)]))
            case "discover":
                self._choose(discover=changes.switch(change, "on"))
            case "objects":
                self._choose(objects=changes.text(change, "of", _OBJECTS))
            case _:
                raise RequestError("no such type of change")

    def take_in_files(self) -> None:
        """Start from `--marks`, and keep what was done to a saved file in another program."""
        for key, one in self.inputs.items():
            if any(marks_path(one, stacked).is_file() for stacked in (False, True)):
                self._take_in(key, "saved", self.marks_path(key))
            if one.marks:
                self._take_in(key, "given", one.marks)

    def _take_in(self, key: str, role: str, path: Path) -> None:
        """The file's marks become a step that can be undone, beneath any that are not saved."""
        painting, current = self._painting(key), digest(path)
        if not current or current in map(painting.digests.get, ("saved", "given")):
            return
        picture, field = self._pictures.read(self.inputs[key]), self._pictures.settings.marks_field
        marks = read_marks(path, picture, empty_ok=True, field=field)
        ids, choices = self._as_kinds(marks)
        if ids.max() > MOST_KINDS:
            raise InputError(f"marks {path}: the page paints ids up to {MOST_KINDS}, and no higher")
        differing = (ids != rasterise(painting.shown, painting.shape)).any(axis=(1, 2))
        new = [
            Stroke.of_raster(secrets.token_hex(8), index, ids[index])
            for index in np.flatnonzero(differing).tolist()
        ]
        old = [stroke for stroke in painting.shown if stroke.id in painting.saved]
        later = [stroke for stroke in painting.shown if stroke.id not in painting.saved]
        saved = frozenset(stroke.id for stroke in (*old, *new))
        digests = painting.digests | {role: current} | ({"results": ""} if new else {})
        painting = Painting(painting.shape, (*old, *new, *later), frozenset(), saved, digests)
        self._commit({key: painting}, choices.with_kinds(kinds_in(new)))

    def _as_kinds(self, marks: Marks) -> tuple[np.ndarray, Choices]:
        """Ids stay. A paint or a name becomes the kind that has it, or else an unused kind."""
        kinds, used = dict(self.choices.kinds), self.used()
        if marks.names:
            named = {kind.name: number for number, kind in kinds.items() if kind.name}
            free = (n for n in count(1) if n not in used and n not in named.values())
            for name in marks.names.values():
                if name not in named:
                    named[name] = new = next(free)
                    kinds[new] = replace(kinds.get(new, Kind()), name=name)
            legend = Legend(names={number: name for name, number in named.items()})
            return marks.renumbered(legend), replace(self.choices, kinds=kinds)
        if not marks.colours:
            return marks.ids, self.choices
        table = matching(marks.colours, {n: self._colours()[n] for n in used})
        unused = (number for number in count(1) if number not in used)
        for number, colour in marks.colours.items():
            if not table[number]:
                table[number] = new = next(unused)
                kinds[new] = replace(kinds.get(new, Kind()), colour=colour)
        return table[marks.ids], replace(self.choices, kinds=kinds)

    def _colours(self) -> dict[int, str]:
        return {n: kind.colour or TINTS[n - 1] for n, kind in self.choices.kinds.items()}

    def marks_path(self, key: str) -> Path:
        return marks_path(self.inputs[key], self._painting(key).shape[0] > 1)

    def write_marks(self) -> list[int]:
        """Bring every file of marks up to date. Returns the kinds that they hold, in order."""
        self.take_in_files()
        if (count := len(self.used())) > MOST_MARKED:
            raise InputError(
                f"{count} kinds are painted, but at most {MOST_MARKED} can be marked; clear some"
            )
        kinds = set[int]()
        for key, painting in list(self.paintings.items()):
            marks, path = rasterise(painting.shown, painting.shape), self.marks_path(key)
            valid = self._pictures.read(self.inputs[key]).valid
            kinds.update(np.unique(marks[marks > 0 if valid is None else valid]).tolist())
            if marks.any():
                ResultFolder(path.parent).reserve(self.inputs[key].source)
                write_marks(path, marks, self._colours())
            else:
                path.unlink(missing_ok=True)  # All were erased, and Undo still has them.
            saved = frozenset(stroke.id for stroke in painting.shown)
            digests = painting.digests | {"saved": digest(path) or "", "results": ""}
            self._commit({key: replace(painting, saved=saved, digests=digests)}, self.choices)
        return sorted(kinds - {0})

    def results_follow(self, lesson: Lesson) -> None:
        """Record that Save has come to its end."""
        for key, one in list(self.paintings.items()):
            digests = one.digests | {"results": lesson.digest(self.inputs[key])}
            self._commit({key: replace(one, digests=digests)}, self.choices)

    def is_stale(self) -> bool:
        """Whether there are strokes, names or choices that the results do not follow."""
        lesson = self.lesson()
        return any(
            one.digests.get("results") != lesson.digest(self.inputs[key])
            for key, one in self.paintings.items()
            if one.shown or one.saved
        )

    def _painting(self, key: str) -> Painting:
        return self.paintings.get(key) or Painting(self._pictures.read(self.inputs[key]).shape)

    def _choose(self, **chosen: Any) -> None:
        """Before the first stroke, choices go in the file of the first input that can be read."""
        first = {} if self.paintings else {key: self._painting(key) for key in [self.first()]}
        self._commit(self.paintings | first, replace(self.choices, **chosen))

    def first(self) -> str:
        """The key of the input that was painted last, or else of the first that can be read."""
        keys = {one: key for key, one in self.inputs.items()}
        painted = [self.inputs[key] for key, one in reversed(self.paintings.items()) if one.shown]
        return keys[self._pictures.first([*painted, *keys])]

    def _commit(self, paintings: dict[str, Painting], choices: Choices) -> None:
        paintings = {key: self._placed(key, painting) for key, painting in paintings.items()}
        for key, painting in paintings.items():
            self._store.write(key, painting, choices)
        self.paintings |= paintings
        self.choices = choices


def _content(one: Input) -> str:
    """The digest of a picture's first file."""
    join = "slices" if one.source.is_dir() else None
    first, *_ = files_of(list(one.parts) or one.source, join=join)
    return digest(first) or ""
