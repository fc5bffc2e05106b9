"""A painting session: takes the pages' changes, and keeps what they show up to date.

Every change raises one revision number, and a page asks for what is newer than the last it saw.
Two threads work out previews, so that the quick answer to a stroke never waits for a slow one. A
third surveys the other pictures.
"""

import io
import math
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from PIL import Image

from dpseg import __version__
from dpseg.errors import InputError, SettingError
from dpseg.paint import changes, saving
from dpseg.paint.changes import RequestError
from dpseg.paint.document import TINTS, Document
from dpseg.paint.inputs import Input, Pictures
from dpseg.paint.lesson import Lesson
from dpseg.paint.previews import Overlay, Previews, View
from dpseg.paint.server import Route
from dpseg.paint.strokes import MOST_KINDS, Shape, kinds_in
from dpseg.paint.survey import Survey
from dpseg.report.page.assembly import as_json, as_text, assemble
from dpseg.report.page.index import short_names

POLL_SECONDS = 20  # A long poll is held open this long, unless something changes.
_GRACE_SECONDS = 5  # For a page to ask again
_KEPT_TABS, _KEPT_PARTS = 8, 48  # The most recent browser tabs, and parts of previews
_SAVED = "Saved in {folder}. {labelled} To label a folder with this model:\n  {apply}"
_QUICK, _SLOW = ("groups",), ("counted", "automatic")


@dataclass(frozen=True)
class _Part:
    """An overlay of a view, with what it was worked out from."""

    basis: Hashable
    revision: int
    overlay: Overlay | None
    error: str | None


@dataclass
class _Tab:
    """What a page looks at. It counts as closed if it has not asked again by `until`."""

    view: View
    until: float = math.inf


class _AbandonedError(Exception):
    """Nobody wants this work any more."""


