"""Read a picture and its marks, as the settings ask or as a saved model needs them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dpseg.errors import InputError, SettingError
from dpseg.image import Picture, read_picture
from dpseg.image.excerpt import Excerpt
from dpseg.image.levels import Scale
from dpseg.image.picture import Bands
from dpseg.image.read import name_of
from dpseg.pipeline.model import Model
from dpseg.settings import BandChoice, Settings
from dpseg.settings.measuring import MEASURING

if TYPE_CHECKING:
    from dpseg.features.exposure import Reference
    from dpseg.groups.marks import Marks


@dataclass(frozen=True, eq=False)
class Reader:
    """One input, with its own mask and marks. Each is what `read_picture` takes as a source.

    Attributes:
        excerpt: The windows to read, if not the whole picture.
        exposure: The whole picture's gain and offset, if the model matches those.
    """

    source: Any
    settings: Settings
    max_pixels: int
    threads: int = 1
    mask: Any = None
    marks: Any = None
    excerpt: Excerpt | None = None
    exposure: tuple[float, float] | None = None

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
        reference = self.reference_of(model)
        return reference.matched(picture, self.exposure) if reference else picture

    def reference_of(self, model: Model) -> "Reference | None":
        """What the exposure is matched to, if it is."""
        if model.exposure or not self.settings.match_exposure:
            return model.exposure
        from dpseg.features.exposure import Reference

        return Reference.of_mixture(model.classes.mixture, model.extractor)

    def picture_and_marks(self, model: Model | None) -> tuple[Picture, "Marks | None"]:
        picture = self.picture_for(model)
        return picture, self.marks_on(picture, empty_ok=bool(model and model.traits.supervised))

    def marks_on(self, picture: Picture, *, empty_ok: bool) -> "Marks | None":
        if self.marks is None:
            return None
        from dpseg.groups.marks import read_marks

        return read_marks(self.marks, picture, empty_ok=empty_ok, field=self.settings.marks_field)

    def _read(self, **asked: Any) -> Picture:
        settings = self.settings
        asked |= {"stack": settings.stack, "join": settings.join, "pixel_size": settings.pixel_size}
        asked |= {"max_pixels": self.max_pixels, "threads": self.threads, "excerpt": self.excerpt}
        measured = settings.objects is not None
        picture = read_picture(self.source, mask=self.mask, measured=measured, **asked)
        if any(getattr(settings, name) for name in MEASURING):
            from dpseg.objects.measuring import check_measurable

            check_measurable(picture, settings)
        return picture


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
