"""Read a picture and its marks, as the settings ask or as a saved model needs them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dpseg.errors import InputError, SettingError
from dpseg.image import Picture, read_picture
from dpseg.image.levels import Scale
from dpseg.image.picture import Bands
from dpseg.image.read import name_of
from dpseg.pipeline.model import Model
from dpseg.settings import BandChoice, Settings

if TYPE_CHECKING:
    from dpseg.groups.marks import Marks


@dataclass(frozen=True, eq=False)
class Reader:
    """One input, with its own mask and marks. Each is what `read_picture` takes as a source."""

    source: Any
    settings: Settings
    max_pixels: int
    threads: int = 1
    mask: Any = None
    marks: Any = None

    @property
    def name(self) -> str:
        return name_of(self.source) or "array"

    def picture(self, scale: Scale | None = None, like: Bands | None = None) -> Picture:
        """For a new fit. It may share a `scale`, or the order of its bands, with other pictures."""
        return self._read(bands=self.settings.bands, scale=scale, like=like)

    def picture_for(self, model: Model | None) -> Picture:
        """With the model's bands, on its scale and at its exposure."""
        if model is None:
            return self.picture()
        check_bands(model, self.settings.bands)
        pixel = model.extractor.pixel
        picture = self._read(scale=pixel.scale, like=pixel.bands, rescale=model.rescale)
        if picture.bands and not pixel.bands:
            raise InputError(
                f"{self.name}: it has {picture.bands.total} bands, but the model is for colours; "
                "give another --model, or none"
            )
        reference = model.exposure
        if reference is None and self.settings.match_exposure:
            from dpseg.features.exposure import Reference

            reference = Reference.of_mixture(model.classes.mixture, model.extractor)
        return reference.matched(picture) if reference else picture

    def marks_on(self, picture: Picture, *, empty_ok: bool) -> "Marks | None":
        if self.marks is None:
            return None
        from dpseg.groups.marks import read_marks

        return read_marks(self.marks, picture, empty_ok=empty_ok, field=self.settings.marks_field)

    def _read(self, **asked: Any) -> Picture:
        settings = self.settings
        asked |= {"stack": settings.stack, "join": settings.join, "pixel_size": settings.pixel_size}
        asked |= {"max_pixels": self.max_pixels, "threads": self.threads}
        return read_picture(self.source, mask=self.mask, **asked)


def check_bands(model: Model, choice: BandChoice | None) -> None:
    """A model brings its own bands, so `--bands` may only agree with it."""
    bands = model.extractor.pixel.bands
    if choice is None or (bands and (bands.every if choice == "all" else choice == bands.numbers)):
        return
    fitted = "colours"
    if bands:
        fitted = (
            f"all of {bands.total} bands"
            if bands.every
            else f"bands {','.join(map(str, bands.numbers))}"
        )
    raise SettingError(
        f"--model was fitted to {fitted}; leave out --bands, or fit anew without --model"
    )
