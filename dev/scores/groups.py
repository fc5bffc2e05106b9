"""Score the groups on labelled pictures, beside the classes and k-means that is told the count.

    python -m dev.scores.groups FIELDS [SET ...] [--features texture] [--seeds 8] [--cache FOLDER]

FIELDS holds SET/images/ and SET/truth/, paired by stem, and mri-volume/t1.tif with truth.tif.
Truth 0 is unlabelled, and in the MRI sets it is masked. With no SET, every table is printed.
The set `steadiness` compares the groups of some pictures with those of two copies.
"""

import argparse
import io
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image
from sklearn.cluster import KMeans

from dev.scores.bsds import contingency
from dpseg.accuracy.scores import adjusted_rand_index
from dpseg.classes import predict
from dpseg.features import lab_of
from dpseg.features.merge_tree import merge_tree
from dpseg.groups import choice
from dpseg.groups.base import Evidence
from dpseg.groups.regions.model import RegionModel
from dpseg.image import Picture, read_picture
from dpseg.pipeline.analysis import fitted
from dpseg.pipeline.model import Model
from dpseg.settings import Settings

MAIN = [
    "flags",
    "flags-jpeg",
    "mri-small",
    "mri",
    "nuclei-fluorescent",
    "nuclei-stained",
    "alloy",
    "skin",
]
OTHERS = ["everyday", "objects", "glands", "textures", "scenes", "mri-volume"]
STEADINESS = ["skin", "glands", "everyday", "alloy", "nuclei-stained"]


def cases(folder: Path) -> Iterator[tuple[str, Picture, np.ndarray]]:
    """Each picture's stem, the picture, and its truth (slices, H, W)."""
    if folder.name == "mri-volume":
        truth = tifffile.imread(folder / "truth.tif")
        yield "t1", read_picture(folder / "t1.tif", mask=truth > 0, stack=True), truth
    for path in sorted(folder.glob("images/*")):
        truth = np.array(Image.open(folder / "truth" / f"{path.stem}.png"))
        mask = truth > 0 if folder.name.startswith("mri") else None
        bands = "all" if folder.name == "scenes" else None
        yield path.stem, read_picture(path, mask=mask, bands=bands), truth[None]


@dataclass(frozen=True)
class Run:
    """The default settings, but for these. `cache` keeps the mixtures between runs."""

    features: str = "colour"
    seed: int = 0
    cache: Path | None = None

    @property
    def settings(self) -> Settings:
        return Settings.of(regions=False, groups=False, features=self.features, seed=self.seed)

    def fit(self, picture: Picture, name: str) -> Model:
        variant = "" if self == Run(cache=self.cache) else f".{self.features}.{self.seed}"
        saved = self.cache and self.cache / f"{name}{variant}.json"
        if saved and saved.exists():
            return Model.load(saved)
        model = fitted(picture, self.settings, 1).model
        if saved:
            saved.parent.mkdir(parents=True, exist_ok=True)
            saved.write_text(model.dumps())
        return model

    def maps(self, picture: Picture, name: str, count: int | None = None) -> "Maps":
        model = self.fit(picture, name)
        features = model.extractor.map(picture, self.settings)
        found = predict(features, model.classes)
        tree = merge_tree(picture) if len(choice.candidates(features, False)) > 1 else None
        seen = Evidence(features, model.classes, found.labels, tree)
        (groups, _), automatic = choice.fit(seen, Settings.of())
        told = automatic
        if count not in (None, len(groups)):
            told = choice.fit(seen, Settings.of(groups=count))[1]
        regional = isinstance(groups, RegionModel)
        return Maps(found.labels, automatic.ids, told.ids, len(groups), regional)


@dataclass(frozen=True)
class Maps:
    classes: np.ndarray
    automatic: np.ndarray
    told: np.ndarray
    count: int
    regional: bool


def kmeans(picture: Picture, count: int, wanted: np.ndarray) -> np.ndarray:
    """The clusters of the `wanted` pixels: in Lab, or in standardised bands."""

    def at(positions: np.ndarray) -> np.ndarray:
        return (
            picture.at(positions).astype("f4") if picture.bands else lab_of(picture).at(positions)
        )

    usable = np.flatnonzero(picture.usable_in(np.s_[:, :]))
    some = at(np.random.default_rng(0).permutation(usable)[:20_000])
    scale = some.std(axis=0) + np.float32(1e-9) if picture.bands else np.float32(1)
    clusters = KMeans(count, n_init=4, random_state=0).fit(some / scale)
    return clusters.predict(at(np.flatnonzero(wanted)) / scale)


