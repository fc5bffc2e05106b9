"""Cut out what lies round each point, ahead of the page's need, reading each picture once."""

import io
import tempfile
import threading
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from PIL import Image

from dpseg.accuracy.points.sample import Point, Sample
from dpseg.accuracy.results import Result
from dpseg.errors import InputError
from dpseg.image import display, read_picture
from dpseg.image.excerpt import Window
from dpseg.report.page.thumbnail import examples

REACH = 192  # Pixels that are shown on each side of a point
_WHOLE = 480  # Pixels along the longer side of the whole picture's view


class Surroundings:
    """Image files by a key. They wait on disk, so that any number take no memory."""

    def __init__(self, sample: Sample, results: Sequence[Result]) -> None:
        self._sample, self._results = sample, {one.name: one for one in results}
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._spans: dict[tuple[str, int], tuple[int, int] | str] = {}  # Or why there is none
        self._ready, self._done = threading.Condition(), False
        self._worker = threading.Thread(target=self._cut_all, daemon=True)
        self._worker.start()

    def get(self, kind: str, number: int) -> bytes:
        """The PNG "near" a point, the JPEG of its "whole" picture, or that of a group's "example".

        Raises:
            InputError: If the picture cannot be read.
        """
        with self._ready:
            self._ready.wait_for(lambda: self._done or (kind, number) in self._spans)
            span = self._spans.get((kind, number), "there is no such picture")
            if isinstance(span, str):
                raise InputError(span)
            self._file.seek(span[0])
            return self._file.read(span[1])

    def close(self) -> None:
        with self._ready:
            self._done = True
            self._spans.clear()
            self._file.close()
            self._ready.notify_all()

    def _cut_all(self) -> None:
        points, answers = self._sample.points, self._sample.answers
        by_picture = defaultdict(list)
        for number in sorted(range(len(points)), key=lambda n: answers[n] is not None):
            by_picture[points[number].picture].append(number)
        try:
            for name, numbers in by_picture.items():
                try:
                    self._cut(name, numbers)
                except InputError as error:
                    keys = [(kind, number) for number in numbers for kind in ("near", "whole")]
                    with self._ready:
                        self._spans |= dict.fromkeys(keys, str(error))
                        self._ready.notify_all()
        except ValueError:
            if not self._file.closed:
                raise
        finally:
            with self._ready:
                self._done = True
                self._ready.notify_all()

    def _cut(self, name: str, numbers: list[int]) -> None:
        points = self._sample.points
        if name not in self._results:
            raise InputError(f"{self._sample.design.inputs[name]}: its results are gone")
        result, wholes = self._results[name], dict[int, tuple[int, int]]()
        if any(np.greater_equal(points[n][3:0:-1], result.shape).any() for n in numbers):
            raise InputError(f"{result.input}: its size has changed since the points were drawn")
        if result.tiles:
            return self._cut_from_tiles(result, numbers)
        shown = display(result.picture())
        for number in numbers:
            point = points[number]
            if point.z not in wholes:
                image = Image.fromarray(shown[point.z])
                image.thumbnail((_WHOLE, _WHOLE))
                wholes[point.z] = self._stored(image, "JPEG", quality=85)
            self._announce("whole", number, wholes[point.z])
            self._announce(
                "near", number, self._stored(_near(shown, point), "PNG", compress_level=1)
            )
            if number == numbers[0]:
                self._cut_examples(result, shown)

    def _cut_from_tiles(self, result: Result, numbers: list[int]) -> None:
        """Only the window round each point is read."""
        image = Image.fromarray(display(read_picture(result.folder / result.files["thumbnail"]))[0])
        image.thumbnail((_WHOLE, _WHOLE))
        whole = self._stored(image, "JPEG", quality=85)
        for number in numbers:
            point = self._sample.points[number]
            part = result.within(Window(point.y, point.x, 1, 1).grown(REACH, result.shape[1:]))
            shown = display(part.picture())
            self._announce("whole", number, whole)
            self._announce(
                "near", number, self._stored(Image.fromarray(shown[0]), "PNG", compress_level=1)
            )
            self._cut_examples(part, shown)

    def _cut_examples(self, result: Result, shown: np.ndarray) -> None:
        """Of each group that has no name to go by, from the first picture that holds some."""
        wanted = {one.id for one in self._sample.design.groups if not one.name}
        wanted &= {one.id for one in result.groups if ("example", one.id) not in self._spans}
        groups = result.map("groups") if wanted else np.zeros((1, 1, 1))
        for number in wanted:
            counts = np.count_nonzero(groups == number, axis=(1, 2))
            if counts.any():
                image = examples(shown[counts.argmax()], groups[counts.argmax()], [number])
                self._announce("example", number, self._stored(image, "JPEG", quality=85))

    def _stored(self, image: Image.Image, kind: str, **options: int) -> tuple[int, int]:
        image.save(content := io.BytesIO(), kind, **options)
        with self._ready:
            return self._file.seek(0, io.SEEK_END), self._file.write(content.getvalue())

    def _announce(self, kind: str, number: int, span: tuple[int, int]) -> None:
        with self._ready:
            self._spans[kind, number] = span
            self._ready.notify_all()


def _near(shown: np.ndarray, point: Point) -> Image.Image:
    """What there is of the picture within reach of the point."""
    top, left = max(point.y - REACH, 0), max(point.x - REACH, 0)
    return Image.fromarray(shown[point.z, top : point.y + REACH + 1, left : point.x + REACH + 1])
