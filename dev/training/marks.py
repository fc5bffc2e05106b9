"""Fit the network that weighs what marks say, to simulated strokes.

    python -m dev.training.marks BSDS500 --leave-out FIELDS/cutouts/images

The strokes are drawn on BSDS500's train photographs and on simulated pictures. It needs the `deep`
extra, so that the network learns how far to trust tokens.
"""

import argparse
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage
from scipy.special import expit

from dev.scores import bsds
from dev.simulation import strokes
from dev.simulation.parts import Random
from dev.training.loop import Weights, descend
from dev.training.saliency import figure_of
from dpseg.features.sample import draw_sample
from dpseg.groups.marks import Prepared
from dpseg.groups.marks.pool import Pool
from dpseg.groups.marks.stacking import (
    INPUTS,
    READS,
    WEIGHTS,
    Inputs,
    forward,
    softmax,
    superpixel_means,
)
from dpseg.groups.marks.strokes import Marked
from dpseg.groups.marks.summary import marked_picture
from dpseg.image import Picture, read_picture
from dpseg.settings import Settings
from dpseg.weights import FOLDER, write_weights
from dpseg.weights.dense import Network

Labelled = tuple[np.ndarray, list[np.ndarray]]  # An image, and a truth for each task on it
Tokenise = Callable[[Picture], np.ndarray]

TASKS = 6  # Of each photograph
EXTRA, SIMULATED, WITH_TOKENS = 45, 236, 54
STEPS = 5000
STAGES, UNITS = 2, (64, 32)
PIXELS, BATCH = 256, 256  # Of each task, and of each step
DECAY, JITTER = 1e-4, 0.15


def photo_truth(rng: Random, rgb: np.ndarray, people: Sequence[np.ndarray]) -> np.ndarray:
    """Kinds that someone might mark in a photograph: figure (2) and ground (1), or a few things."""
    coarse = sorted(people, key=np.max)
    person = coarse[min(rng.geometric(0.5), len(coarse)) - 1]
    figure = np.mean([figure_of(p) for p in people], axis=0) > 0.45
    parts = ndimage.label(figure)[0]
    sizes = np.bincount(parts.ravel(), figure.ravel())
    figure = (sizes > sizes.max() / 4)[parts]
    has_figure = 0.03 < figure.mean() < 0.6
    if has_figure and rng.random() < 0.55:
        return 1 + figure.astype(np.uint8)
    segments = np.where(figure & has_figure, 0, person)
    shares = np.bincount(segments.ravel()) / segments.size
    sums = np.array([np.bincount(segments.ravel(), c.ravel()) for c in np.moveaxis(rgb, 2, 0)])
    colours = sums.T / (shares[:, None] * segments.size).clip(1)
    kinds, chosen, most = np.zeros(len(shares), np.uint8), [], rng.integers(2, 7)
    for segment in np.argsort(-shares)[: np.count_nonzero(shares)]:
        like = [k for k in chosen if k and np.linalg.norm(colours[k] - colours[segment]) < 22]
        if segment and like:  # The sky on both sides of a tower is one kind.
            kinds[segment] = kinds[like[0]]
        elif not segment or (shares[segment] > 0.03 and len(chosen) < most):
            chosen.append(segment)
            kinds[segment] = len(chosen)
    return kinds[segments]


def joined(rng: Random, things: np.ndarray) -> np.ndarray:
    """Each thing's kind. Now and then, two things that look different are one kind."""
    kinds = np.arange(256, dtype=np.uint8)
    if things.max() > 2 and rng.random() < 0.25:
        first, second = rng.choice(things.max(), 2, replace=False) + 1
        kinds[first] = second
    return kinds


@dataclass(eq=False)
class Task:
    """What some marks say of a picture, and a sample of its pixels with their true kinds."""

    inputs: Inputs
    pixels: np.ndarray  # (3, PIXELS), as `Plane.pixels`
    kinds: np.ndarray
    context: np.ndarray | None = None  # What the last stage was given

    def rows(self, last: Network | None) -> tuple[np.ndarray, np.ndarray]:
        """A row for each pixel and kind: the inputs, and the evidence less its superpixel's."""
        if last is None:
            chances = self.inputs.vote()
        else:
            chances = softmax(forward(last, self.inputs.fixed, self.context)[:, 0])
        context, evidence = self.inputs.context(chances)
        self.context = context
        at = self.pixels[0]
        x = np.concatenate([self.inputs.fixed[..., at], context[..., at]], axis=1, dtype="f2")
        own = np.take_along_axis(evidence, self.pixels[READS][None], axis=2)
        own -= superpixel_means(self.inputs.averages, evidence)[..., at]
        return tuple(np.moveaxis(a, 2, 0).reshape(-1, a.shape[1]) for a in (x, own))


