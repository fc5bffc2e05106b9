"""The missing information and its small triangles, against numpy."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from dpseg.mixture import gaussian
from dpseg.mixture.data import Data
from dpseg.mixture.simd import triangle
from dpseg.mixture.simd.e_step import find_near
from dpseg.mixture.simd.missing import missing_information
from dpseg.mixture.simd.terms import table_of
from dpseg.mixture.simd.views import view
from tests.mixture.simd.test_kernels import allocated


@numba.njit
def _missing(data, ours, diagonal, raw_workspace, raw_buffers):
    values, table = view(data, data.fixed).values, view(ours, data.fixed)
    workspace, buffers = view(raw_workspace, data.fixed), view(raw_buffers, data.fixed)
    near = buffers.near[
        : find_near(values, buffers.density, table, buffers.near, buffers.rest, 0.004)
    ]
    given = values, buffers.density, table, near, buffers.rest, 0.004, diagonal
    missing_information(*given, workspace.vectors, buffers.scores, buffers.listed, buffers.missing)


@numba.njit
def _factorised(matrix, size, vector, least):
    done = triangle.cholesky(view(matrix, ()), size, least)
    return done, triangle.row_times(view(matrix, ()), size // 2, view(vector, ()), size)


@pytest.mark.parametrize(
    ("dimensions", "diagonal"), [(1, False), (3, False), (3, True), (4, False)]
)
def test_missing_information_is_the_variance_of_the_score(dimensions, diagonal):
    rng = np.random.default_rng(dimensions)
    data = Data.of(rng.normal(size=(3000, dimensions)).repeat(rng.integers(1, 3, 3000), axis=0))
    spreads = np.eye(dimensions) * rng.uniform(0.5, 1, (3, 1, 1))
    atoms = gaussian.from_parameters(rng.normal(0, 0.6, (3, dimensions)), spreads)
    table = table_of(np.ones(3), atoms)
    _, workspace, buffers = allocated(data, table)
    _missing(data.blocks, table[:2], diagonal, workspace, buffers)

    whitened = np.einsum("kdj,nj->nkd", atoms, data.points)
    shares = special.softmax(atoms[:, 0, 0] - np.sum(whitened[..., 1:] ** 2, 2) / 2, axis=1)
    whitened[..., 0] = 1
    d, j = np.tril_indices(dimensions + 1)
    scores = np.where(d == 0, 1, (d == j) - whitened[:, :2, d] * whitened[:, :2, j])
    scores = scores[..., (j == 0) | (j == d) | (not diagonal)]
    doubts = shares[:, :2, None] * (np.eye(2) - shares[:, None, :2])
    size = scores[0].size
    expected = np.einsum("nkl,nkp,nlq->kplq", doubts, scores, scores).reshape(size, size)
    found = buffers.missing[: size * triangle.stride_of(size)].reshape(size, -1)[:, :size]
    # Blocks whose labels are nearly sure are left out, and far ones have large scores.
    assert found == pytest.approx(np.triu(expected), rel=0.02, abs=0.004 * expected.max())


@given(st.integers(0, 2**31), st.integers(1, 100))
def test_cholesky(seed, size):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(size, 2 * size + 3))
    stride = triangle.stride_of(size)
    matrix, vector = np.zeros((size, stride), np.float32), np.zeros(stride, np.float32)
    matrix[:size, :size], vector[:size] = np.triu(root @ root.T), rng.normal(size=size)
    expected = np.linalg.cholesky(root @ root.T).T
    assert not _factorised(
        matrix.ravel().copy(), size, vector, 1.01 * expected.diagonal().min() ** 2
    )[0]
    done, product = _factorised(matrix.ravel(), size, vector, 0.0)
    assert done and matrix[:size, :size] == pytest.approx(expected, abs=1e-4)
    assert product == pytest.approx(expected[size // 2] @ vector[:size], abs=1e-3)
