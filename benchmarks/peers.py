"""dpseg beside scikit-learn: the time of each fit, and its log density on unseen pixels."""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
from scipy.stats import multivariate_normal
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import BayesianGaussianMixture

from benchmarks.measure import SAMPLE, command, header, row, unseen_pixels
from dpseg.classes.sample import draw_sample
from dpseg.image import read_picture
from dpseg.mixture.posterior import fit
from dpseg.settings import MixtureSettings, Settings, thread_count


def ours(fitted: np.ndarray, held: np.ndarray, **options: int) -> float:
    began = time.perf_counter()
    best = fit(fitted, MixtureSettings.of(**options), threads=thread_count(None)).best
    took = time.perf_counter() - began
    name = " ".join(["dpseg", *(f"--{key} {value}" for key, value in options.items())])
    row(name, f"{len(fitted):,}", f"{took:.2f}", best.k, f"{best.log_density(held).mean():.3f}")
    return took


def theirs(fitted: np.ndarray, held: np.ndarray) -> float:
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
    name = "`BayesianGaussianMixture(30)`" + ("" if peer.converged_ else ", not converged")
    used = len(np.unique(peer.predict(fitted)))
    row(name, f"{len(fitted):,}", f"{took:.2f}", used, f"{np.logaddexp.reduce(terms).mean():.3f}")
    return took


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", type=Path, nargs="?", default=SAMPLE)
    image = parser.parse_args().image
    picture, held = unseen_pixels(read_picture(image))
    samples = [draw_sample(picture, "lab", n, 0).features for n in (Settings.pixels, 20_000, "all")]
    fit(samples[0], MixtureSettings.of(iters=2))
    header("Fit", "Pixels", "Seconds", "Classes", "Log density of unseen pixels")
    *smaller, everything = samples
    for fitted in smaller:
        ours(fitted, held)
        theirs(fitted, held)
    ours(everything, held, chains=1)
    # The command is timed on both sides of the long fit, since a machine's speed drifts.
    before = [command("segment", image).seconds for _ in range(5)]
    took = theirs(everything, held)
    whole = np.median(before + [command("segment", image).seconds for _ in range(5)])
    print(
        f"\nThe whole default command takes {whole:.2f} s: {took / whole:.0f}× less than the last."
    )


if __name__ == "__main__":
    main()
