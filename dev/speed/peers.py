"""dpseg beside `BayesianGaussianMixture(30)` on the same pixels: time, and density on others.

dpseg may dequantise its sample. The peer gets the pixels as they are, which favours its density.
"""

import argparse
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import multivariate_normal
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import BayesianGaussianMixture

from dev.measure import SAMPLE, header, row, unseen_pixels
from dpseg.features.sample import Sample, draw_sample
from dpseg.image import read_picture
from dpseg.mixture.posterior import fit
from dpseg.settings import MixtureSettings, Settings, thread_count


class Fit(NamedTuple):
    seconds: float
    classes: int
    density: float


def ours(fitted: Sample, held: np.ndarray, **options: int) -> Fit:
    began = time.perf_counter()
    settings = MixtureSettings.of(**options)
    best = fit(fitted.features, settings, step=fitted.step, threads=thread_count(None)).best
    return Fit(time.perf_counter() - began, best.k, best.log_density(held).mean())


def theirs(fitted: np.ndarray, held: np.ndarray) -> Fit:
    began = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        peer = BayesianGaussianMixture(n_components=30, random_state=0).fit(fitted.astype(float))
    took = time.perf_counter() - began
    # Its score_samples is a variational bound, so use the density of its fitted mixture instead.
    terms = [
        np.log(weight) + multivariate_normal(mean, covariance).logpdf(held)
        for weight, mean, covariance in zip(
            peer.weights_, peer.means_, peer.covariances_, strict=True
        )
    ]
    return Fit(took, len(np.unique(peer.predict(fitted))), np.logaddexp.reduce(terms).mean())


def compare(name: str, fitted: Sample, held: np.ndarray, one_chain: bool) -> tuple[Fit, Fit]:
    """The two take turns, with ours first and last, since a machine's speed drifts."""
    options = {"chains": 1} if one_chain else {}
    ours(fitted, held, iters=2, **options)
    own, other = [ours(fitted, held, **options)], []
    for _ in range(5 if len(fitted.features) < 10_000 else 1):
        other.append(theirs(fitted.pixels, held))
        own.append(ours(fitted, held, **options))
    a, b = Fit(*np.median(own, axis=0)), Fit(*np.median(other, axis=0))
    times = f"{a.seconds:.2f}", f"{b.seconds:.2f}", f"{b.seconds / a.seconds:.1f}×"
    scores = f"{a.classes:.0f}", f"{b.classes:.0f}", f"{a.density:.3f}", f"{b.density:.3f}"
    row(name, f"{len(fitted.features):,}" + ", one chain" * one_chain, *times, *scores)
    return a, b


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("images", type=Path, nargs="*", default=[SAMPLE])
    parser.add_argument("--pixels", nargs="+", default=["2000", "20000", "all"])
    given = parser.parse_args()
    fit(np.eye(3), MixtureSettings.of(iters=2))  # Compiling is not timed.
    columns = "Seconds", "Theirs", "Faster by", "Classes", "Theirs", "Log density", "Theirs"
    header("Picture", "Pixels", *columns)
    pictures = {image.name: unseen_pixels(read_picture(image)) for image in given.images}
    for pixels in given.pixels:
        settings = Settings.of(pixels="all" if pixels == "all" else int(pixels))
        fits = [
            compare(name, draw_sample(picture, settings), held, pixels == "all")
            for name, (picture, held) in pictures.items()
        ]
        faster = np.median([b.seconds / a.seconds for a, b in fits])
        gain = np.median([a.density - b.density for a, b in fits])
        row("Median", pixels, "", "", f"{faster:.1f}×", "", "", f"{gain:+.3f}", "")


if __name__ == "__main__":
    main()
