import numpy as np
import pytest

from dpseg.errors import SettingError
from dpseg.mixture.posterior import fit
from dpseg.settings import MixtureSettings

RNG = np.random.default_rng(0)
BLOBS = RNG.normal(size=(60, 2)) + np.repeat([[0], [9]], 30, axis=0)
STUCK = {"sampler": "naive", "split_merge": False, "alpha": 1e-9}


@pytest.fixture
def short_stages(monkeypatch):
    monkeypatch.setattr(MixtureSettings, "FEWEST_KEPT", 10)  # Too few to stop on
    monkeypatch.setattr(MixtureSettings, "CAP", 2000)


def test_auto_goes_on_until_the_chains_agree_as_one_run_would(short_stages):
    calls, settings = [], MixtureSettings.of(iters="auto", burn_in=10, kappa0=0.3)
    auto = fit(BLOBS, settings, threads=3, progress=calls.append)
    length = auto.trace.k.shape[1]
    assert auto.k.record()["stopped"] == "agreed" and auto.k.rhat < 1.05
    assert 20 < length < 2000 and len(calls) == 4 * length and len(auto.draws) == 24
    fixed = fit(BLOBS, MixtureSettings.of(iters=length, burn_in=10, kappa0=0.3))
    assert np.array_equal(fixed.trace.log_joint, auto.trace.log_joint)
    assert fixed.k.stopped == "iters"


def test_auto_stops_at_the_cap_if_they_never_do(short_stages):
    k = fit(BLOBS, MixtureSettings.of(iters="auto", chains=2, **STUCK)).k
    assert (k.stopped, k.trace.shape, k.burn_in, k.agree) == ("cap", (2, 2000), 500, False)


@pytest.mark.parametrize("options", [{"iters": "often"}, {"iters": "auto", "burn_in": 10**6}])
def test_bad_lengths_are_named(options):
    with pytest.raises(SettingError, match=r"--iters.*auto"):
        MixtureSettings.of(**options)