def task(
    rng: Random, taught: Prepared, marks: np.ndarray, seen: Prepared, truth: np.ndarray
) -> Task | None:
    """Label `seen` by marks on `taught`. Some strokes may count as made on another picture."""
    if len(np.unique(marks)) < 3:
        return None
    sample = marked_picture(taught, marks[None])
    if rng.random() < 0.35:
        own = sample.strokes
        sample = replace(sample, strokes=replace(own, tokens=own.tokens[:, :0]))
    ids, plane, here = sorted(sample.ids), seen.plane(0), None
    if seen is taught and (chance := rng.random()) < 0.9:
        if chance < 0.12:
            pieces, count = ndimage.label(marks, np.ones((3, 3)))
            marks = marks * (rng.random(count + 1) < 0.4)[pieces]
        here = Marked.of(plane, marks)
    known = np.flatnonzero(np.isin(truth, ids))
    if len(ids) < 2 or not len(known):
        return None
    kinds = np.searchsorted(ids, truth.ravel()[known])
    # Overlap counts a small kind as much as a large one, so it is drawn more often than its share.
    reached = np.cumsum(np.bincount(kinds).clip(1)[kinds] ** -0.4)
    drawn = np.searchsorted(reached, rng.random(PIXELS) * reached[-1])
    inputs = Inputs.of(plane, Pool().joined(sample).stroke_mixtures, here)
    pixels = seen.previewed(0).reshape(3, -1)[:, known[drawn]]
    return Task(replace(inputs, fixed=inputs.fixed.astype("f2")), pixels, kinds[drawn])


