"""Score `--subject` on labelled photos and on drawn products.

    python -m dev.scores.subject FIELDS [default | deep | marks ...]

FIELDS holds SET/images/, SET/truth/ and SET/marks/, paired by stem. Truth 0 is unlabelled, and the
subject is 2. The drawn products are not those that the network was fitted to.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from scipy import ndimage

import dpseg
from dev.measure import header, row
from dev.scores.deep import overlap
from dev.simulation.products import product

POOR, GOOD = 0.7, 0.85  # Of the overlap


def cases(fields: Path, name: str) -> Iterator[tuple[Any, np.ndarray, Path | None]]:
    for path in sorted(fields.glob(f"{name}/images/*")):
        truth, marks = (fields / name / kind / f"{path.stem}.png" for kind in ("truth", "marks"))
        yield path, np.array(Image.open(truth)), marks
    for seed in range(40 * (name == "products")):
        image, cover = product(np.random.default_rng([2, seed]), 400)
        if cover.any():
            yield image, 1 + (cover > 0.5), None


def scored(source: Any, truth: np.ndarray, **options: Any) -> tuple[float, bool, int]:
    """The overlap, whether it was warned of, and its crumbs: pieces under 1% of the largest."""
    result = dpseg.segment(source, subject=True, iters=6, chains=1, **options)
    opaque = result.subject[..., 3] > 127
    sizes = np.bincount(ndimage.label(opaque, np.ones((3, 3)))[0][opaque], minlength=1)
    warned = any("--marks can say" in warning for warning in result.warnings)
    return overlap(opaque, truth), warned, np.sum(sizes[1:] < sizes.max() / 100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fields", type=Path)
    parser.add_argument("ways", nargs="*", default=["default", "deep", "marks"])
    given = parser.parse_args()
    for way in given.ways:
        header(way, "Overlap", "Warned, of the poor", "Of the good", "Crumbs")
        for name in ("objects", "cutouts", "products", "textures")[: 2 if way == "marks" else 4]:
            options = {"features": "deep"} if way == "deep" else {}
            found = [
                scored(source, truth, marks=marks if way == "marks" else None, **options)
                for source, truth, marks in cases(given.fields, name)
            ]
            overlaps, warned, crumbs = np.transpose(found)
            overlaps *= name != "textures"  # They have no subject.
            kinds = (
                f"{warned[k].sum():.0f} of {k.sum()}" for k in (overlaps < POOR, overlaps > GOOD)
            )
            row(f"{name} ({len(found)})", f"{overlaps.mean():.3f}", *kinds, int(crumbs.sum()))


if __name__ == "__main__":
    main()
