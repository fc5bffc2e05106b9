"""On a first run, compile the later stages in a second process while this one compiles the sampler.

numba compiles on one core only. The two processes share their kernels through the cache.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from dpseg.runtime import compiling
from dpseg.runtime.heap import collect_seldom


@contextmanager
def warming_up() -> Iterator[None]:
    """If a kernel has to be compiled in this block, start the second process. It ends with it."""
    started: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        # It finds dpseg where we did, and ends when its input does, even if we are killed.
        script = (
            f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import warm_up; warm_up()"
        )
        nowhere = subprocess.DEVNULL
        with suppress(OSError):
            started.append(
                subprocess.Popen(
                    [sys.executable, "-c", script],
                    stdin=subprocess.PIPE,
                    stdout=nowhere,
                    stderr=nowhere,
                )
            )

    compiling.listen(start, __name__)
    try:
        yield
    finally:
        compiling.forget(__name__)
        for process in started:
            process.kill()
            process.communicate()


def warm_up() -> None:
    """Take a small picture through every stage that follows the fit."""
    threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
    collect_seldom()
    _stages()
    os._exit(0)


def _stages() -> None:
    import numpy as np

    from dpseg.classes import Classes, Draw, predict
    from dpseg.features import lab_of
    from dpseg.features.merge_tree import merge_tree
    from dpseg.groups import choice
    from dpseg.groups.base import Evidence
    from dpseg.groups.regions.partition import Partitions
    from dpseg.image import Picture
    from dpseg.mixture.fitted import Mixture
    from dpseg.mixture.priors.niw import NormalInverseWishart
    from dpseg.mixture.trace import KPosterior
    from dpseg.regions import measure
    from dpseg.settings import Settings

    rng = np.random.default_rng(0)
    halves = np.where(np.arange(640)[:, None] < 320, 60, 160)
    picture = Picture((halves + rng.integers(0, 30, (400, 640, 3))).astype(np.uint8))
    means, covariances = np.array([[32.0, 0, 0], [71, 0, 0]]), np.tile(40 * np.eye(3), (2, 1, 1))
    prior = means.mean(axis=0), np.full(3, 20.0), NormalInverseWishart(0.01, False)
    mixture = Mixture(np.full(2, 0.5), means, covariances, 0.0, *prior)
    draws, k = (Draw(mixture, np.eye(2)),), KPosterior(np.full((1, 1), 2), 0)
    classes = Classes(mixture, np.zeros((2, 3), np.uint8), np.zeros(2, bool), draws, k)

    # Regions come first, since the other process will reach them last.
    hierarchy = merge_tree(picture).with_groups(np.ones((picture.height, picture.width), np.uint16))
    measure(hierarchy.runs(), hierarchy.image)
    hierarchy.borders()
    Partitions(np.eye(2), np.ones(2), np.eye(2), 1).sample(1, rng)
    features = lab_of(picture)
    choice.fit(Evidence(features, classes, predict(features, classes).labels), Settings.of())
