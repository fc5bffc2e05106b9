"""`dpseg.segment`: the command's work for one picture, with nothing written."""

import os
from pathlib import Path
from typing import Any

from dpseg import pipeline
from dpseg.classes import storage
from dpseg.image import picture_from_array, read_picture
from dpseg.result import Segmentation
from dpseg.settings import MAX_MEGAPIXELS, Settings, pixel_limit, thread_count


def segment(
    image: Any,
    *,
    mask: Any = None,
    model: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    max_megapixels: float = MAX_MEGAPIXELS,
    **options: Any,
) -> Segmentation:
    """Find a picture's colour classes and its regions.

    Args:
        image: A path, a Pillow image, or an array of shape (H, W) or (H, W, 1 to 4 channels).
        mask: A path or an (H, W) array. Only pixels where it is not zero are used.
        model: A saved model to label with, in place of a new fit. Only the region options apply.
        threads: How many to use; by default one for each core. The result does not depend on it.
        max_megapixels: A larger file is refused.
        **options: The command's options, with underscores: `iters`, `burn_in`, `chains`, `init`,
            `init_k`, `seed`, `sampler`, `split_merge`, `alpha`, `alpha_prior`, `kappa0`, `process`,
            `discount`, `components`, `poisson_rate`, `covariance`, `base`, `space`, `pixels`,
            `paper`, `detail`, and `regions` (a number, or False to skip the stage). For fewer
            classes, lower `pixels`; for more, raise it.

    Raises:
        InputError: The image, the mask or the model cannot be used.
        SettingError: An option is out of range.
    """
    settings, threads = Settings.of(**options), thread_count(threads)
    limit, fitted_model = pixel_limit(max_megapixels), None
    if model is not None:
        fitted_model = storage.load(Path(model))
    if isinstance(image, str | os.PathLike):
        picture = read_picture(image, mask=mask, max_pixels=limit, threads=threads)
    else:
        picture = picture_from_array(image, mask=mask)
    return pipeline.run(picture, settings, fitted_model, threads)
