"""Draw each picture's errors, and keep small copies of the worst for the page."""

import base64
import io
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from dpseg.accuracy.results import Result
from dpseg.image import Picture, display
from dpseg.report.folder import writing
from dpseg.report.png import write_png
from dpseg.report.tiffs import write_tiff

_SHOWN = 12  # Pictures on the page
_SIDE = 480  # Pixels along the longer side of each


class Example(NamedTuple):
    score: float
    input: str
    address: str  # A data URL of the picture beside its errors


class ErrorPictures:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.worst: list[Example] = []

    def add(
        self,
        result: Result,
        picture: Picture,
        errors: np.ndarray,
        compared: np.ndarray,
        colours: np.ndarray,
        score: float,
    ) -> str:
        """Write the picture in pale grey, or dark where nothing is compared. Returns its name.

        `errors` (slices, H, W) has numbers from 1 into `colours`, which are painted over it.
        """
        shown = display(picture)
        grey = shown[..., 1] // 2
        drawn = np.where(compared, grey + 127, grey // 2)[..., None].repeat(3, axis=3)
        drawn[errors > 0] = colours[errors[errors > 0] - 1]
        own = result.folder.resolve().name if result.name == "." else Path(result.name).as_posix()
        name = f"errors/{own}.{'tif' if picture.slices > 1 else 'png'}"
        with writing(self._folder / name) as path:
            path.parent.mkdir(parents=True, exist_ok=True)
            if picture.slices > 1:
                shape = *picture.spatial.stack_shape, *drawn.shape[1:]
                write_tiff(path, drawn.reshape(shape), picture.spatial)
            else:
                write_png(path, drawn[0])
        if len(self.worst) < _SHOWN or score < self.worst[-1].score:
            at = np.count_nonzero(errors, axis=(1, 2)).argmax()
            title = result.input + f", slice {at + 1}" * (picture.slices > 1)
            example = Example(score, title, _side_by_side(shown[at], drawn[at]))
            self.worst = sorted([*self.worst, example])[:_SHOWN]
        return name


def _side_by_side(*pictures: np.ndarray) -> str:
    images, file = list(map(Image.fromarray, pictures)), io.BytesIO()
    for image in images:
        image.thumbnail((_SIDE, _SIDE))
    Image.fromarray(np.hstack(list(map(np.asarray, images)))).save(
        file, "JPEG", quality=85, subsampling=0
    )
    return f"data:image/jpeg;base64,{base64.b64encode(file.getvalue()).decode()}"
