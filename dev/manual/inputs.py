"""Draw the inputs of the worked tasks in docs/tasks.md: python dev/manual/inputs.py FOLDER"""

import argparse
from pathlib import Path

import numpy as np
import rasterio
import tifffile
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter, label
from skimage.draw import ellipse

# Reflectance times 10,000 in six bands, of water, forest, crops and bare soil
BANDS = ("blue", "green", "red", "near infrared", "shortwave 1", "shortwave 2")
COVERS = np.array(
    [
        [550, 600, 400, 200, 100, 80],
        [250, 480, 280, 2900, 1300, 550],
        [450, 950, 650, 4400, 2100, 1000],
        [1150, 1500, 1900, 2500, 3400, 2900],
    ]
)


def logo() -> Image.Image:
    """Two inks on white paper, drawn large and shrunk so that the edges are smooth."""
    sheet = Image.new("RGB", (1920, 1080), "white")
    pen = ImageDraw.Draw(sheet)
    pen.circle((470, 540), 330, "#14467d")
    pen.regular_polygon((470, 540, 210), 3, 270, "#f29d1c")
    pen.text((870, 540), "Delta", "#14467d", ImageFont.load_default(380), anchor="lm")
    pen.rectangle((900, 740, 1760, 790), "#f29d1c")
    return sheet.resize((480, 270), Image.Resampling.LANCZOS)


def smooth_noise(rng: np.random.Generator, shape: tuple[int, int], size: float) -> np.ndarray:
    field = gaussian_filter(rng.normal(size=shape), size)
    return (field - field.mean()) / field.std()


def micrograph(rng: np.random.Generator, bright_share: float) -> np.ndarray:
    """An alloy under a noisy detector: a matrix, a bright phase, and 8% of dark pores."""
    shape = (240, 320)
    grains, pores = smooth_noise(rng, shape, 8), smooth_noise(rng, shape, 5)
    porous = pores > np.quantile(pores, 0.92)
    bright = grains > np.quantile(grains[~porous], 1 - bright_share / 0.92)
    counts = gaussian_filter(np.select([porous, bright], [600.0, 2600.0], 1600.0), 0.6)
    return (counts + rng.normal(0, 170, shape)).clip(0).astype(np.uint16)


def nuclei(rng: np.random.Generator, count: int, radius: float) -> np.ndarray:
    """A fluorescence picture of oval nuclei, some of which touch."""
    light, centres = np.zeros((384, 512)), np.empty((0, 2))
    while len(centres) < count:
        centre = rng.uniform(25, np.subtract(light.shape, 25))
        if (np.hypot(*(centres - centre).T) > 2.1 * radius).all():
            centres = np.vstack([centres, centre])
            size = radius * rng.uniform(0.85, 1.15)
            inside = ellipse(*centre, 1.15 * size, size / 1.15, rotation=rng.uniform(0, np.pi))
            light[inside] = rng.uniform(1500, 2100)
    light *= 1 + 0.06 * smooth_noise(rng, light.shape, 2)
    return rng.poisson(200 + gaussian_filter(light, 0.8)).astype(np.uint16)


def cells(rng: np.random.Generator, share: float) -> np.ndarray:
    """(3, rows, columns): nuclei, a marker in the cytoplasm of this `share` of them, and foci."""
    y, x = np.indices((384, 512))
    light = np.zeros((3, *y.shape))
    marked = rng.permutation(48) < 48 * share
    for place, positive in zip(np.ndindex(6, 8), marked, strict=True):
        top, left = 64 * np.array(place) + rng.uniform(26, 38, 2)
        distance = np.hypot(y - top, x - left) / rng.uniform(11, 14)
        light[0] += 1800 * (distance < 1)
        light[1] += (900 if positive else 90) * rng.uniform(0.8, 1.2) * (abs(distance - 1.3) < 0.5)
        for turn in np.exp(1j * (rng.uniform(0, 7) + 2.1 * np.arange(rng.integers(4)))):
            light[2] += 1500 * np.exp(-(abs(x - left + 1j * (y - top) - 6 * turn) ** 2) / 3)
    return rng.poisson(150 + gaussian_filter(light, (0, 0.8, 0.8))).astype(np.uint16)


