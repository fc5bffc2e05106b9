"""The float32 vector kernels against plain float64 references."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from dpseg.mixture import gaussian
from dpseg.mixture.data import Data
from dpseg.mixture.fitted import Mixture
from dpseg.mixture.priors.niw import NormalInverseWishart
from dpseg.mixture.simd import lane_math
from dpseg.mixture.simd.allocate import allocate
from dpseg.mixture.simd.lanes import WIDTH, load, store
from dpseg.mixture.simd.likelihood import log_gain, set_aside
from dpseg.mixture.simd.terms import tabulate
from dpseg.mixture.split_merge.launch import soft_moments
from dpseg.runtime.stream import stream

cases = given(st.integers(0, 2**31), st.integers(1, 5), st.integers(1, 30))


@numba.njit
def on_lanes(values):
    powers, logs = np.empty_like(values), np.empty_like(values)
    for i in range(0, len(values), WIDTH):
        store(powers, i, lane_math.exp2(0.0 - load(values, i)))
        store(logs, i, lane_math.log2(load(values, i) + 1.0))
    return powers, logs


@numba.njit
def uniforms(key, count):
    result = np.empty(count + WIDTH, np.float32)
    for i in range(0, count, WIDTH):
        store(result, i, lane_math.uniforms(key, i))
    return result[:count]


@numba.njit
def exchange(blocks, density, old, others, new):
    rest, _ = set_aside(blocks, density, old, others)
    every = np.arange(len(density)).astype(np.int32)
    return log_gain(blocks, density, rest, new)[0], soft_moments(blocks, rest, new, every)


def a_case(seed, dimensions, count, size=150):
    """Points with repeats and far outliers, a mixture, and its log terms by scipy."""
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(size, dimensions)).repeat(rng.geometric(0.3, size), axis=0)
    data = Data.of(np.vstack([values, values[:1].repeat(300, axis=0)]))
    roots = rng.normal(0, 0.3, (count, dimensions, dimensions))
    covariances = roots @ roots.transpose(0, 2, 1) + 1e-3 * np.eye(dimensions)
    weights, means = rng.dirichlet(np.ones(count)), rng.normal(size=(count, dimensions))
    unit, base = np.ones(dimensions), NormalInverseWishart(0.01, False)
    return data, Mixture(weights, means, covariances, 0.0, 0 * unit, unit, base)


def reference_terms(mixture, values):
    parts = zip(mixture.means, mixture.covariances, strict=True)
    densities = [stats.multivariate_normal(*part).logpdf(values) for part in parts]
    return np.column_stack(densities) + np.log(mixture.weights)


def table_of(mixture):
    return tabulate(mixture.weights, gaussian.from_parameters(mixture.means, mixture.covariances))


def allocated(data, table, key=0):
    labels, moments = np.full(len(data), -1, np.int32), np.zeros(table.shape)
    density = np.zeros_like(data.blocks.repeats)
    allocate(data.blocks, (0, len(density)), table, key, labels, moments, density)
    return labels, moments, density


def test_exp2_and_log2():
    values = np.linspace(0, 99, 160_000, dtype=np.float32)
    powers, logs = on_lanes(values)
    assert np.abs(powers / np.exp2(-values.astype(float)) - 1).max() < 3e-7
    assert np.abs(logs - np.log2((values + 1).astype(float))).max() < 5e-7
    assert on_lanes(np.full(WIDTH, 3e38, np.float32))[0] == pytest.approx(2.0**-100, abs=0)


@pytest.mark.parametrize("key", [0, 1, 2**32, 2**53 - 12345])
def test_uniforms_are_uniform_and_unrelated(key):
    draws, neighbour = uniforms(key, 400_000), uniforms(key + 1, 400_000)
    assert draws.min() >= 0 and draws.max() < 1
    assert stats.kstest(draws, "uniform").pvalue > 1e-4
    for first, second in [(draws[::2], draws[1::2]), (draws[:-16], draws[16:]), (draws, neighbour)]:
        assert stats.chisquare(np.histogram2d(first, second, 16)[0].ravel()).pvalue > 1e-4


def test_a_stream_draws_what_numpy_draws_in_and_out_of_kernels():
    def draw(rng):
        return rng.random(), rng.standard_normal(), rng.standard_gamma(0.5), rng.integers(0, 9)

    ours, plain = stream(np.random.SeedSequence(5)), np.random.default_rng(5)
    for function in [draw, numba.njit(draw)] * 20:
        assert function(ours) == pytest.approx(draw(plain), rel=1e-14)


@cases
def test_allocate_inverts_the_float64_distribution(seed, dimensions, count):
    data, mixture = a_case(seed, dimensions, count)
    labels, moments, _ = allocated(data, table_of(mixture), seed)

    shares = special.softmax(reference_terms(mixture, data.points[:, 1:]), axis=1)
    upper, draws = shares.cumsum(axis=1), uniforms(seed, len(data))
    chosen = np.arange(len(data)), labels
    assert (draws < upper[chosen] + 2e-4).all()
    assert (draws > upper[chosen] - shares[chosen] - 2e-4).all()
    assert moments == pytest.approx(gaussian.moments_of(data.points, labels, count), abs=1e-9)


@cases
def test_evaluations_match_float64_even_far_away(seed, dimensions, count):
    data, mixture = a_case(seed, dimensions, count)
    near = data.points[:, 1:]
    values = np.vstack([near, near[:5] * 1e3, near[:5] * 1e9])
    terms = reference_terms(mixture, values)
    shares, scores = special.softmax(terms, axis=1), np.linspace(0, 1, count)
    best, density = mixture.classify(values)
    assert mixture.log_terms(values) == pytest.approx(terms)
    assert terms[np.arange(len(values)), best] == pytest.approx(terms.max(axis=1), 1e-4, 1e-3)
    assert density == pytest.approx(special.logsumexp(terms, axis=1), 1e-4, 1e-3)
    assert mixture.probabilities(values) == pytest.approx(shares, abs=1e-3)
    average = mixture.average(mixture.blocks(values), scores)[: len(values)]
    assert average == pytest.approx(shares @ scores, abs=1e-3)
    assert np.isfinite(mixture.probabilities(near[:1] * 1e300)).all()


@given(st.integers(0, 2**31), st.integers(1, 9), st.integers(0, 12), st.sampled_from([1, 2]))
def test_an_exchange_of_clusters_matches_float64(seed, dimensions, others, arriving):
    """Narrow clusters leave many points with one term far above all others."""
    data, mixture = a_case(seed, dimensions, others + 3, size=2500)
    terms, table = reference_terms(mixture, data.points[:, 1:]), table_of(mixture)
    after = others + arriving  # The table lists the arriving, the others, and the leaving.
    density = allocated(data, table[arriving:])[2]
    gain, moments = exchange(
        data.blocks, density, table[after:], table[arriving:after], table[:arriving]
    )
    old, new = (special.logsumexp(part, 1) for part in (terms[:, arriving:], terms[:, :after]))
    assert gain == pytest.approx(np.sum(new - old), abs=2e-6 * np.sum(abs(old) + abs(new)))
    shares = special.softmax(terms[:, :after], axis=1)[:, :arriving]
    expected = np.tril(np.einsum("nk,nd,nj->kdj", shares, data.points, data.points))
    assert moments == pytest.approx(expected, rel=1e-4, abs=0.05)


@cases
def test_the_layout_keeps_every_point(seed, dimensions, count):
    values = np.random.default_rng(seed).integers(3, size=(count * 40, dimensions)) * 7.0
    data = Data.of(values)
    assert sorted(data.order) == list(range(len(values)))
    assert data.points[:, 1:] * data.scale + data.centre == pytest.approx(
        values[data.order], abs=1e-5
    )
    assert data.blocks.repeats.sum() == data.blocks.starts[-1] == len(values)
