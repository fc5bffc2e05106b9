"""Drawn cells and particles whose measurements are known."""

import numpy as np
import tifffile
from scipy import ndimage

import dpseg

QUICK = {"iters": 20, "chains": 1, "regions": False}
RUN = "segment --iters 20 --chains 1 --no-regions --jobs 1 --json -o out"
Y, X = np.mgrid[:150, :200]


def ellipse(x, y, a, b=None, angle=0.0):
    u = (X - x) * np.cos(angle) + (Y - y) * np.sin(angle)
    v = (Y - y) * np.cos(angle) - (X - x) * np.sin(angle)
    return (u / a) ** 2 + (v / (b or a)) ** 2 <= 1


def photographed(light, noise=3, seed=0):
    blurred = ndimage.gaussian_filter(light.astype(float), 0.6)
    return (
        (blurred + np.random.default_rng(seed).normal(0, noise, light.shape))
        .clip(0, 255)
        .round()
        .astype(np.uint8)
    )


def counted(picture, objects="brightest", **options):
    return dpseg.segment(picture, objects=objects, **QUICK, **options)


def grid_of_discs(rows, columns, radius=9, pitch=44):
    """Ids in reading order, and each pixel's distance from the nearest centre."""
    y, x = np.mgrid[: rows * pitch, : columns * pitch]
    distance = np.hypot(y % pitch - pitch // 2, x % pitch - pitch // 2)
    return y // pitch * columns + x // pitch + 1, distance - radius


def cells(path, signal, spots=(), seed=0):
    """Four rows of nuclei in band 1. Band 2 has `signal` in each and half as much around it, and
    band 3 has so many `spots` in each nucleus, and one beside it."""
    owner, beyond = grid_of_discs(4, len(signal) // 4)
    own = np.append(0, signal)[owner]
    bands = np.array(
        [
            2000.0 * (beyond <= 0),
            own * np.select([beyond <= 0, beyond <= 9], [1, 0.5]),
            200.0 * (beyond <= 0),
        ]
    )
    y, x = np.indices(owner.shape)
    for number, count in enumerate(spots):
        centre = np.array(ndimage.center_of_mass((owner == number + 1) & (beyond <= 0)))
        for step in [(0, -13), (-4, -3), (4, -3), (0, 5)][: count + 1]:
            bands[2] += 600 * np.exp(
                -((y - centre[0] - step[0]) ** 2 + (x - centre[1] - step[1]) ** 2) / 3
            )
    counts = np.random.default_rng(seed).poisson(100 + bands).astype(np.uint16)
    about = {"axes": "CYX", "unit": "um", "Labels": ["DAPI", "GFP", "Cy5"]}
    tifffile.imwrite(path, counts, imagej=True, resolution=(2, 2), metadata=about)
    return owner, beyond


def in_reading_order(table):
    return table.assign(row=table["y"] // 44).sort_values(["row", "x"])