def section(rng: np.random.Generator) -> np.ndarray:
    """Blue nuclei in pale tissue, of which about three in ten are brown."""
    inside = gaussian_filter(1.0 * (nuclei(rng, 110, 9) > 900), 0.7)
    pieces, count = label(inside > 0.1)
    brown = (rng.random(count + 1) < 0.3)[pieces] * inside
    blue = 0.5 * inside - 0.25 * brown + 0.08 + 0.02 * smooth_noise(rng, inside.shape, 3)
    density = blue[..., None] * (0.65, 0.70, 0.29) + 0.6 * brown[..., None] * (0.27, 0.57, 0.78)
    return (255 * 10**-density + rng.normal(0, 3, density.shape)).clip(0, 255).astype(np.uint8)


def scene(rng: np.random.Generator) -> np.ndarray:
    """A river through forest and square fields, as (bands, rows, columns)."""
    shape = (270, 360)
    y, x = np.indices(shape)
    plots = rng.choice([2, 3], (20, 20), p=[0.6, 0.4])[(y + x // 8) // 30, (x - y // 8 + 40) // 40]
    cover = np.where(smooth_noise(rng, shape, 25) > 0.2, 1, plots)
    cover[np.abs(y - 140 - 55 * np.sin(x / 50)) < 9] = 0
    light = 1 + 0.04 * smooth_noise(rng, shape, 2)
    values = gaussian_filter(COVERS[cover] * light[..., None], (0.6, 0.6, 0))
    return (values + rng.normal(0, 35, values.shape)).clip(1).astype(np.uint16).transpose(2, 0, 1)


def ring_and_blobs(rng: np.random.Generator) -> np.ndarray:
    angles = rng.uniform(0, 2 * np.pi, 700)
    ring = np.column_stack([np.cos(angles), np.sin(angles)]) * rng.normal(5, 0.25, (700, 1))
    return np.vstack([ring, rng.normal(0, 0.7, (250, 2)), rng.normal((10, 2), 0.8, (250, 2))])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder, rng = parser.parse_args().folder, np.random.default_rng(0)
    (folder / "alloy").mkdir(parents=True, exist_ok=True)
    logo().save(folder / "logo.jpg", quality=75)
    for percent, gain, offset in ((15, 1.2, 0), (30, 0.55, 150), (45, 0.85, 60)):
        about = {"imagej": True, "resolution": (4, 4), "metadata": {"unit": "um"}}
        counts = (gain * micrograph(rng, percent / 100) + offset).astype(np.uint16)
        tifffile.imwrite(folder / f"alloy/bright-{percent}.tif", counts, **about)
    bands = scene(rng)
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 400_000, 0, -10, 5_300_000)}
    with rasterio.open(
        folder / "scene.tif", "w", "GTiff", *bands.shape[::-1], dtype="uint16", **place
    ) as file:
        file.write(bands)
        file.descriptions = BANDS
    np.savetxt(folder / "points.csv", ring_and_blobs(rng), "%.3f", ",", header="x,y", comments="")
    (folder / "nuclei").mkdir(exist_ok=True)
    rng = np.random.default_rng(1)
    for name, count, radius in (("control", 90, 10), ("treated", 50, 14)):
        tifffile.imwrite(folder / f"nuclei/{name}.tif", nuclei(rng, count, radius))
    (folder / "cells").mkdir(exist_ok=True)
    channels = {"axes": "CYX", "Channel": {"Name": ["DAPI", "marker", "foci"]}}
    for name, share in (("control", 0.25), ("treated", 0.75)):
        tifffile.imwrite(folder / f"cells/{name}.ome.tif", cells(rng, share), metadata=channels)
    Image.fromarray(section(rng)).save(folder / "section.png")


if __name__ == "__main__":
    main()
