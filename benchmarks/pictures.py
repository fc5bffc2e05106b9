"""Remake the pictures in the README and the docs, from the sample images and the figures."""

import argparse
from pathlib import Path

import numpy as np
from PIL import Image

import dpseg
from benchmarks.measure import SAMPLE
from dpseg.report.k_plot import k_posterior
from dpseg.report.overview import thumbnails


def views(result: dpseg.Segmentation, height: int) -> list[np.ndarray]:
    """The input, its classes and its outlines, at one height."""
    shape = result.labels.shape
    photo, classes, *_, outlines = thumbnails(
        result, round(height * max(shape) / shape[0])
    ).values()
    return [photo, classes, outlines]


def framed(picture: np.ndarray) -> np.ndarray:
    return np.pad(picture, ((3, 3), (3, 3), (0, 0)), constant_values=255)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figures", type=Path, help="what `dpseg figures` wrote")
    parser.add_argument("out", type=Path)
    given = parser.parse_args()
    given.out.mkdir(exist_ok=True)

    def save(name: str, picture: np.ndarray) -> None:
        image = Image.fromarray(picture)
        if name.endswith(".png"):
            image.quantize(128, Image.Quantize.FASTOCTREE).save(given.out / name, optimize=True)
        else:
            image.save(given.out / name, quality=88, subsampling=0)

    results = {path.stem: dpseg.segment(path) for path in sorted(SAMPLE.parent.glob("*.*g"))}
    for name in ("coffee", "chelsea"):
        save(f"{name}.jpg", np.hstack([framed(view) for view in views(results[name], 240)]))
    save("coffee-k.png", k_posterior(results["coffee"].k, "coffee.png"))
    columns = [views(results[name], 240) for name in ("astronaut", "rocket", "chelsea")]
    save("gallery.jpg", np.hstack([np.vstack([framed(v) for v in c[1:]]) for c in columns]))
    for path in given.figures.glob("*.png"):
        name = path.with_suffix(".jpg").name if path.stem == "figure-10" else path.name
        save(name, np.asarray(Image.open(path)))


if __name__ == "__main__":
    main()
