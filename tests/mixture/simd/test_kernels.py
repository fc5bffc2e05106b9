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
from dpseg.mixture.simd import lane_math, rank_one
from dpseg.mixture.simd.allocate import allocate
from dpseg.mixture.simd.e_step import e_step, find_near
from dpseg.mixture.simd.exchange import exchange
from dpseg.mixture.simd.lanes import WIDTH
from dpseg.mixture.simd.terms import table_of as table_of_atoms
from dpseg.mixture.simd.views import lanes_at, view
from dpseg.mixture.simd.workspace import BATCH, Workspace
from dpseg.mixture.split_merge.buffers import MoveBuffers, Plan

DIMENSIONS = st.sampled_from([1, 2, 3, 3, 5, 10])
cases = given(st.integers(0, 2**31), DIMENSIONS, st.integers(1, 30))


@numba.njit
def on_lanes(values):
    results = np.empty((4, len(values)), np.float32)
    for i in range(0, len(values), WIDTH):
        x, out = lanes_at(view(values, ()), i)[0], view(results, ())
        lanes_at(out[0], i)[0] = lane_math.exp2(x)
        lanes_at(out[1], i)[0] = lane_math.rough_exp2(x)
        lanes_at(out[2], i)[0] = lane_math.log2(x * x + 1e-3)
        lanes_at(out[3], i)[0] = lane_math.rough_log2(x * x + 1e-3)
    return results


@numba.njit
def uniforms(key, count):
    result = np.empty(count + WIDTH, np.float32)
    for i in range(0, count, WIDTH):
        lanes_at(view(result, ()), i)[0] = lane_math.uniforms(key, i)
    return result[:count]


@numba.njit
def _allocate(data, table, key, raw_workspace, raw_buffers):
    blocks, buffers = view(data, data.fixed), view(raw_buffers, data.fixed)
    workspace = view(raw_workspace, data.fixed)
    results = buffers.labels, buffers.moments, buffers.density, len(table), workspace
    return allocate(blocks, 0, len(blocks.values), view(table, data.fixed), key, *results)


@numba.njit
def _exchange(data, both, leaving, raw_workspace, raw_buffers):
    """The gain, and how many blocks are near. The leaving clusters' moments go to the buffers."""
    values, table = view(data, data.fixed).values, view(both, data.fixed)
    workspace, buffers, old = (
        view(raw_workspace, data.fixed),
        view(raw_buffers, data.fixed),
        table[:leaving],
    )
    gain = exchange(values, buffers.density, table, leaving, buffers.new_density)
    near = buffers.near[: find_near(values, buffers.density, old, buffers.near, buffers.rest, 0.03)]
    e_step(values, buffers.density, old, near, buffers.rest, workspace.vectors, buffers.launched)
    return gain, len(near)


@numba.njit
def _rank_one(matrix, vectors, work, scale):
    inverse, rows, raw_buffers = view(matrix, ()), view(vectors, ()), view(work, ())
    rank_one.reset(inverse, raw_buffers, 1.0)
    growth = 1.0
    for i in range(1, len(rows)):
        growth *= rank_one.update_inverse(inverse, rows[i], scale, raw_buffers)
    return growth, rank_one.quadratic(inverse, rows[0])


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
    atoms = gaussian.from_parameters(mixture.means, mixture.covariances)
    return table_of_atoms(mixture.weights, atoms)


def allocated(data, table, key=0):
    workspace = Workspace.of(len(table), data.side, vectors=(len(table) + 2) * BATCH)
    plan = Plan(0.0, 0.0, 15, True)
    buffers = MoveBuffers.of(len(table), len(table), data, plan)
    return (
        _allocate(data.blocks, table, key, workspace, buffers),
        workspace,
        buffers,
    )


def test_exp2_and_log2():
    values = np.linspace(-99, 99, 160_000, dtype=np.float32)
    fine, rough, *logs = on_lanes(values)
    assert np.abs(fine / np.exp2(values.astype(float)) - 1).max() < 3e-7
    assert np.abs(rough / np.exp2(values.astype(float)) - 1).max() < 2e-3
    errors = np.abs(logs - np.log2(values.astype(float) ** 2 + 1e-3)).max(axis=1)
    assert errors[0] < 1e-6 and errors[1] < 2e-4
    assert on_lanes(np.full(WIDTH, -3e38, np.float32))[0] == pytest.approx(2.0**-100, abs=0)


