"""Decoders. Pillow reads what it reads exactly; the others are imported when a file needs them."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from PIL import Image

from dpseg.errors import InputError
from dpseg.image.formats.heif import is_heif, read_heif
from dpseg.image.formats.pillow import from_pillow, open_image
from dpseg.image.formats.precise import READERS
from dpseg.image.formats.tiff import is_tiff, read_tiff
from dpseg.image.raster import FRAMES_NOTE, Limits, Raster

_LOGGERS = ("PIL", "tifffile", "imagecodecs")
_settings_lock = threading.RLock()


def decode(path: Path, limits: Limits) -> Raster:
    """Decode the primary frame of a file. Raises InputError with the cause."""
    if path.is_dir():
        raise InputError("is a folder, not an image")
    try:
        opened = path.open("rb")
    except OSError as error:
        raise InputError((error.strerror or "cannot be opened").lower()) from error
    with opened, guarded():
        file: BinaryIO = opened if opened.seekable() else BytesIO(opened.read())
        head = file.read(64)
        file.seek(0)
        if not head:
            raise InputError("the file is empty")
        if is_tiff(head):
            return read_tiff(file, limits)
        if is_heif(head):
            return read_heif(file, limits)
        image = open_image(file, limits)
        several = getattr(image, "is_animated", False)
        reader = READERS.get(image.format or "")
        raster = reader(image, file, limits) if reader else from_pillow(image)
        if several:
            raster.notes.append(FRAMES_NOTE)
        return raster


@contextmanager
def guarded() -> Iterator[None]:
    """Silence the decoders, lift Pillow's size limit for ours, and turn faults into InputError.

    These settings are the whole process's, so threads take turns and each puts them back.
    """
    with _settings_lock, warnings.catch_warnings(action="ignore"):
        levels = {logger: logger.level for logger in map(logging.getLogger, _LOGGERS)}
        pillow_limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
        try:
            for logger in levels:
                logger.setLevel(logging.CRITICAL)
            yield
        except (InputError, MemoryError, ImportError):
            raise
        except Exception as error:  # On damaged data, decoders raise errors of every type.
            detail = " ".join(str(error).split()) or type(error).__name__
            raise InputError(f"the image is damaged or cut off ({detail})") from error
        finally:
            Image.MAX_IMAGE_PIXELS = pillow_limit
            for logger, level in levels.items():
                logger.setLevel(level)
