"""What is measured on the pixels: sums over each cell, and contrasts along each border."""

import numpy as np

from dpseg.jit import kernel
from dpseg.regions.arrays import blur, sum_by
from dpseg.regions.graph import Graph
from dpseg.regions.scale import pixel_scale

BLURS = (0.7, 1.8, 4.0, 9.0)  # In working pixels. Contrast is taken 1.3 blurs to each side.


def survey(lab: np.ndarray, roots: np.ndarray, cells: np.ndarray) -> Graph:
    """The graph of the cells. `roots` holds the square roots of the class probabilities."""
    texture = _texture(lab)
    pairs, length, contrast = _borders(cells, lab, roots, texture)
    height, width = cells.shape
    count = int(cells.max()) + 1
    cell = np.where(cells < 0, count, cells).ravel().astype(np.int64)

    def total(image: np.ndarray) -> np.ndarray:
        return sum_by(cell, image.reshape(cells.size, -1), count + 1)[:count]

    def histogram(bins: np.ndarray, size: int) -> np.ndarray:
        counts = np.bincount(cell * size + bins.ravel(), minlength=(count + 1) * size)
        return counts.reshape(-1, size)[:count]

    place = np.empty((height, width, 2), np.float32)
    place[..., 0] = (np.arange(height)[:, None] + 0.5) / height - 0.5
    place[..., 1] = (np.arange(width) + 0.5) / width - 0.5
    rim = np.concatenate([cells[0], cells[-1], cells[:, 0], cells[:, -1]])
    classes = total(roots * roots)
    sums = {
        "area": np.bincount(cell)[:count, None],
        "frame": np.bincount(rim[rim >= 0], minlength=count)[:, None],
        "place": total(place),
        "place²": total(place * place),
        "lab": total(lab),
        "lab²": total(lab * lab),
        "texture": total(texture),
        "classes": classes,
        "company": classes @ _company(roots, cells >= 0),
        "patterns": histogram(_patterns(lab), 24),
        "lightness": histogram(np.clip(lab[..., 0] * 0.16, 0, 15).astype(np.int64), 16),
        "hues": histogram(_hues(lab), 37),
    }
    return Graph.of(cells.size, sums, pairs, np.column_stack([length, contrast]))


def _differences(lightness: np.ndarray, step: int) -> np.ndarray:
    """(h, w, 4) central differences of lightness in four directions."""
    height, width = lightness.shape
    padded = np.pad(lightness, step, mode="edge")

    def shifted(dy: int, dx: int) -> np.ndarray:
        return padded[step + dy : step + dy + height, step + dx : step + dx + width]

    directions = [(0, step), (step, step), (step, 0), (step, -step)]
    return np.stack([shifted(dy, dx) - shifted(-dy, -dx) for dy, dx in directions], axis=-1)


def _texture(lab: np.ndarray) -> np.ndarray:
    """(h, w, 6) log energy of lightness in four directions, and of fine and coarse spots."""
    lightness = lab[..., :1]
    fine, coarse = blur(lightness, 0.8), blur(lightness, 2.0)
    responses = [
        _differences((lightness - coarse)[..., 0], 1),
        3 * (lightness - fine),
        fine - coarse,
    ]
    return np.log1p(np.abs(np.concatenate(responses, axis=-1)))


def _patterns(lab: np.ndarray) -> np.ndarray:
    """Each pixel's gradient as one of 24 bins: four directions by six strengths."""
    slopes = _differences(lab[..., 0], 1)
    dx, dy = slopes[..., 0], slopes[..., 2]
    direction = np.rint(np.arctan2(dy, dx) * np.float32(4 / np.pi)).astype(np.int64) & 3
    strength = np.minimum(0.75 * np.log1p(dx * dx + dy * dy), 5).astype(np.int64)
    return 4 * strength + direction


def _hues(lab: np.ndarray) -> np.ndarray:
    """Each pixel's a and b as one of 37 bins: grey, or twelve hues by three strengths."""
    a, b = lab[..., 1], lab[..., 2]
    hue = np.rint(np.arctan2(b, a) * np.float32(6 / np.pi)).astype(np.int64) % 12
    strength = np.minimum(0.6 * np.log1p((a * a + b * b) / 3), 3).astype(np.int64)
    return np.where(strength > 0, 12 * strength + hue - 11, 0)