def adjusted_rand(truth: np.ndarray, ids: np.ndarray) -> float:
    """As scikit-learn's, without sorting the pixels."""
    return adjusted_rand_index(contingency(truth, ids).astype(np.int64))


def score(run: Run, picture: Picture, name: str, truth: np.ndarray) -> list[float]:
    known = truth > 0
    count = len(np.unique(truth[known]))
    maps = run.maps(picture, name, count)
    found = (
        maps.classes[known],
        kmeans(picture, count, known),
        maps.automatic[known],
        maps.told[known],
    )
    return [
        *(adjusted_rand(truth[known], ids) for ids in found),
        maps.count == count,
        maps.regional,
    ]


def table(run: Run, fields: Path, sets: list[str], seeds: int = 1) -> None:
    """With several seeds, a row is their mean, and ends with the worst seed's told score."""

    def row(name: str, scores: np.ndarray) -> None:
        *indices, right, regional = scores.mean(axis=0)
        cells = [name, *(f"{index:.3f}" for index in indices), f"{right:.0%}", f"{regional:.0%}"]
        print("|", " | ".join(cells + [f"{scores[:, 3].min():.3f}"] * (seeds > 1)), "|", flush=True)

    header = [
        "Set",
        "Classes",
        "k-means, told",
        "Groups",
        "Groups, told",
        "Count right",
        "By regions",
    ]
    header += ["Worst seed, told"] * (seeds > 1)
    print(f"\n--features {run.features}, {seeds} seed(s)\n\n| {' | '.join(header)} |")
    print("|---" * len(header) + "|")
    means = {}
    for name in sets:
        scores = [
            [score(replace(run, seed=s), picture, f"{name}/{stem}", truth) for s in range(seeds)]
            for stem, picture, truth in cases(fields / name)
        ]
        means[name] = np.mean(scores, axis=0)
        row(f"{name} ({len(scores)})", means[name])
        if list(means) == MAIN:
            row("**Mean of these**", np.mean(list(means.values()), axis=0))


def agreement_with_copies(run: Run, path: Path, name: str) -> tuple[float, float]:
    """With a transposed copy under another seed, and with a JPEG of quality 90."""
    image, file = Image.open(path).convert("RGB"), io.BytesIO()
    image.save(file, "JPEG", quality=90)
    own = run.maps(read_picture(path), name).automatic
    transposed = read_picture(image.transpose(Image.Transpose.TRANSPOSE))
    turned = replace(run, seed=run.seed + 1).maps(transposed, f"{name}.transposed").automatic
    compressed = run.maps(read_picture(Image.open(file)), f"{name}.jpeg").automatic
    return adjusted_rand(own, turned.swapaxes(1, 2)), adjusted_rand(own, compressed)


def steadiness(run: Run, fields: Path, count: int) -> None:
    print("\n| Steadiness | Transposed, another seed | JPEG | Mean |\n|---|---|---|---|")
    means = {}
    for name in [*STEADINESS, "**Mean**"]:
        paths = sorted((fields / name).glob("images/*"))[:count]
        scores = [agreement_with_copies(run, path, f"{name}/{path.stem}") for path in paths]
        means[name] = mean = np.mean(scores or list(means.values()), axis=0)
        print(f"| {name} | {mean[0]:.3f} | {mean[1]:.3f} | {mean.mean():.3f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fields", type=Path)
    parser.add_argument("sets", nargs="*")
    parser.add_argument("--features", default="colour")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--pictures", type=int, default=4, help="of each set, for steadiness")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the mixtures between runs")
    given = parser.parse_args()
    run, chosen = Run(given.features, 0, given.cache), given.sets or [*MAIN, *OTHERS, "steadiness"]
    if labelled := [name for name in chosen if name != "steadiness"]:
        table(run, given.fields, labelled, given.seeds)
    if "steadiness" in chosen:
        steadiness(run, given.fields, given.pictures)
    if not given.sets:
        table(run, given.fields, ["scenes"], seeds=8)
        table(replace(run, features="texture"), given.fields, ["textures", "glands"])
