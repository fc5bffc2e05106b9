"""Remake the pictures in the README and the docs, from the samples, the tasks and the figures."""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

import dpseg
from dev.manual.examples import ROOT, run_page
from dev.measure import SAMPLE
from dpseg.report.charts import k_posterior
from dpseg.report.lettering import font
from dpseg.report.overview import thumbnails


def captioned(caption: str, picture: np.ndarray) -> np.ndarray:
    sheet = Image.fromarray(np.pad(picture, ((26, 4), (4, 4), (0, 0)), constant_values=255))
    pen = ImageDraw.Draw(sheet)
    pen.text((sheet.width // 2, 5), caption, "black", font(15), anchor="ma")
    pen.rectangle((3, 25, sheet.width - 4, sheet.height - 4), outline="#ccc")
    return np.asarray(sheet)


def views(result: dpseg.Segmentation, height: int) -> list[np.ndarray]:
    """The input, its classes, its groups and its outlines, at one height."""
    shape = result.labels.shape
    panels = thumbnails(result, round(height * max(shape) / shape[0]))
    del panels["groups' borders"]
    return [captioned(*panel) for panel in list(panels.items())[::2]]


def opened(path: Path, width: int) -> np.ndarray:
    """On white, at this width."""
    image = Image.open(path).convert("RGBA")
    image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB")
    return np.asarray(
        image.resize((width, round(image.height * width / image.width)), Image.Resampling.LANCZOS)
    )


def tasks(folder: Path) -> dict[str, np.ndarray]:
    run_page(ROOT / "docs/tasks.md", folder)

    def panel(caption: str, path: str, width: int = 320) -> np.ndarray:
        return captioned(caption, opened(folder / path, width))

    def found(name: str, key: str) -> list[dict]:
        return json.loads((folder / name / "summary.json").read_text())[key]

    logo, cup, scene = (f"dpseg-out/{name}" for name in ("logo", "coffee", "scene"))
    phases = []
    for percent in (15, 30, 45):
        name, source = f"phases/bright-{percent}", f"alloy/bright-{percent}.tif"
        counts = np.asarray(Image.open(folder / "drawn" / source))
        shown = np.dstack([(counts / 16).clip(0, 255).astype(np.uint8)] * 3)  # On one scale
        shares = ", ".join(f"{one['share']:.1%}" for one in found(name, "groups"))
        phases.append(np.vstack([captioned(source, shown), panel(shares, f"{name}/grouped.png")]))
    covers = thumbnails(
        dpseg.segment(folder / "drawn/scene.tif", model=folder / scene / "model.json"), 472
    )
    maps = [captioned(caption, covers[caption]) for caption in ("input", "groups in false colours")]
    return {
        "task-logo.png": np.hstack(
            [
                panel("logo.jpg", "drawn/logo.jpg"),
                panel(
                    f"{len(found(logo, 'classes'))} classes in false colours",
                    f"{logo}/assignments.png",
                ),
                panel(f"{len(found(logo, 'groups'))} groups", f"{logo}/grouped.png"),
            ]
        ),
        "task-cutout.jpg": np.hstack(
            [
                panel("coffee.png", "sample_images/coffee.png"),
                panel("grouped.png", f"{cup}/grouped.png"),
                panel("subject.png", f"{cup}/subject.png"),
            ]
        ),
        "task-nuclei.png": np.hstack(
            [
                panel("object-outlines.png", "counted/control/object-outlines.png", 480),
                panel("sizes.png", "sizes.png", 480),
            ]
        ),
        "task-cells.png": np.vstack(
            [
                panel("object-outlines.png", "measured/treated.ome/object-outlines.png", 632),
                opened(folder / "measured/object-positive.png", 640),
            ]
        ),
        "task-section.png": panel(
            "object-outlines.png", "stained/section/object-outlines.png", 480
        ),
        "task-phases.png": np.hstack(phases),
        "task-scene.png": np.vstack(
            [np.hstack(maps), opened(folder / scene / "bands.png", 960)[30:330]]
        ),
        "task-table.png": opened(folder / "dpseg-out/points/scatter.png", 960),
    }


def samples() -> dict[str, np.ndarray]:
    results = {path.stem: dpseg.segment(path) for path in sorted(SAMPLE.parent.glob("*.*g"))}
    columns = [views(results[name], 240) for name in ("astronaut", "rocket", "chelsea")]
    return {
        "coffee.jpg": np.hstack(views(results["coffee"], 200)),
        "coffee-k.png": k_posterior(results["coffee"].k, "coffee.png"),
        "gallery.jpg": np.hstack([np.vstack(column[1:]) for column in columns]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figures", type=Path, help="what `dpseg figures` wrote")
    parser.add_argument("out", type=Path)
    given = parser.parse_args()
    given.out.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        pictures = samples() | tasks(Path(folder))
    for path in given.figures.glob("*.png"):
        name = path.with_suffix(".jpg").name if path.stem == "figure-10" else path.name
        pictures[name] = np.asarray(Image.open(path))
    for name, picture in pictures.items():
        image = Image.fromarray(picture)
        if name.endswith(".png"):
            image.quantize(256, Image.Quantize.FASTOCTREE).save(given.out / name, optimize=True)
        else:
            image.save(given.out / name, quality=88, subsampling=0)


if __name__ == "__main__":
    main()
