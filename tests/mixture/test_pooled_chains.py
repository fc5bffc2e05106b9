"""The default sampler as `fit` runs it, against enumeration.

Four chains anneal, pool one learned mode library, and adapt their rounds to the pilot runs.
"""

from collections import defaultdict
from itertools import chain as joined

import numpy as np
import pytest

from dpseg.features.sample import draw_sample
from dpseg.image import read_picture
from dpseg.mixture import chain, tuning
from dpseg.mixture.posterior import fit
from dpseg.mixture.split_merge import comparison, rounds
from dpseg.settings import MixtureSettings, Settings
from tests.mixture.test_exactness import LIMIT, POINTS, worst_error

SETTINGS = MixtureSettings.of(kappa0=0.5, iters=4200, burn_in=200)


@pytest.fixture
def pooled_error(monkeypatch):
    """A function that fits six points, and gives the worst error of all the chains' kept draws."""
    # At their usual values, these would find no modes among so few points and no need to adapt.
    monkeypatch.setattr(comparison, "_SLACK", 1.0)
    monkeypatch.setattr(tuning, "_MANY_MODES", 0)
    states, iterate = defaultdict(list), chain.Chain.resumed

    def recorded(self, *given):
        for state in iterate(self, *given):
            states[self].append(state)
            yield state

    monkeypatch.setattr(chain.Chain, "resumed", recorded)

    def run(points=POINTS[2], step=0.0):
        fit(points, SETTINGS, step=step)
        problems = [one.problem for one in states]
        assert len(problems) == 4 and len(problems[0].library.members) >= 4
        assert all(one.library is problems[0].library and one.round_factor == 2 for one in problems)
        kept = [*joined.from_iterable(states.values())]
        return worst_error(kept, problems[0], SETTINGS, len(kept), burn_in=0)

    return run


@pytest.fixture
def no_splits_or_merges(monkeypatch):
    """They would hide a fault in the jumps."""
    monkeypatch.setattr(rounds, "_TRIES", 0)


def test_the_default_moves(pooled_error):
    assert pooled_error() < LIMIT


def test_a_nearly_grey_picture_with_its_noise(pooled_error):
    colours = [[90, 90, 90]] * 2 + [[99, 100, 102], [140, 139, 137], [150, 151, 149], [60, 60, 63]]
    sample = draw_sample(read_picture(np.array([colours], np.uint8)), Settings.of())
    assert len(np.unique(sample.features, axis=0)) == 6
    assert pooled_error(sample.features, sample.step) < LIMIT


def test_sweeps_and_jumps(pooled_error, no_splits_or_merges):
    assert pooled_error() < LIMIT


def test_jumps_with_a_wrong_ratio_fail(pooled_error, no_splits_or_merges, monkeypatch):
    """The sweeps never read this constant, so only accepted jumps can cause the error."""
    right = rounds.Plan.of

    def wrong(problem, prior):
        plan = right(problem, prior)
        return plan._replace(log_each=plan.log_each + 0.7)

    monkeypatch.setattr(rounds.Plan, "of", wrong)
    assert pooled_error() > LIMIT
