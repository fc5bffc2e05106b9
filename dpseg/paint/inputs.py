"""The pictures of a session, read when they are needed. Only the last few are kept."""

import io
import threading
from collections.abc import Callable, Container, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from PIL import Image

from dpseg.errors import InputError
from dpseg.groups.marks import searched
from dpseg.image import Picture, display
from dpseg.image.levels import Scale
from dpseg.image.picture import Bands
from dpseg.pipeline.reading import Reader
from dpseg.pipeline.shared import shared_scale
from dpseg.report.page.slices import LONGEST_SIDE, shrunk
from dpseg.settings import Settings

if TYPE_CHECKING:
    from dpseg.features.exposure import Reference

T = TypeVar("T")

SHOWN_PIXELS = 16_000_000  # A larger picture is reduced for the browser; strokes are not.
_LOSSLESS_PIXELS = 1_500_000  # Up to here the browser gets a PNG, and above a JPEG.


@dataclass(frozen=True)
class Input:
    """A picture to paint on.

    Attributes:
        folder: Where its results go.
        parts: The files to read, if `source` only stands for them.
        marks: A file of marks to start from.
    """

    source: Path
    folder: Path
    parts: tuple[Path, ...] = ()
    mask: Path | None = None
    marks: Path | None = None


class Pictures:
    """Any thread may call these methods. They raise InputError for what cannot be read."""

    def __init__(
        self, inputs: Sequence[Input], settings: Settings, max_pixels: int, threads: int
    ) -> None:
        self._inputs, self.settings = sorted(inputs, key=lambda one: one.source), settings
        self._limits = max_pixels, threads
        self._read = lru_cache(2)(self._read_anew)
        self._display = lru_cache(1)(display)
        self._bands = lru_cache(1)(lambda: self.read(self.first(self._inputs)).bands)
        self._scale = lru_cache(1)(self._common_scale)
        self._exposure = lru_cache(1)(self._common_exposure)
        self._lock = threading.Lock()  # Else the page's first requests would each read the file.

    def read(self, one: Input) -> Picture:
        """As the picture is when it is read alone."""
        with self._lock:
            return self._read(one, None)

    def first(self, inputs: Sequence[Input]) -> Input:
        """The first of these that can be read. If none can, the error is the first one's."""
        for one in inputs:
            with suppress(InputError):
                self.read(one)
                return one
        self.read(inputs[0])
        return inputs[0]

    def searched(self, painted: Container[Input]) -> Sequence[Input]:
        """The other inputs in which `--shared-palette --discover` looks for new kinds."""
        return searched([one for one in self._inputs if one not in painted])

    def read_as_one_of_many(self, one: Input) -> Picture:
        """As `--shared-palette` reads it: with the others' scale, order of bands and exposure."""
        if len(self._inputs) == 1:
            return self.read(one)
        picture = self._on_common_scale(one)
        if picture.bands and (first := self._bands()) and first.names != picture.bands.names:
            picture = self._read_anew(one, None, first)
        return self._exposure().matched(picture) if self.settings.match_exposure else picture

    def encoded(self, one: Input, index: int) -> tuple[str, bytes]:
        """The type and the content of an image file that shows one slice."""
        picture = self.read(one)
        with self._lock:
            image = Image.fromarray(self._display(picture)[index])
        height, width = shrunk(image.height, image.width, SHOWN_PIXELS, LONGEST_SIDE)
        image, file = image.resize((width, height), Image.Resampling.BOX), io.BytesIO()
        if height * width <= _LOSSLESS_PIXELS:
            image.save(file, "PNG", compress_level=0)
            return "image/png", file.getvalue()
        image.save(file, "JPEG", quality=93, subsampling=0)
        return "image/jpeg", file.getvalue()

    def _read_anew(self, one: Input, scale: Scale | None, like: Bands | None = None) -> Picture:
        try:
            source = list(one.parts) or one.source
            return Reader(source, self.settings, *self._limits, one.mask).picture(scale, like)
        except OSError as error:
            raise InputError(f"{one.source}: {error.strerror or error}") from None

    def _on_common_scale(self, one: Input) -> Picture:
        picture = self.read(one)
        if picture.extent is None or self._scale() == picture.scale:
            return picture
        return self._read_anew(one, self._scale())

    def _common_scale(self) -> Scale | None:
        return shared_scale(self._of_each(lambda one: self._read_anew(one, None).extent))

    def _common_exposure(self) -> "Reference":
        from dpseg.features.exposure import Levels, Reference

        return Reference.fit(self._of_each(lambda one: Levels.of(self._on_common_scale(one))))

    def _of_each(self, measure: Callable[[Input], T]) -> list[T]:
        """For each input that can be read, in order of path."""
        found = []
        for one in self._inputs:
            with suppress(InputError):
                found.append(measure(one))
        return found
