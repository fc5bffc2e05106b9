import json
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

from dpseg.mixture import diagnostics
from dpseg.mixture.trace import KPosterior
from dpseg.runtime.cache import turn

# The day's first import writes a stamp, and fails if another worker is doing the same.
with turn(Path(tempfile.gettempdir(), "dpseg-arviz.lock")), warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import arviz


@pytest.mark.parametrize("length", [21, 400, 1001])
@pytest.mark.parametrize(("memory", "offset"), [(0, 0), (-0.5, 0), (0.95, 0), (0.5, 2)])
@pytest.mark.parametrize("whole", [False, True])
def test_against_arviz(length, memory, offset, whole):
    draws = lfilter([1], [1, -memory], np.random.default_rng(length).normal(size=(4, length)))
    draws[0] += offset
    draws = draws.round() if whole else draws
    assert diagnostics.rhat(draws) == pytest.approx(arviz.rhat(draws, method="rank"))
    assert diagnostics.effective_size(draws) == pytest.approx(arviz.ess(draws, method="bulk"), 0.01)


@pytest.mark.parametrize(
    ("trace", "agree"),
    [([[3] * 20] * 2, True), ([[3] * 20, [5] * 20], False), ([[2]], True), ([[1, 2, 2]], False)],
)
def test_constant_and_short_traces_give_valid_json(trace, agree):
    record = json.loads(json.dumps(KPosterior(np.array(trace), 0).record(), allow_nan=False))
    assert record["rhat"] is None
    assert record["chains_agree"] is agree


def test_the_summary_pools_the_chains_after_burn_in():
    k = KPosterior(np.array([[50, 3, 3, 4, 3], [1, 3, 3, 3, 3]]), 1)
    assert (k.mode, k.mean, k.posterior, k.moves) == (3, 3.125, {3: 0.875, 4: 0.125}, 2 / 6)
