"""What annealing, mode jumps, adapted rounds and dequantisation each buy, on BSDS500 train."""

import argparse
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np

from dev.measure import header, row, train_photos
from dpseg.features import colour
from dpseg.features.sample import draw_sample
from dpseg.image import Picture
from dpseg.mixture import burn_in, tuning
from dpseg.mixture.posterior import fit
from dpseg.mixture.simd.workspace import ModeLibrary
from dpseg.mixture.split_merge import mode_library
from dpseg.settings import MixtureSettings, Settings

VARIANTS: dict[str, Callable[[], AbstractContextManager[object]]] = {
    "Default": nullcontext,
    "No mode jumps": lambda: patch.object(tuning, "build_library", lambda *_: ModeLibrary.empty()),
    "No neighbours shifted": lambda: patch.object(mode_library, "_MOST_NEIGHBOURS", 0),
    "No restarts": lambda: patch.object(tuning, "_MOST_RESTARTS", 0),
    "No annealing": lambda: patch.object(burn_in, "_SHARES", (0, 0)),
    "Always one round": lambda: patch.object(tuning, "_MANY_MODES", np.inf),
    "Always two rounds": lambda: patch.object(tuning, "_MANY_MODES", 0),
    "No dequantisation": lambda: patch.object(colour, "_NEARLY_GREY", 0),
}


def measured(photo: Picture, seed: int) -> tuple[float, float, float]:
    """R-hat, the effective sample size and CPU seconds. Frozen chains count as not mixing."""
    values, step, *_ = draw_sample(photo, Settings.of(seed=seed))
    began = time.process_time()
    k = fit(values, MixtureSettings.of(seed=seed), step=step).k
    return k.rhat or np.inf, k.ess or 1.0, time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bsds", type=Path)
    parser.add_argument("--photos", type=int, default=20)
    parser.add_argument("--seeds", type=int, default=1)
    given = parser.parse_args()
    samples = list(product(train_photos(given.bsds, given.photos), range(given.seeds)))
    measured(*samples[0])  # Compiling is not timed.
    header("Sampler", "R-hat > 1.1", "> 1.05", "ESS", "CPU", "ESS per CPU second")
    default = None
    for name, variant in VARIANTS.items():
        with variant():
            rhat, ess, seconds = np.transpose([measured(*sample) for sample in samples])
        logs = np.log([ess, seconds, ess / seconds])
        default = logs if default is None else default
        gaps = logs - default
        ratios, errors = np.exp(gaps.mean(axis=1)), gaps.std(axis=1) / np.sqrt(len(samples))
        cells = (f"{r:.2f} ± {r * e:.2f}" for r, e in zip(ratios, errors, strict=True))
        row(name, np.sum(rhat > 1.1), np.sum(rhat > 1.05), *cells)


if __name__ == "__main__":
    main()
