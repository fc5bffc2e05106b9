"""Ablation of the regions stage: score it with each optional part switched off in turn.

    python -m dev.scores.region_parts BSDS FIELDS [--pictures N]

FIELDS holds flags/ and flags-jpeg/, each with images/ and truth/. The true regions of a drawing are
the connected components of its inks. Groups come from one short chain.
"""

import io
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from unittest import mock

import click
import numpy as np
from PIL import Image
from skimage.measure import label
from tqdm import tqdm

import dpseg
from dev.scores import bsds
from dev.simulation import pictures
from dpseg.features.merge_tree import merge_tree
from dpseg.image import read_picture
from dpseg.regions import maps

FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)
Labelled = tuple[np.ndarray, Sequence[np.ndarray]]  # A picture, and segmentations; 0 is not scored
LEAST_REGION = 20  # Smaller regions, true or found, are not counted in F1.
WITHOUT = {
    "Nothing": {},
    "The coarse stage": {"building.SMALL_COMPONENT": 2},
    "Joint saliency": {"tuned.SALIENCY_WEIGHT": 0},
    "Plain step": {"tuned.PLAIN_CONTRAST": np.inf},
    "Point of contact": {"tuned.PLAIN_CONTACT": 0},
    "Sliver": {"tuned.SLIVER": 0},
    "Blank": {"tuned.BLANK_COLOUR": 0, "tuned.BLANK_STEP": 0},
    "Crisp groups": {"tuned.CRISP": -1},
    "Thin structures": {"tuned.BACKGROUND_SHARE": 2},
    "Boundary refinement": {"tuned.SWEEPS": 0},
}
SAME_TREE = "Nothing", "Crisp groups", "Boundary refinement"


def photographs(root: Path, limit: int | None) -> Iterator[Labelled]:
    for path in bsds.pictures(root, "val")[:limit]:
        yield np.asarray(Image.open(path)), bsds.truth_of(path).segmentations


def flags(root: Path, limit: int | None) -> Iterator[Labelled]:
    for folder in (root / "flags", root / "flags-jpeg"):
        for path in sorted((folder / "images").iterdir())[:limit]:
            truth = np.asarray(Image.open(folder / "truth" / f"{path.stem}.png"))
            yield np.asarray(Image.open(path).convert("RGB")), [label(truth, connectivity=1)]


def drawings(count: int) -> Iterator[Labelled]:
    """Shapes, lines and letters. Of every four, two are JPEGs and two are lit unevenly."""
    for seed in range(count):
        rng = np.random.default_rng(seed)
        height = int(rng.integers(150, 500))
        image, truth = pictures.drawing(rng, (height, height * 3 // 2))
        if seed % 4 > 1:
            image = image * np.linspace(0.7, 1, height)[:, None, None]
        drawn = Image.fromarray((255 * image.clip(0, 1)).round().astype(np.uint8).squeeze())
        if seed % 2:
            drawn.save(file := io.BytesIO(), "JPEG", quality=80)
            drawn = Image.open(file)
        yield np.asarray(drawn), [label(truth + 1, connectivity=1)]


@contextmanager
def patched(values: Mapping[str, object]) -> Iterator[None]:
    with ExitStack() as stack:
        for name, value in values.items():
            stack.enter_context(mock.patch(f"dpseg.regions.{name}", value))
        yield


def ablated(rgb: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """The regions without each part."""
    groups = dpseg.segment(rgb, regions=False, iters=100, chains=1, threads=1).groups
    picture, outputs, run = read_picture(rgb), {}, maps.activations

    def remembered(filters: np.ndarray, *network: object) -> dict[str, np.ndarray]:
        if (key := filters.tobytes()) not in outputs:
            outputs[key] = run(filters, *network)
        return outputs[key]

    for part, constants in WITHOUT.items():
        with patched({**constants, "maps.activations": remembered}):
            if part == "Nothing":
                whole = merge_tree(picture)
            same = part in SAME_TREE or (part == "Thin structures" and not len(whole.thin))
            # A copy, since a hierarchy remembers its automatic cut.
            hierarchy = replace(whole) if same else merge_tree(picture)
            regions = hierarchy.with_groups(groups).cut()
        yield part, regions


def f1(table: np.ndarray) -> float:
    """Of found regions (rows) against true ones, which match if they overlap by more than half."""
    found, true = table.sum(axis=1), table.sum(axis=0)
    matches = 2 * table > found[:, None] + true - table
    rows, columns = found >= LEAST_REGION, true >= LEAST_REGION
    matched = matches[rows].sum() + matches[:, columns].sum()
    return float(matched / (rows.sum() + columns.sum()))


def scores(labelled: Iterator[Labelled], name: str) -> dict[str, tuple[float, float, float]]:
    """Covering, variation of information and F1, without each part."""
    tables = defaultdict(list)
    for rgb, truths in tqdm(labelled, name, unit="picture", mininterval=30):
        for part, regions in ablated(rgb):
            tables[part].append([bsds.contingency(regions, truth)[:, 1:] for truth in truths])
    return {
        part: (*bsds.region_scores(all_)[::2], np.mean([f1(t) for one in all_ for t in one]))
        for part, all_ in tables.items()
    }


def specks(root: Path, constants: dict[str, float]) -> float:
    """The share of regions under 30 pixels, when ten train pictures are cut into 50 each."""
    with patched(constants):
        trees = [merge_tree(read_picture(path)).tree for path in bsds.pictures(root, "train")[::20]]
    return float(np.mean([np.bincount(tree.cut(count=50).ravel())[1:] < 30 for tree in trees]))


@click.command(help=__doc__.splitlines()[0])
@click.argument("root", metavar="BSDS", type=FOLDER)
@click.argument("fields", type=FOLDER)
@click.option("--pictures", "limit", type=click.IntRange(1), help="Score so many of each set.")
def main(root: Path, fields: Path, limit: int | None) -> None:
    columns = {
        "Flags": (scores(flags(fields, limit), "flags"), (1, 2)),
        "Drawings": (scores(drawings(limit or 40), "drawings"), (1, 2)),
        "BSDS val": (scores(photographs(root, limit), "photographs"), (0, 1)),
    }
    measures = "covering", "VI", "F1"
    heads = [f"{name}: {measures[i]}" for name, (_, shown) in columns.items() for i in shown]
    click.echo(f"| Without | {' | '.join(heads)} |\n{'|---' * (len(heads) + 1)}|")
    for part in WITHOUT:
        row = [f"{found[part][i]:.3f}" for found, shown in columns.values() for i in shown]
        click.echo(f"| {part} | {' | '.join(row)} |")
    shares = [specks(root, WITHOUT[part]) for part in ("Nothing", "Sliver")]
    click.echo(
        "\nSpecks among 50 regions: {:.0%}; without the sliver rule, {:.0%}.".format(*shares)
    )


if __name__ == "__main__":
    main()
