"""The work for one image, as plain data that any executor can run anywhere."""

import hashlib
import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from dpseg import __version__
from dpseg.errors import InputError
from dpseg.report.folder import FORMAT, SUMMARY, Record, ResultFolder, place_of
from dpseg.settings import Settings

if TYPE_CHECKING:
    from dpseg.classes.sample import Sample
    from dpseg.image import Picture


@dataclass(frozen=True)
class Recipe:
    """What all the images of a run have in common."""

    settings: Settings
    max_pixels: int
    mask: Path | None = None
    model: Path | None = None
    export: bool = False
    force: bool = False
    threads: int = 1
    base: Path = Path()  # Where relative paths start; other machines need it spelled out.

    def record(self) -> Record:
        settings = self.settings.record()
        if self.model:  # Nothing is fitted.
            settings = {name: settings[name] for name in ("regions", "detail")}
        paths = {"mask": self.mask and str(self.mask), "model": self.model and str(self.model)}
        return settings | paths | {"export": self.export}


@dataclass(frozen=True)
class Job:
    source: Path
    folder: Path
    recipe: Recipe

    def run(self, progress: Callable[[int], None] | None = None) -> Record:
        """Segment the image and publish its results, unless they are there already."""
        began, recipe = time.perf_counter(), self.recipe
        source, folder = recipe.base / self.source, ResultFolder(recipe.base / self.folder)
        fingerprint = self._fingerprint()
        done = None if recipe.force or not folder.belongs_to(source) else folder.summary()
        if done and done.get("fingerprint") == fingerprint:
            outputs = located(done["outputs"], self.folder)
            return done | {"input": str(self.source), "status": "skipped", "outputs": outputs}

        from dpseg import pipeline
        from dpseg.classes import storage
        from dpseg.report import segmentation

        seconds: dict[str, float] = {}
        with pipeline.timed(seconds, "reading"):
            picture = self._read()
        model = storage.load(recipe.base / recipe.model) if recipe.model else None
        with folder.staging() as staged:  # Before the work, so that an unwritable -o fails at once.
            result = pipeline.run(picture, recipe.settings, model, recipe.threads, progress)
            del picture
            seconds |= result.seconds
            with pipeline.timed(seconds, "writing"):
                found = segmentation.write(
                    result, staged, self.source.name, recipe.export, recipe.threads
                )
            seconds["total"] = round(time.perf_counter() - began, 3)
            record = succeeded(self.source, self.folder, found, recipe.record(), seconds)
            return folder.publish(staged, source, record | {"fingerprint": fingerprint})

    def pool(self, count: int | Literal["all"]) -> "Sample":
        """This image's part of the pixels from which a shared palette's sample is drawn."""
        from dpseg.classes.sample import draw_pool

        settings = self.recipe.settings
        return draw_pool(
            self._read(), settings.space, None if count == "all" else count, settings.mixture.seed
        )

    def _read(self) -> "Picture":
        from dpseg.image import read_picture

        recipe = self.recipe
        return read_picture(
            recipe.base / self.source,
            mask=recipe.mask and recipe.base / recipe.mask,
            max_pixels=recipe.max_pixels,
            threads=recipe.threads,
        )

    def _fingerprint(self) -> str:
        """A digest of everything that the results depend on, files by their content."""
        recipe = self.recipe
        files = {"source": self.source, "mask": recipe.mask, "model": recipe.model}
        digests = {name: path and _digest(recipe.base / path) for name, path in files.items()}
        everything = recipe.record() | digests | {"dpseg": __version__}
        return hashlib.sha256(json.dumps(everything, sort_keys=True).encode()).hexdigest()


def _digest(path: Path) -> str | None:
    if not path.is_file():
        return None  # The reader will say what is wrong with it.
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def located(outputs: dict[str, str], folder: Path) -> dict[str, str]:
    """The outputs as paths that open from the working directory."""
    return {key: str(folder / Path(name).name) for key, name in outputs.items()}


def succeeded(
    source: Path, folder: Path, found: Record, settings: Record, seconds: dict[str, float]
) -> Record:
    outputs = located(found["outputs"] | {"summary": SUMMARY}, folder)
    rest = {"settings": settings, "seconds": seconds, "outputs": outputs}
    return {"input": str(source), "status": "ok"} | found | rest


def failed(source: Path, error: BaseException | str) -> Record:
    return {
        "format": FORMAT,
        "input": str(source),
        "status": "failed",
        "error": explain(source, error),
    }


def explain(source: Path, error: BaseException | str) -> str:
    """One line that names the source and the cause."""
    if isinstance(error, InputError | str):
        cause = str(error)
    elif isinstance(error, OSError) and error.strerror:
        place = place_of(error)
        reading = place.endswith(str(source))
        cause = (
            error.strerror if reading else f"cannot write {place or 'results'}: {error.strerror}"
        )
    elif isinstance(error, MemoryError):
        cause = "not enough memory"
    else:
        cause = f"{type(error).__name__}: {error}"
    cause = " ".join(cause.splitlines())
    return cause if f"{source}:" in cause else f"{source}: {cause}"