def _company(roots: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """(K, K) for each class, the classes found a few pixels from it.

    A zebra's black and white keep the same company, though they are far apart in colour.
    """
    stride = max(round(4 * pixel_scale(*valid.shape)), 1)
    grid = roots[::stride, ::stride] ** 2 * valid[::stride, ::stride, None]
    classes = roots.shape[2]
    counts = 1e-3 * np.eye(classes)
    for here, there in ((grid[1:], grid[:-1]), (grid[:, 1:], grid[:, :-1])):
        together = here.reshape(-1, classes).T @ there.reshape(-1, classes)
        counts += together + together.T
    return counts / counts.sum(axis=1, keepdims=True)


def _borders(
    cells: np.ndarray, lab: np.ndarray, roots: np.ndarray, texture: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pairs of cells that touch, their borders' lengths, and log contrasts summed along them."""
    count = int(cells.max()) + 1
    sides = []  # A row for each pixel side on a border: its two cells, midpoint and direction.
    for dy, dx in ((1, 0), (0, 1)):
        a, b = cells[: len(cells) - dy, : cells.shape[1] - dx], cells[dy:, dx:]
        y, x = np.nonzero((a != b) & (a >= 0) & (b >= 0))
        a, b = a[y, x].astype(np.int64), b[y, x].astype(np.int64)
        key = np.minimum(a, b) * count + np.maximum(a, b)
        sides.append(
            (key, np.column_stack([y + dy / 2, x + dx / 2]), np.outer(np.sign(b - a), (dy, dx)))
        )
    key, midpoint, facing = (np.concatenate(column) for column in zip(*sides, strict=True))
    keys, border, length = np.unique(key, return_inverse=True, return_counts=True)
    # A pixel's side faces along an axis; its border as a whole faces the true way.
    normal = sum_by(border, facing, len(keys))[border] + 0.1 * facing
    normal /= np.hypot(*normal.T)[:, None]

    scale = pixel_scale(*cells.shape)
    image = np.concatenate([lab, texture, roots], axis=-1)
    ends = np.array([1, 3, 3 + texture.shape[2], image.shape[2]])
    contrasts, blurred, spacing = [], 0.0, 1
    for sigma in (max(scale, 0.3) * width for width in BLURS):
        if blurred >= 1.5 * spacing:  # Smooth enough to drop every other pixel.
            image, spacing = image[::2, ::2], 2 * spacing
        image, blurred = blur(image, np.sqrt(sigma**2 - blurred**2) / spacing), sigma
        offset = max(1.3 * sigma, 0.75) * normal
        squares = np.empty((len(border), len(ends)), np.float32)
        _square_gaps(
            image, (midpoint + offset) / spacing, (midpoint - offset) / spacing, ends, squares
        )
        contrasts.append(0.5 * np.log(squares + np.array([0.5, 0.25, 0.01, 0.002], np.float32)))
    pairs = np.column_stack(np.divmod(keys, count))
    return pairs, length, sum_by(border, np.hstack(contrasts), len(keys))


@kernel
def _square_gaps(
    image: np.ndarray, here: np.ndarray, there: np.ndarray, ends: np.ndarray, out: np.ndarray
) -> None:
    """Squared distances between the pixels nearest to two points, in each group of channels."""
    bottom, right = image.shape[0] - 1, image.shape[1] - 1
    for i in range(len(here)):
        a = image[
            min(max(int(here[i, 0] + 0.5), 0), bottom), min(max(int(here[i, 1] + 0.5), 0), right)
        ]
        b = image[
            min(max(int(there[i, 0] + 0.5), 0), bottom), min(max(int(there[i, 1] + 0.5), 0), right)
        ]
        start = 0
        for group in range(len(ends)):
            total = np.float32(0)
            for channel in range(start, ends[group]):
                total += (a[channel] - b[channel]) * (a[channel] - b[channel])
            out[i, group] = total
            start = ends[group]
