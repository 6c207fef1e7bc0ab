"""Persistence in a network of patches (Hanski and Ovaskainen), or of an infection on a network of contacts.

Both come to p_i = q_i / (q_i + delta) with q = M p, for a symmetric matrix M with no negative entry.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, eigsh
from scipy.spatial.distance import cdist

from derive.algebra.floats import Array
from derive.errors import ToolError
from derive.language.places import Contacts, Patches

MAX_DIRECT = 200  # up to here a dense solver is quicker
ROWS_AT_ONCE = 500


@dataclass(frozen=True, slots=True)
class Persistence:
    capacity: float
    weights: Array  # the squares of the leading unit eigenvector
    occupancy: Array | None  # None if no threshold was given

    @property
    def mean_occupancy(self) -> float:
        """Weighted by each member's share of the capacity: the mean that 1 - delta/lambda estimates."""
        return 0.0 if self.occupancy is None else float(self.weights @ self.occupancy)


def landscape_matrix(patches: Patches, kernel: str, dispersal: float) -> Array:
    places, areas = np.column_stack([patches.x, patches.y]), np.array(patches.areas)
    matrix = np.empty((len(areas), len(areas)))
    for start in range(0, len(areas), ROWS_AT_ONCE):
        rows = slice(start, start + ROWS_AT_ONCE)
        distances = cdist(places[rows], places)
        with np.errstate(all="ignore"):
            exponent = distances / dispersal if kernel == "exponential" else (distances / dispersal) ** 2 / 2
        # Numbers near underflow would slow every later product a hundredfold.
        weights = (
            distances < dispersal if kernel == "rectangular" else np.exp(-np.minimum(exponent, 300)) * (exponent < 300)
        )
        matrix[rows] = weights * areas[rows, None] * areas
    np.fill_diagonal(matrix, 0)
    return matrix


def contact_matrix(contacts: Contacts) -> Any:
    rows, columns = np.array(list(contacts.weights)).T
    upper = sparse.csr_array((list(contacts.weights.values()), (rows, columns)), shape=(len(contacts.names),) * 2)
    return upper + upper.T


def persistence(matrix: Any, threshold: float | None, removed: Sequence[int] = ()) -> Persistence:
    size = matrix.shape[0]
    kept = np.ones(size)
    kept[list(removed)] = 0

    def times(vector: Array) -> Array:
        return np.asarray(kept * (matrix @ (kept * vector.ravel())))

    if not (scale := times(kept).max()):
        return Persistence(0.0, np.zeros(size), None if threshold is None else np.zeros(size))
    if size <= MAX_DIRECT:
        values, vectors = np.linalg.eigh(
            (matrix.toarray() if sparse.issparse(matrix) else matrix) * np.outer(kept, kept) / scale
        )
    else:
        values, vectors = eigsh(
            LinearOperator((size, size), lambda v: times(v) / scale, dtype=float), 1, which="LA", v0=kept, tol=1e-11
        )
    capacity = float(values[-1] * scale)
    if threshold is None or capacity <= threshold:
        return Persistence(capacity, vectors[:, -1] ** 2, None if threshold is None else np.zeros(size))
    return Persistence(capacity, vectors[:, -1] ** 2, _occupancy(times, kept, threshold))


def _occupancy(times: Any, occupied: Array, threshold: float) -> Array:
    """Newton's method from full occupancy. The map is concave, so the steps fall to the largest solution."""
    size = len(occupied)
    for _ in range(80):
        pressure = times(occupied)
        residual = occupied - pressure / (pressure + threshold)
        root = np.sqrt(threshold) / (pressure + threshold)
        symmetric = LinearOperator((size, size), lambda v, root=root: v - root * times(root * v), dtype=float)
        step = root * cg(symmetric, residual / root, rtol=1e-3, maxiter=200)[0]
        occupied = np.clip(occupied - step, 0, 1)
        if np.abs(step).max() < 1e-8:
            return np.where(occupied < 1e-7, 0, occupied)
    raise ToolError("the occupancies did not converge", "Try a slightly different threshold.")