@pytest.mark.parametrize("key", [0, 1, 2**32, 2**53 - 12345])
def test_uniforms_are_uniform_and_unrelated(key):
    draws, neighbour = uniforms(key, 400_000), uniforms(key + 1, 400_000)
    assert draws.min() >= 0 and draws.max() < 1
    assert stats.kstest(draws, "uniform").pvalue > 1e-4
    for first, second in [(draws[::2], draws[1::2]), (draws[:-16], draws[16:]), (draws, neighbour)]:
        assert stats.chisquare(np.histogram2d(first, second, 16)[0].ravel()).pvalue > 1e-4


@cases
def test_allocate_inverts_the_float64_distribution(seed, dimensions, count):
    data, mixture = a_case(seed, dimensions, count)
    likelihood, _, buffers = allocated(data, table_of(mixture), seed)
    labels, moments = buffers.labels, buffers.moments

    terms = reference_terms(mixture, data.points[:, 1:])
    assert likelihood == pytest.approx(special.logsumexp(terms, axis=1).sum(), 1e-5, 1e-2)
    shares = special.softmax(terms, axis=1)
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


@given(st.integers(0, 2**31), DIMENSIONS, st.integers(0, 9), st.integers(1, 3), st.booleans())
def test_an_exchange_of_clusters_matches_float64(seed, dimensions, others, leaving, alike):
    """An exchange may decline, but not where the new clusters are like the old."""
    data, mixture = a_case(seed, dimensions, others + leaving + 2, size=2500)
    terms, table = reference_terms(mixture, data.points[:, 1:]), table_of(mixture)
    arriving, new_terms = table[-2:], terms[:, -2:]
    if alike:
        arriving, new_terms = table[:leaving].copy(), terms[:, :leaving] + np.log(2)
        arriving[:, 0, 0] += 1
    _, workspace, buffers = allocated(data, table[:-2])
    both = np.concatenate([table[:leaving], arriving])
    gain, count = _exchange(data.blocks, both, leaving, workspace, buffers)
    old = special.logsumexp(terms[:, :-2], 1)
    new = special.logsumexp(np.hstack([terms[:, leaving:-2], new_terms]), 1)
    if alike or not np.isnan(gain):
        assert gain == pytest.approx(np.sum(new - old), abs=2e-6 * np.sum(abs(old) + abs(new)))

    block = np.searchsorted(data.blocks.starts, np.arange(len(data)), "right") - 1
    shares = special.softmax(terms[:, :-2], axis=1)[:, :leaving]
    near = np.isin(block, buffers.near[:count])
    assert shares[~near].sum(axis=1).max(initial=0) < 0.04
    if np.abs(old).max() < 1e4:  # Further out, float32 cannot tell the shares.
        points = data.points[near]
        expected = np.tril(np.einsum("nk,nd,nj->kdj", shares[near], points, points))
        error = np.abs(buffers.launched[:leaving] - expected).max()
        assert error <= 0.02 * np.abs(expected).max() + 0.01


@pytest.mark.parametrize("size", [1, 8, 21])
def test_changes_of_rank_one(size):
    values = np.random.default_rng(size).normal(size=(30, size))
    vectors, matrix = rank_one.padded(values), np.eye(size) + 0.7 * values[1:].T @ values[1:]
    width = vectors.shape[1]
    growth, form = _rank_one(np.ones(width**2), vectors, np.ones(width), 0.7)
    assert growth == pytest.approx(np.linalg.det(matrix))
    assert form == pytest.approx(values[0] @ np.linalg.solve(matrix, values[0]))


@cases
def test_the_layout_keeps_every_point(seed, dimensions, count):
    values = np.random.default_rng(seed).integers(3, size=(count * 40, dimensions)) * 7.0
    data = Data.of(values)
    assert sorted(data.order) == list(range(len(values)))
    assert data.points[:, 1:] * data.scale + data.centre == pytest.approx(
        values[data.order], abs=1e-5
    )
    assert data.blocks.values[:, 0].sum() == data.blocks.starts[-1] == len(values)
