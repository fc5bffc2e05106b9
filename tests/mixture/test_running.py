from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from dpseg.errors import SettingError
from dpseg.mixture import running, trace, tuning
from dpseg.mixture.posterior import fit
from dpseg.settings import MixtureSettings
from tests.mixture.test_exactness import problem_for

RNG = np.random.default_rng(0)
BLOBS = RNG.normal(size=(60, 2)) + np.repeat([[0], [9]], 30, axis=0)
STUCK = {"sampler": "naive", "split_merge": False, "alpha": 1e-9}


@pytest.fixture
def short_stages(monkeypatch):
    monkeypatch.setattr(MixtureSettings, "FEWEST_KEPT", 10)  # Too few to stop on
    monkeypatch.setattr(MixtureSettings, "CAP", 2000)


def test_auto_goes_on_until_the_chains_agree_whatever_the_threads(short_stages):
    calls, settings = [], MixtureSettings.of(iters="auto", burn_in=10, kappa0=0.3)
    auto = fit(BLOBS, settings, threads=3, progress=calls.append)
    length = auto.trace.k.shape[1]
    assert auto.k.record()["stopped"] == "agreed" and auto.k.rhat < 1.05
    assert 20 < length < 2000 and len(calls) == 4 * length and len(auto.draws) == 24
    assert np.array_equal(fit(BLOBS, settings).trace.log_joint, auto.trace.log_joint)
    assert fit(BLOBS, MixtureSettings.of(iters=20)).k.stopped == "iters"


def test_auto_stops_early_if_they_stay_apart(short_stages):
    k = fit(BLOBS, MixtureSettings.of(iters="auto", chains=2, **STUCK)).k
    assert (k.stopped, k.trace.shape, k.burn_in, k.agree) == ("stuck", (2, 280), 247, False)


def test_auto_stops_at_the_cap_if_they_agree_only_roughly(short_stages, monkeypatch):
    monkeypatch.setattr(trace, "_APART_RHAT", np.inf)
    monkeypatch.setattr(trace, "_SETTLED_ESS", np.inf)
    k = fit(BLOBS, MixtureSettings.of(iters="auto", kappa0=0.3, alpha=20)).k
    assert (k.stopped, k.trace.shape, k.burn_in) == ("cap", (4, 2000), 200)


def test_nothing_from_before_the_last_tuning_is_kept(short_stages, monkeypatch):
    monkeypatch.setattr(trace, "_APART_RHAT", 0)
    monkeypatch.setattr(trace, "_SETTLED_ESS", np.inf)
    settings, tune = MixtureSettings.of(iters="auto", alpha=20), tuning.Tuner.tune
    calls, lengths = [], []

    def counted(self, *given):
        lengths.append(len(calls) // 4)
        return tune(self, *given)

    monkeypatch.setattr(tuning.Tuner, "tune", counted)
    with ThreadPoolExecutor(1) as pool:
        runs, k = running.run_chains(problem_for(BLOBS, settings), settings, pool, calls.append)
    assert lengths == [200, 210, 225, 247] and k.burn_in == 247
    assert all(min(run.thinned) >= k.burn_in for run in runs)
    assert {count for run in runs for count in run.by_k} == set(k.posterior)


@pytest.mark.parametrize("options", [{"iters": "often"}, {"iters": "auto", "burn_in": 10**6}])
def test_bad_lengths_are_named(options):
    with pytest.raises(SettingError, match=r"--iters.*auto"):
        MixtureSettings.of(**options)
