"""Score dpseg's regions against BSDS500's human segmentations, beside simpler methods.

python -m benchmarks.quality PATH [--split val] [--pictures N]
"""

from collections import defaultdict
from pathlib import Path

import click
import numpy as np
from skimage.segmentation import felzenszwalb
from sklearn.cluster import KMeans
from tqdm import tqdm

import dpseg
from benchmarks import bsds
from dpseg.image import picture_from_array, to_features
from dpseg.regions import build_tree, full_size
from dpseg.result import Segmentation


def colours(rgb: np.ndarray, dimensions: int = 3) -> np.ndarray:
    """(pixels, dimensions) Lab colours, as the pipeline computes them."""
    picture = picture_from_array(rgb)
    samples = picture.samples.reshape(-1, picture.samples.shape[2])
    return to_features(picture, samples, "lab", dimensions=dimensions)


def with_k_means(result: Segmentation) -> np.ndarray:
    """The same stage, given k-means' hard classes in place of the mixture's, and as many."""
    lab, k = colours(result.image), len(result.classes)
    sample = np.random.default_rng(0).choice(lab, 5000)
    classes = np.eye(k, dtype=np.float32)[
        KMeans(k, n_init=3, random_state=0).fit(sample).predict(lab)
    ]
    shape = (*result.labels.shape, -1)
    return full_size(build_tree(lab.reshape(shape), classes.reshape(shape)).cut(), result.image)


def label_maps(result: Segmentation) -> dict[str, np.ndarray]:
    assert result.regions is not None
    return {
        "dpseg regions": result.regions,
        "The same with k-means classes": with_k_means(result),
        "dpseg classes": result.labels,
        "Felzenszwalb (500, 0.8, 1000)": felzenszwalb(result.image, 500, 0.8, 1000),
        "The whole image": np.zeros_like(result.labels),
    }


@click.command(help=__doc__.splitlines()[0])
@click.argument(
    "root", metavar="PATH", type=click.Path(exists=True, file_okay=False, path_type=Path)
)
@click.option("--split", default="val", show_default=True, help="A folder under PATH/images.")
@click.option("--pictures", type=click.IntRange(1), help="Score only the first so many.")
def main(root: Path, split: str, pictures: int | None) -> None:
    paths = bsds.pictures(root, split)[:pictures]
    if not paths:
        raise click.UsageError(f"there are no pictures in {root / 'images' / split}")
    tables, boundaries, counts = defaultdict(list), defaultdict(list), defaultdict(list)
    agreement, seconds = [], []
    for path in tqdm(paths, unit="picture"):
        truth, result = bsds.truth_of(path), dpseg.segment(path)
        for method, labels in label_maps(result).items():
            tables[method].append([bsds.contingency(labels, p) for p in truth.segmentations])
            boundaries[method].append(
                bsds.boundary_counts(bsds.boundary_of(labels), truth.boundaries)
            )
            counts[method].append(len(np.unique(labels)))
        again = dpseg.segment(path, seed=1)
        assert result.regions is not None and again.regions is not None
        agreement.append(bsds.rand_index(bsds.contingency(result.regions, again.regions)))
        seconds.append(result.seconds["regions"])

    click.echo(
        f"| {split}, {len(paths)} pictures | Covering ↑ | PRI ↑ | VI ↓ | Boundary F ↑ | Segments |"
    )
    click.echo("|---|---|---|---|---|---|")
    for method in tables:
        scores = [
            *bsds.region_scores(tables[method]),
            bsds.boundary_f(np.sum(boundaries[method], axis=0)),
        ]
        cells = [method, *(f"{score:.3f}" for score in scores), f"{np.mean(counts[method]):.1f}"]
        click.echo(f"| {' | '.join(cells)} |")
    click.echo(
        f"\nBoundary F takes a largest one-to-one matching within {bsds.TOLERANCE} of the diagonal."
        f"\nRand index between the regions of seeds 0 and 1: mean {np.mean(agreement):.3f},"
        f" lowest {min(agreement):.3f}."
        f"\nThe regions stage takes a median of {np.median(seconds):.2f} s."
    )


if __name__ == "__main__":
    main()
