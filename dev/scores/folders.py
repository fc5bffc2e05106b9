"""How well marks on two pictures carry to the rest of a folder, and whether failures are warned of.

    python -m dev.scores.folders FIELDS [--deep] [--first N] [--drawn N]

Of a set's first 14 pictures, number `first` and the one half the set further on are marked, and
`dpseg segment --shared-palette` labels all. The drawn folders' shares run from 0 to 90%.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from dev.scores.marks import overlap
from dev.simulation import folders
from dpseg.groups.marks import MarkModel, prepare, summary_of
from dpseg.image import read_picture

SETS = ("alloy", "glands", "skin", "nuclei-stained")
PICTURES = 14
FAILED, GOOD = 10, 4  # Share errors, in points


class Score(NamedTuple):
    overlap: float
    error: float  # Of the worst kind's share, in points
    warned: bool


def score(found: np.ndarray, truth: np.ndarray, warnings: Sequence[str]) -> Score:
    size, known = max(found.max(), truth.max()) + 1, truth > 0
    ours, theirs = (np.bincount(ids[known], minlength=size) for ids in (found, truth))
    return Score(
        overlap(found, truth), 100 * abs(ours - theirs).max() / known.sum(), bool(warnings)
    )


def of_set(folder: Path, first: int, options: Sequence[str]) -> Iterator[tuple[bool, Score]]:
    """Whether each picture was marked, and its score."""
    paths = sorted((folder / "images").iterdir())[:PICTURES]
    marked = {paths[first].stem, paths[first + len(paths) // 2].stem}
    with tempfile.TemporaryDirectory() as name:
        (marks := Path(name) / "marks").mkdir()
        for stem in marked:
            shutil.copy(folder / "marks" / f"{stem}.png", marks)
        line = [sys.executable, "-m", "dpseg", "segment", *paths, "--marks", marks, "-o", name]
        line += ["--shared-palette", "--iters", "20", "--json", *options]  # Marks use no classes.
        printed = subprocess.run(line, check=True, capture_output=True).stdout
        for record in map(json.loads, printed.splitlines()):
            stem = Path(record["input"]).stem
            files = record["outputs"]["groups"], folder / "truth" / f"{stem}.png"
            found, truth = (np.asarray(Image.open(file)) for file in files)
            yield stem in marked, score(found, truth, record["warnings"])


def of_drawn(seed: int) -> Iterator[Score]:
    drawn = folders.folder(seed)
    bands = "all" if drawn[0].image.shape[2:] > (3,) else None
    pairs = [(prepare(read_picture(one.image, bands=bands)), one) for one in drawn]
    model = MarkModel.of([summary_of(s, one.marks[None]) for s, one in pairs[: folders.MARKED]])
    for seen, one in pairs[folders.MARKED :]:
        found = model.apply(seen)
        yield score(found.ids[0], one.truth, found.notes)


def warned(scores: Sequence[Score]) -> str:
    failed = [one.warned for one in scores if one.error > FAILED]
    good = [one.warned for one in scores if one.error < GOOD]
    return " | ".join(f"{sum(some)} of {len(some)}" for some in (failed, good))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fields", type=Path)
    parser.add_argument("--sets", type=lambda text: text.split(","), default=SETS)
    parser.add_argument("--deep", action="store_true")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--drawn", type=int, help="Score so many drawn folders instead")
    asked = parser.parse_args()
    if asked.drawn:  # The constants were set on the seeds below 30.
        scores = [one for seed in range(100, 100 + asked.drawn) for one in of_drawn(seed)]
        errors = np.array([one.error for one in scores])
        print(f"{np.sum(errors <= 2)} of {len(errors)} within 2 points; warned: {warned(scores)}")
        print("The others' errors:", np.sort(errors[errors > 2]).round(1))
        return
    print("| Set | Overlap | Share error | Failed, warned | Good, warned | Marked: overlap |")
    means, every = [], []
    for name in asked.sets:
        found = list(of_set(asked.fields / name, asked.first, ["--features", "deep"] * asked.deep))
        own, rest = ([one for marked, one in found if marked == way] for way in (True, False))
        means.append([*np.mean(rest, axis=0)[:2], np.mean(own, axis=0)[0]])
        every += rest
        row = "| {} | {:.3f} | {:.1f} | {} | {:.3f} |"
        print(row.format(name, *means[-1][:2], warned(rest), means[-1][2]), flush=True)
    mean = np.mean(means, axis=0)
    print(row.format("Mean", *mean[:2], warned(every), mean[2]))


if __name__ == "__main__":
    main()
