"""One palette for a whole batch: the two files that stand beside the images' folders."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from dpseg.errors import InputError
from dpseg.report.folder import Record
from dpseg.report.tables import as_csv
from dpseg.settings import Settings

if TYPE_CHECKING:
    from dpseg.classes.sample import Sample

PALETTE, SHARES = "palette.json", "shares.csv"

_OPENINGS = {PALETTE: rb'\{"kind":"dpseg model"', SHARES: rb"input(,class_\d+)+\n"}
_LEAST_FROM_EACH = 256


def check_ours(out: Path) -> None:
    """Refuse to start if one of the two names is taken by a file that dpseg did not write."""
    for name, opening in _OPENINGS.items():
        path = out / name
        if path.exists() and not (path.is_file() and re.match(opening, path.read_bytes())):
            raise InputError(f"{path} is in the way; move it, or choose another -o")


def pool_size(settings: Settings, images: int) -> int | Literal["all"]:
    """Every image gives the same number of pixels, so that no large one rules the palette."""
    from dpseg.classes.sample import POOL_FACTOR

    if settings.pixels == "all":
        return "all"
    return max(settings.pixels * POOL_FACTOR // images, _LEAST_FROM_EACH)


def fit_palette(pools: "list[Sample]", settings: Settings, threads: int) -> str:
    """The text of `palette.json`."""
    from dpseg.classes import fitting, sample, storage
    from dpseg.mixture.posterior import fit

    pool = sample.pooled(pools, settings.space)
    fitted, step = sample.thinned(pool, settings.pixels, settings.mixture.seed)
    posterior = fit(fitted, settings.mixture, step=step, threads=threads)
    return storage.dumps(fitting.shared_model(posterior, fitted, settings.space))


def shares_csv(records: list[Record]) -> str:
    """A row for each image, and a column for each class."""
    header = ["input", *(f"class_{one['id']}" for one in records[0]["classes"])]
    return as_csv(header, ([r["input"], *(one["share"] for one in r["classes"])] for r in records))
