"""The site on which points are labelled. Nothing that it serves tells the map's answer at one."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from dpseg import __version__
from dpseg.accuracy.folder import CheckFolder
from dpseg.accuracy.points.estimates import estimates
from dpseg.accuracy.points.sample import CANNOT_TELL, OTHER, Sample
from dpseg.accuracy.points.surroundings import REACH, Surroundings
from dpseg.accuracy.report import PAGES
from dpseg.accuracy.results import Result
from dpseg.paint import changes
from dpseg.paint.changes import RequestError
from dpseg.paint.server import Reply, Route
from dpseg.report.page.assembly import as_json, as_text, assemble, legible


class Labelling:
    def __init__(
        self,
        sample: Sample,
        folder: CheckFolder,
        results: Sequence[Result],
        warnings: Sequence[str],
    ) -> None:
        self._sample, self._folder, self._warnings = sample, folder, warnings
        self._shapes = {one.name: one.shape for one in results}
        self._surroundings = Surroundings(sample, results)
        self._lock, self._revision, self._closed = threading.Lock(), 0, False
        self.finish: Callable[[], None] = lambda: None  # Is called when the user asks to stop

    def close(self) -> None:
        with self._lock:
            self._closed = True
        self._surroundings.close()

    def page(self) -> str:
        sample = self._sample
        design, shapes = sample.design, self._shapes
        data = {
            "groups": [
                {"id": g.id, "name": legible(g.title), "named": bool(g.name)} for g in design.groups
            ],
            "pictures": {
                name: {"input": legible(own), "shape": shapes.get(name, (1, 1, 1))}
                for name, own in design.inputs.items()
            },
            "points": [point.place for point in sample.points],
            "answers": sample.answers,
            "reach": REACH,
            "warnings": list(map(legible, self._warnings)),
        }
        title = as_text(self._folder.path.resolve().parent.name)
        return assemble("points", PAGES, title=title, version=__version__, data=as_json(data))

    def routes(self) -> dict[str, Route]:
        return {
            "near": partial(self._image, "near", "point", "image/png"),
            "whole": partial(self._image, "whole", "point", "image/jpeg"),
            "example": partial(self._image, "example", "group", "image/jpeg"),
            "estimates": self._estimates,
        }

    def apply(self, change: Any) -> int:
        """A change has a `point` and its `answer`, which is null to undo it; or `finish`."""
        if not isinstance(change, dict):
            raise RequestError("a change must be an object")
        if change.get("finish") is True:
            threading.Thread(target=self.finish, daemon=True).start()
            return self._revision
        sample, answer = self._sample, change.get("answer", "")
        number = changes.whole(change, "point", 0, len(sample.points) - 1)
        allowed = [OTHER, CANNOT_TELL, *(one.id for one in sample.design.groups)]
        if answer is not None and (type(answer) is not int or answer not in allowed):
            raise RequestError("no such answer")
        with self._lock:
            if self._closed:
                raise ConnectionAbortedError
            answers = [*sample.answers[:number], answer, *sample.answers[number + 1 :]]
            replace(sample, answers=answers).save(self._folder.path)
            sample.answers, self._revision = answers, self._revision + 1
            return self._revision

    def _image(self, kind: str, key: str, content_type: str, fields: dict[str, Any]) -> Reply:
        return content_type, self._surroundings.get(kind, changes.whole(fields, key, 0, 2**31))

    def _estimates(self, fields: dict[str, Any]) -> dict[str, Any]:
        found = estimates(self._sample)
        shares = [[g["id"], g["share"], *g["share_interval"]] for g in found["groups"]]
        accuracy = [found["accuracy"], *found["accuracy_interval"]]
        return {"labelled": found["points"]["labelled"], "shares": shares, "accuracy": accuracy}
