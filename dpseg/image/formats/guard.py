"""Import decoders and run them quietly, and turn whatever they raise into one line."""

import importlib
import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from PIL import Image

from dpseg.errors import InputError, missing_extra, one_line

_LOGGERS = ("PIL", "tifffile", "imagecodecs", "rasterio", "nibabel.global", "pydicom")
_settings_lock = threading.RLock()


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
            raise InputError(f"the image is damaged or cut off ({one_line(error)})") from error
        finally:
            Image.MAX_IMAGE_PIXELS = pillow_limit
            for logger, level in levels.items():
                logger.setLevel(level)


def library(name: str, kind: str) -> Any:
    """The module that reads this kind of file. Raises InputError with how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise InputError(missing_extra("formats", f"reading {kind}")) from error