def photo_pictures(rng: Random, paths: Sequence[Path], extra: int) -> Iterator[list[Labelled]]:
    """Each photograph; then pairs of windows on one, and one's figure pasted on another."""

    def opened(path: Path) -> tuple[np.ndarray, list[np.ndarray]]:
        rgb, people = np.asarray(Image.open(path).convert("RGB")), bsds.truth_of(path).segmentations
        return rgb, [photo_truth(rng, rgb, people) for _ in range(TASKS)]

    for path in paths:
        yield [opened(path)]
    for number in range(extra):
        rgb, truths = opened(paths[rng.integers(len(paths))])
        if number % 2:
            height, width = (np.array(rgb.shape[:2]) * rng.uniform(0.55, 0.75)).astype(int)
            corners = np.s_[:height, :width], np.s_[-height:, : -width - 1 : -1]
            yield [(rgb[corner], [truth[corner] for truth in truths[:2]]) for corner in corners]
        elif cut_outs := [truth for truth in truths if truth.min() == 1 and truth.max() == 2]:
            other = Image.open(paths[rng.integers(len(paths))]).convert("RGB")
            ground = np.asarray(other.resize(rgb.shape[1::-1]))
            cover = ndimage.gaussian_filter(cut_outs[0] - 1.0, 0.6)[..., None]
            pasted = (cover * rgb + (1 - cover) * ground).round().astype(np.uint8)
            yield [(pasted, cut_outs[:1] * (TASKS // 2))]


def simulated_pictures(count: int) -> Iterator[list[Labelled]]:
    """Every fifth is cut into two pictures."""
    for seed in range(count):
        image, things = strokes.simulate(seed)
        parts = [np.s_[:]] if seed % 5 else [np.s_[: len(image) // 2], np.s_[len(image) // 2 :]]
        yield [(image[part], [things[part]] * (4 // len(parts))) for part in parts]


def tasks_of(
    rng: Random, related: list[Labelled], tokens: Tokenise | None, is_photo: bool
) -> Iterator[Task | None]:
    """Marks on each picture label the one before it: itself, unless there are two."""
    seen = []
    for image, _ in related:
        picture = read_picture(image, bands="all" if image.shape[2:] > (3,) else None)
        seen.append(Prepared(picture, None if tokens is None else tokens(picture)))
    for number, (_, truths) in enumerate(related):
        for looks, other in zip(truths, related[number - 1][1], strict=True):
            kinds = np.arange(256, dtype=np.uint8) if is_photo else joined(rng, looks)
            if is_photo and looks.min() == 1 and looks.max() == 2 and rng.random() < 0.35:
                marks = strokes.draw_cut_out(rng, looks)
            else:
                marks = kinds[strokes.draw_marks(rng, looks)]
            yield task(rng, seen[number], marks, seen[number - 1], kinds[other])


def all_tasks(paths: Sequence[Path], tokens: Tokenise) -> list[Task]:
    """Tokens are dear, so only the photographs as they are and some simulations have them."""
    tasks = list[Task | None]()
    for number, related in enumerate(photo_pictures(np.random.default_rng(0), paths, EXTRA)):
        rng = np.random.default_rng([0, number])
        tasks += tasks_of(rng, related, tokens if number < len(paths) else None, is_photo=True)
    for number, related in enumerate(simulated_pictures(SIMULATED)):
        rng = np.random.default_rng([1, number])
        tasks += tasks_of(rng, related, tokens if number < WITH_TOKENS else None, is_photo=False)
    return [one for one in tasks if one is not None]


def fit_stage(tasks: Sequence[Task], last: Network | None, steps: int, seed: int = 0) -> Network:
    """Minimise the cross-entropy of the pixels' kinds."""
    rng = np.random.default_rng(seed)
    x, evidence = (
        np.concatenate(part) for part in zip(*(t.rows(last) for t in tasks), strict=True)
    )
    sizes = np.repeat([len(t.inputs.fixed) for t in tasks], PIXELS)
    starts, kinds = np.cumsum(sizes) - sizes, np.concatenate([t.kinds for t in tasks])
    some = x[:: len(x) // 100_000 | 1].astype(np.float32)
    lowest, highest = np.quantile(some, [0.001, 0.999], axis=0).astype(np.float32)
    centre, scale = some.mean(axis=0), 1 / some.std(axis=0).clip(1e-3)
    widths, weights = (len(INPUTS), *UNITS, 1 + len(READS)), {}
    layers = "first", "second", "output"
    for layer, before, after in zip(layers, widths, widths[1:], strict=False):
        weights[layer] = rng.normal(0, before**-0.5, (before, after)).astype(np.float32)
        weights[f"{layer}_bias"] = np.zeros(after, np.float32)
    weights["output_bias"][1:] = -1
    noise = JITTER * rng.standard_normal((BATCH * (sizes.max() + 8), len(INPUTS)), np.float32)

    def gradient(step: int) -> Weights:
        batch = rng.integers(len(sizes), size=BATCH)
        first, pixel = np.cumsum(sizes[batch]) - sizes[batch], np.arange(BATCH).repeat(sizes[batch])
        rows = (starts[batch] - first)[pixel] + np.arange(len(pixel))
        seen = [(x[rows].astype(np.float32).clip(lowest, highest) - centre) * scale]
        seen[0] += noise[rng.integers(8 * BATCH) :][: len(rows)]
        for layer in layers[:2]:
            seen.append(np.maximum(seen[-1] @ weights[layer] + weights[f"{layer}_bias"], 0))
        out, own = seen[-1] @ weights["output"] + weights["output_bias"], evidence[rows]
        scores = out[:, 0] + (np.logaddexp(0, out[:, 1:]) * own).sum(axis=1)
        error = np.exp(scores - np.maximum.reduceat(scores, first)[pixel])
        error /= np.add.reduceat(error, first)[pixel]
        error[first + kinds[batch]] -= 1
        back = np.column_stack([error, error[:, None] * own * expit(out[:, 1:])]) / BATCH
        slopes = {}
        for layer, before in zip(layers[::-1], seen[::-1], strict=True):
            slopes[layer] = before.T @ back + DECAY * weights[layer]
            slopes[f"{layer}_bias"] = back.sum(axis=0)
            if layer != "first":
                back = (back @ weights[layer].T) * (before > 0)
        return slopes

    descend(weights, gradient, steps, rate=0.005)
    weights["first"] *= scale[:, None]
    weights["first_bias"] -= centre @ weights["first"]
    matrices, biases = (tuple(weights[name + end] for name in layers) for end in ("", "_bias"))
    return Network(matrices, biases, lowest, highest)


def fit_stages(tasks: Sequence[Task], steps: int) -> Iterator[Network]:
    stage = None
    for number in range(STAGES):
        yield (stage := fit_stage(tasks, stage, steps, number))


def save(stages: Sequence[Network], folder: Path) -> None:
    each = [stage.arrays() for stage in stages]
    arrays = {key: np.array([one[key] for one in each]) for key in each[0]}
    source = "Simulated strokes on BSDS500 train and simulated pictures"
    write_weights(WEIGHTS, INPUTS, source, arrays, folder)


def tokens_of(picture: Picture) -> np.ndarray:
    settings = Settings.of(features="deep")
    return draw_sample(picture, settings).extractor.map(picture, settings).embedding


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bsds", type=Path)
    parser.add_argument("--leave-out", type=Path, required=True, help="Photographs that are scored")
    parser.add_argument("--out", type=Path, default=FOLDER)
    asked = parser.parse_args()
    scored = {path.stem for path in asked.leave_out.iterdir()}
    paths = [path for path in bsds.pictures(asked.bsds, "train") if path.stem not in scored]
    save(list(fit_stages(all_tasks(paths, tokens_of), STEPS)), asked.out)


if __name__ == "__main__":
    main()