class Session:
    def __init__(
        self,
        document: Document,
        pictures: Pictures,
        command: saving.Command,
        threads: int,
        name: str,
        say: Callable[[str], None],
    ) -> None:
        """`name` tells this output folder from others, and `say` prints a line for the user."""
        self._document, self._pictures, self._command = document, pictures, command
        self._name, self._say = name, say
        self._previews = Previews(pictures, command.settings, threads, self._working)
        self._changed = threading.Condition()  # Guards the document, and all that follows.
        self._revision = self._edited = 1
        self._lesson = document.lesson()
        self._applied: set[str] = set()  # The ids of changes
        self._tabs: dict[str, _Tab] = {}
        self._painted: str | None = None  # The key of the picture that was changed last
        self._parts: dict[tuple[str, View], _Part] = {}
        self._doing: dict[int, tuple[Input, dict[str, Any]]] = {}
        self._saving: dict[str, Any] | None = None
        self._saved: Lesson | None = None
        self._run: saving.Run | None = None
        self._closed = False
        self._survey = Survey(document.inputs)
        threading.Thread(target=self._keep_surveying, daemon=True).start()
        for names in (_QUICK, _SLOW):
            threading.Thread(target=self._work, args=(names,), daemon=True).start()

    def close(self) -> bool:
        """Stop all work. Returns whether the results are stale."""
        with self._changed:
            self._closed = True
            self._announce()
            if self._run:
                self._run.stop()
            return self._document.is_stale()

    # What the server calls

    def page(self) -> str:
        with self._changed:
            document, first = self._document, self._document.first()
            choices = document.choices.record()
        names = short_names([str(one.source) for one in document.inputs.values()])
        data = {
            "store": self._name,
            "inputs": [{"key": k, "name": n} for k, n in zip(document.inputs, names, strict=True)],
            "first": first,
            "shape": _named(self._pictures.read(document.inputs[first]).shape),
            "choices": choices,
            "tints": TINTS,
            "mostKinds": MOST_KINDS,
            "longestName": changes.LONGEST_NAME,
        }
        title, folder = as_text(document.inputs[first].source.name), Path(__file__).parent / "page"
        return assemble("mark", folder, title=title, version=__version__, data=as_json(data))

    def routes(self) -> dict[str, Route]:
        """All take `picture` and `slice`; `cutout` also `kind`, and `state` `tab` and `after`."""
        return {"picture": self.picture, "cutout": self.cutout, "state": self.state}

    def picture(self, fields: dict[str, Any]) -> tuple[str, bytes]:
        view, _ = self._view(fields)
        return self._pictures.encoded(view.input, view.slice)

    def cutout(self, fields: dict[str, Any]) -> tuple[str, bytes]:
        """One kind of a picture or slice at full size, on transparency."""
        (view, _), kind = self._view(fields), int(changes.text(fields, "kind", "[0-9]{1,3}"))
        rgba, file = self._previews.cutout(view, self._lesson, kind), io.BytesIO()
        Image.fromarray(rgba).save(file, "PNG", compress_level=3)
        return "image/png", file.getvalue()

    def state(self, fields: dict[str, Any]) -> dict[str, Any]:
        """What a view shows, once the revision is past `after`. Large parts only if they are."""
        key, tab = self._document.key_in(fields), changes.text(fields, "tab")
        after, (view, shape) = changes.whole(fields, "after", 0, 2**53), self._view(fields)
        notes = self._previews.notes(view.input)
        with self._changed:
            _keep(self._tabs, tab, asking := _Tab(view), _KEPT_TABS)
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._revision > after, POLL_SECONDS)
            asking.until = time.monotonic() + _GRACE_SECONDS
            document = self._document
            parts = {name: self._parts.get((name, view)) for name in _QUICK + _SLOW}
            notes += [("failure", part.error) for part in parts.values() if part and part.error]
            notes += [("warning", warning) for warning in document.warnings]
            state = document.choices.record() | {
                "revision": self._revision,
                "shape": _named(shape),
                "used": document.used(),
                "painted": {
                    name: sorted({stroke.slice for stroke in painting.shown})
                    for name, painting in document.paintings.items()
                    if kinds_in(painting.shown)
                },
                "survey": self._survey.record(self._basis("groups")) if document.used() else [],
                "activity": self._activity(view),
                "notes": list(dict.fromkeys(notes)),
                "saving": self._saving,
                "unsaved": self._saved != self._lesson,
            }
            if self._edited > after:
                painting = document.paintings.get(key)
                state["strokes"] = painting.of_slice(view.slice) if painting else []
        fresh = {name: part for name, part in parts.items() if part and part.revision > after}
        return state | {name: part.overlay for name, part in fresh.items()}

    def apply(self, change: Any) -> int:
        if not isinstance(change, dict):
            raise RequestError("a change must be an object")
        name = changes.text(change, "id")
        with self._changed:
            if self._closed:
                raise ConnectionAbortedError  # The page keeps the change for the next server.
            if name in self._applied:
                return self._revision
            if change.get("type") != "save":
                self._document.apply(change)
                self._painted = str(change.get("picture"))
            elif not (self._saving and self._saving["activity"]):
                self._saving = {"activity": {"text": "Saving…"}}
                threading.Thread(target=self._save, daemon=True).start()
            self._applied.add(name)
            return self._announce_edit()

    def _view(self, fields: dict[str, Any]) -> tuple[View, Shape]:
        one = self._document.inputs[self._document.key_in(fields)]
        shape = self._pictures.read(one).shape
        return View(one, changes.whole(fields, "slice", 0, shape[0] - 1)), shape

    def _announce(self) -> int:
        self._revision += 1
        self._changed.notify_all()
        return self._revision

    def _announce_edit(self) -> int:
        self._survey.postpone()
        self._lesson, self._edited = self._document.lesson(), self._announce()
        return self._edited

    # Previews

    def _basis(self, name: str) -> Hashable:
        """What an overlay depends on, besides its view."""
        lesson = self._lesson
        if name == "groups":
            return lesson.strokes, lesson.discover, lesson.joined(range(1, MOST_KINDS + 1))
        return lesson if name == "counted" and lesson.objects else None

    def _is_stale(self, name: str, view: View) -> bool:
        part = self._parts.get((name, view))
        return part is None or part.basis != self._basis(name)

    def _watched(self) -> list[View]:
        """The views of the open pages, the one that is being painted first."""
        now, painted = time.monotonic(), self._document.inputs.get(self._painted or "")
        views = [tab.view for tab in reversed(self._tabs.values()) if tab.until > now]
        return sorted(views, key=lambda view: view.input != painted)

    def _next_task(self, names: tuple[str, ...]) -> tuple[str, View] | None:
        """Slow work waits for the answer to a stroke, whose model it may need."""
        views = self._watched()
        if names is _SLOW and self._lesson.strokes:
            views = [view for view in views if not self._is_stale("groups", view)]
        tasks = ((name, view) for view in views for name in names)
        return next((task for task in tasks if self._is_stale(*task)), None)

    def _activity(self, view: View) -> dict[str, Any] | None:
        if not any(self._is_stale(name, view) for name in _QUICK + _SLOW):
            return None
        doing = [words for one, words in self._doing.values() if one == view.input]
        doing = doing or [words for _, words in self._doing.values()]
        return dict(max(doing, key=len, default={"text": "Updating…"}))  # Best, one with a measure

    def _work(self, names: tuple[str, ...]) -> None:
        while True:
            with self._changed:
                while not self._closed and not (task := self._next_task(names)):
                    self._changed.wait()
                if self._closed:
                    return
                assert task
                name, view = task
                basis, lesson = self._basis(name), self._lesson
            with suppress(_AbandonedError):
                overlay, error = self._overlay(name, view, lesson)
                with self._changed:
                    part = _Part(basis, self._announce(), overlay, error)
                    _keep(self._parts, task, part, _KEPT_PARTS)

    def _keep_surveying(self) -> None:
        while True:
            with self._changed:
                if self._closed:
                    return
                basis, lesson = self._basis("groups"), self._lesson
                busy = self._run or self._next_task(_QUICK) or not self._watched()
                key = self._survey.next_key(basis) if lesson.strokes and not busy else None
                if key is None or self._survey.seconds_to_wait():
                    self._changed.wait(self._survey.seconds_to_wait() or None)
                    continue
            try:
                found = self._previews.survey(self._document.inputs[key], lesson)
            except Exception as error:
                found = {"shares": [], "doubt": 0, "warning": _explained(error)}
            with self._changed:
                self._survey.keep(key, basis, found)
                self._announce()

    def _overlay(self, name: str, view: View, lesson: Lesson) -> tuple[Overlay | None, str | None]:
        """The overlay, or why there is none. Painting goes on either way."""
        try:
            if name == "automatic":
                return self._previews.automatic(view), None
            if name == "groups":
                return self._previews.groups(view, lesson), None
            return self._previews.counted(view, lesson) if lesson.objects else None, None
        except _AbandonedError:
            raise
        except Exception as error:
            return None, _explained(error)

    @contextmanager
    def _working(self, one: Input, text: str) -> Iterator[Callable[[float], None]]:
        words: dict[str, Any] = {"text": text}

        def advance(done: float) -> None:
            with self._changed:
                if self._closed or all(view.input != one for view in self._watched()):
                    raise _AbandonedError
                words["done"] = done
                self._announce()

        with self._changed:
            self._doing[id(words)] = one, words
            self._announce()
        try:
            yield advance
        finally:
            with self._changed:
                del self._doing[id(words)]

    # Saving

    def _save(self) -> None:
        try:
            outcome = self._save_all()
        except Exception as error:
            outcome = {"problems": [("failure", _explained(error))]}
        with self._changed:
            self._saving, self._run = outcome | {"activity": None}, None
            self._announce()

    def _save_all(self) -> dict[str, Any]:
        document, command = self._document, self._command
        total = len(document.inputs)
        with self._changed:
            kinds = document.write_marks()
            self._announce_edit()
            if not kinds or self._closed:
                raise InputError("Nothing is marked yet. Paint a stroke, or adopt a group.")
            lesson = self._lesson
            settings = lesson.settings(command.settings, kinds)
            marks = document.marks_path(document.first()) if total == 1 else None
            self._run = run = saving.Run(command.segment(settings, marks))

        def advance(done: int) -> None:
            with self._changed:
                text = f"Saving: {done} of {total}…"
                self._saving = {"activity": {"text": text, "done": done / total}}
                self._announce()

        records, errors = run.finish(advance)
        problems = [("failure", error) for error in errors] + [
            ("warning", f"{record['input']}: {warning}")
            for record in records
            for warning in record.get("warnings", ())
        ]
        if not records:
            return {"problems": problems}
        self._saved = lesson
        with self._changed:
            if self._closed:  # It was stopped part of the way.
                return {"problems": problems}
            document.results_follow(lesson)
        outcome = command.outcome(settings, marks, records, total)
        self._say(_SAVED.format_map(outcome))
        return outcome | {"problems": problems}


def _keep(latest: dict[Any, Any], key: Any, value: Any, most: int) -> None:
    """Put an item last, and drop the first if there are too many."""
    latest.pop(key, None)
    latest[key] = value
    if len(latest) > most:
        del latest[next(iter(latest))]


def _named(shape: Shape) -> dict[str, int]:
    return dict(zip(("slices", "height", "width"), shape, strict=True))


def _explained(error: Exception) -> str:
    if isinstance(error, InputError | SettingError):
        return str(error)
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError):
        return "not enough memory"
    return f"{type(error).__name__}: {error}"
