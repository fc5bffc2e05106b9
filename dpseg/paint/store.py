"""Keep the strokes on disk, so that they outlive the server.

Each painted picture has a file in DIR/.dpseg-strokes, which is replaced whole, and synced, before a
change is acknowledged. It holds the kinds too, so that pictures can be resumed in any combination.
"""

import hashlib
import json
import os
import sys
import time
from collections.abc import Container, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TextIO

from dpseg.errors import InputError
from dpseg.paint import changes
from dpseg.paint.strokes import MOST_KINDS, Shape, Stroke
from dpseg.sources.names import place_from

FOLDER = ".dpseg-strokes"
_FORMAT = 1  # Of the saved strokes


@dataclass(frozen=True)
class Kind:
    name: str = ""
    colour: str | None = None  # None: the false colour of its id


@dataclass(frozen=True)
class Choices:
    """What all the pictures of a session share.

    Attributes:
        objects: The kind whose objects are counted, by its id; "brightest" or "darkest"; or "".
    """

    kinds: dict[int, Kind] = field(default_factory=lambda: {1: Kind(), 2: Kind()})
    discover: bool = False
    objects: str = ""

    def with_kinds(self, ids: Iterable[int]) -> "Choices":
        return replace(self, kinds={number: Kind() for number in ids if number} | self.kinds)

    def record(self) -> dict[str, Any]:
        kinds = [{"kind": number, **vars(kind)} for number, kind in sorted(self.kinds.items())]
        return {"kinds": kinds, "discover": self.discover, "objects": self.objects}

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Choices":
        kinds = dict(map(kind_of, record["kinds"]))
        return cls(kinds, changes.switch(record, "discover"), str(record["objects"]))


def kind_of(fields: dict[str, Any]) -> tuple[int, Kind]:
    colour = (
        None if fields.get("colour") is None else changes.text(fields, "colour", "#[0-9a-f]{6}")
    )
    return changes.whole(fields, "kind", 1, MOST_KINDS), Kind(changes.name(fields), colour)


@dataclass(frozen=True)
class Painting:
    """One picture's strokes, the oldest first.

    Attributes:
        undone: The ids of those that do not count, but can be redone.
        saved: The ids of those that the picture's marks file holds.
        digests: Of each file of marks, by its role, as it was when last read or written; of
            the "input"; and of the lesson that the "results" follow.
        source: The input's path from the output folder.
    """

    shape: Shape
    strokes: tuple[Stroke, ...] = ()
    undone: frozenset[str] = frozenset()
    saved: frozenset[str] = frozenset()
    digests: dict[str, str] = field(default_factory=dict)
    source: str = ""

    @property
    def shown(self) -> tuple[Stroke, ...]:
        return tuple(stroke for stroke in self.strokes if stroke.id not in self.undone)

    def of_slice(self, index: int) -> list[dict[str, Any]]:
        """The strokes of one slice, as the page takes them."""
        own = (stroke for stroke in self.strokes if stroke.slice == index)
        return [stroke.record() | {"undone": stroke.id in self.undone} for stroke in own]

    def with_stroke(self, new: Stroke) -> "Painting":
        """As in any editor, a new stroke ends the chance to redo: here, those of its slice."""
        if any(stroke.id == new.id for stroke in self.strokes):
            return self
        dropped = {stroke.id for stroke in self.strokes if stroke.slice == new.slice} & self.undone
        kept = (stroke for stroke in self.strokes if stroke.id not in dropped)
        return replace(self, strokes=(*kept, new), undone=self.undone - dropped)

    def with_undone(self, name: str, undone: bool) -> "Painting":
        known = {name} & {stroke.id for stroke in self.strokes}
        return replace(self, undone=self.undone | known if undone else self.undone - known)

    def record(self) -> dict[str, Any]:
        return vars(self) | {
            "strokes": [stroke.record() for stroke in self.strokes],
            "undone": sorted(self.undone),
            "saved": sorted(self.saved),
        }

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Painting":
        slices, rows, columns = map(int, record["shape"])
        strokes = tuple(Stroke(**stroke) for stroke in record["strokes"])
        undone, saved = frozenset(record["undone"]), frozenset(record["saved"])
        digests, source = dict(record["digests"]), str(record.get("source", ""))
        return cls((slices, rows, columns), strokes, undone, saved, digests, source)


class Store:
    """The strokes of an output folder. One server at a time may hold them."""

    def __init__(self, out: Path) -> None:
        self._out, self._folder = out, out / FOLDER
        self._lock = held(
            self._folder / "port",
            f"{out}: another dpseg mark is using this folder; stop that one, or choose another -o",
        )

    def close(self) -> None:
        self._lock.close()

    @property
    def name(self) -> str:
        """What a browser files this folder's unsent changes under."""
        return _digest(self._out.resolve())

    @property
    def port(self) -> int:
        """That of the last server, or 0. A browser shows unsent changes only to the same port."""
        self._lock.seek(0)
        with suppress(ValueError):
            return int(self._lock.read(5)) % 2**16
        return 0

    @port.setter
    def port(self, number: int) -> None:
        self._lock.truncate(0)
        print(number, file=self._lock, flush=True)

    def place(self, source: Path) -> str:
        return place_from(self._out, source)

    def key(self, source: Path) -> str:
        return _digest(self.place(source))

    def read(self, key: str) -> tuple[float, Painting, Choices] | None:
        """When the picture's file was written, and what it holds; None if there is none."""
        path = self._folder / f"{key}.json"
        try:
            record = json.loads(path.read_bytes())
            changes.whole(record, "format", 1, _FORMAT)
            return float(record["time"]), Painting.from_record(record), Choices.from_record(record)
        except FileNotFoundError:
            return None
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(
                f"{path}: these strokes are damaged, or from a later dpseg; move the file away"
            ) from None

    def write(self, key: str, painting: Painting, choices: Choices) -> None:
        record = {"format": _FORMAT, "time": time.time()} | painting.record() | choices.record()
        write_whole(self._folder / f"{key}.json", json.dumps(record).encode())

    def strays(self, keys: Container[str]) -> dict[str, Painting]:
        """The other pictures' paintings, but for those whose input is known to be in its place."""
        found = {}
        for path in sorted(self._folder.glob("?" * 16 + ".json")):
            with suppress(InputError):
                if path.stem not in keys and (stored := self.read(path.stem)):
                    found[path.stem] = stored[1]
        return {
            key: one
            for key, one in found.items()
            if one.shown and not (one.source and (self._out.resolve() / one.source).exists())
        }

    def move(self, old: str, new: str) -> None:
        (self._folder / f"{old}.json").rename(self._folder / f"{new}.json")

    def set_aside(self, key: str) -> Path:
        path = self._folder / f"{key}.json"
        return path.rename(path.with_name(f"{key}-{time.time_ns()}.json"))


def held(path: Path, refusal: str) -> TextIO:
    """A file that no other process can hold until it is closed. Raises InputError if one does."""
    path.parent.mkdir(parents=True, exist_ok=True)
    file = path.open("a+")
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):  # A file system without locks
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                file.close()
                raise InputError(refusal) from None
    return file


def write_whole(path: Path, content: bytes) -> None:
    """Replace a file, so that after a crash or a power cut it is either the old or the new."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def _digest(path: str | Path) -> str:
    return hashlib.sha256(os.fsencode(path)).hexdigest()[:16]
