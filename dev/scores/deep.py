"""Score `--features deep` on labelled pictures.

    python -m dev.scores.deep FIELDS [PART ...] [--cache FOLDER]

FIELDS holds SET/images/ and SET/truth/, paired by stem; truth 0 is unlabelled, and the subject
is 2. The parts are groups and chains.
Only the last runs whole chains, since groups of tokens do not depend on the classes.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from dev.measure import header, row
from dev.scores.groups import adjusted_rand
from dpseg.features.sample import draw_sample
from dpseg.groups import choice
from dpseg.image import Picture, read_picture
from dpseg.mixture.posterior import fit
from dpseg.pipeline.analysis import Analysis, fitted
from dpseg.runtime.scratch import scratch
from dpseg.settings import Settings

BRIEF = Settings.of(features="deep", iters=6, chains=1)


def cases(folder: Path) -> Iterator[tuple[Picture, np.ndarray]]:
    for path in sorted(folder.glob("images/*")):
        yield read_picture(path), np.array(Image.open(folder / "truth" / f"{path.stem}.png"))


def groups_of(seen: Analysis, count: int | None = None) -> np.ndarray:
    return choice.fit(seen.evidence(), Settings.of(groups=count))[1].ids[0]


def overlap(mask: np.ndarray, truth: np.ndarray) -> float:
    return np.sum(mask & (truth == 2)) / np.sum((mask & (truth > 0)) | (truth == 2))


def groups(fields: Path) -> None:
    header("Set", "Automatic", "Told")
    for name in ("textures", "everyday"):
        seen, scores = [(fitted(p, BRIEF, 1), truth) for p, truth in cases(fields / name)], []
        for one, truth in seen:
            known = truth > 0
            counts = None, len(np.unique(truth[known]))
            scores.append([adjusted_rand(truth[known], groups_of(one, n)[known]) for n in counts])
        row(f"{name} ({len(seen)})", *np.mean(scores, axis=0).round(3))
    row("everyday, one fit", *shared(seen))
    best = []
    for picture, truth in cases(fields / "objects"):
        ids = groups_of(fitted(picture, BRIEF, 1))
        best.append(max(overlap(ids == number, truth) for number in range(1, ids.max() + 1)))
    row(f"objects ({len(best)}), the best group's overlap", np.mean(best).round(3), "")


def shared(seen: list[tuple[Analysis, np.ndarray]]) -> Iterator[str]:
    """The groups' passes of `--shared-palette`, scored over all the pictures' pixels."""
    samples = [choice.summarise(one.evidence(), BRIEF, False) for one, _ in seen]
    truths = np.concatenate([truth[truth > 0] for _, truth in seen])
    for count in (None, len(np.unique(truths))):
        model, _ = choice.fit_shared(samples, seen[0][0].model.classes, Settings.of(groups=count))
        ids = [model.label(one.evidence(), BRIEF).ids[0][truth > 0] for one, truth in seen]
        yield f"{adjusted_rand(truths, np.concatenate(ids)):.3f} ({len(model)} groups)"


def chains(fields: Path) -> None:
    settings = Settings.of(features="deep")
    pictures = [picture for picture, _ in cases(fields / "everyday")][::4]
    found = [fit(draw_sample(p, settings).features, settings.mixture).k for p in pictures]
    rhats = [k.rhat or 1 for k in found]
    header("Pictures", "Chains agree", "Median R-hat", "Largest", "Median K")
    figures = f"{np.median(rhats):.2f}", f"{max(rhats):.2f}", np.median([k.mode for k in found])
    row(len(found), sum(k.agree for k in found), *figures)


PARTS = {
    "groups": groups,
    "chains": chains,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fields", type=Path)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--cache", type=Path, help="a folder that keeps the tokens between runs")
    given = parser.parse_args()
    if given.cache:
        given.cache.mkdir(parents=True, exist_ok=True)
    with scratch(given.cache):
        for part in given.parts:
            PARTS[part](given.fields)
