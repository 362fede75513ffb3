"""The analytic hierarchy process, crisp and fuzzy."""

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.models.weights.scale import triangle


def principal_weights(matrix: Floats) -> tuple[Floats, float]:
    """Saaty's eigenvector, and the consistency index (λmax − n) / (n − 1)."""
    values, vectors = np.linalg.eig(matrix)
    top = values.real.argmax()
    weights = vectors[:, top].real
    largest_eigenvalue = float(values[top].real)
    count = len(matrix)
    consistency_index = max(largest_eigenvalue - count, 0.0) / (count - 1)
    return weights / weights.sum(), consistency_index


def extent_weights(matrix: Floats) -> Floats:
    """Chang's extent analysis: each criterion's least degree of possibility of outweighing another."""
    triangles = np.array([[triangle(value) for value in row] for row in matrix])
    row_sums = triangles.sum(axis=1)
    # A quotient of triangles is (l / u, m / m, u / l).
    extents = row_sums / row_sums.sum(axis=0)[::-1]
    low, middle, high = extents.T
    # Each of these sets the row's criterion against the column's.
    overlap = high[:, None] - low
    behind = middle - middle[:, None]
    crossing_height = np.maximum(overlap, 0) / np.maximum(overlap + behind, 1e-300)
    possibility = np.where(behind <= 1e-12, 1, crossing_height)
    least = possibility.min(axis=1)
    return least / least.sum()
