"""The analytic hierarchy process, crisp and fuzzy."""

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.models.weights.scale import triangle


def principal_weights(matrix: Floats) -> tuple[Floats, float]:
    """Saaty's eigenvector, and the consistency index (λmax − n) / (n − 1)."""
    values, vectors = np.linalg.eig(matrix)
    top = values.real.argmax()
    weights = vectors[:, top].real
    return weights / weights.sum(), max(float(values[top].real) - len(matrix), 0.0) / (len(matrix) - 1)


def extent_weights(matrix: Floats) -> Floats:
    """Chang's extent analysis: each criterion's least degree of possibility of outweighing another."""
    sums = np.array([[triangle(value) for value in row] for row in matrix]).sum(axis=1)
    low, middle, high = (sums / sums.sum(axis=0)[::-1]).T
    overlap, behind = high[:, None] - low, middle - middle[:, None]
    possibility = np.where(behind <= 1e-12, 1, np.maximum(overlap, 0) / np.maximum(overlap + behind, 1e-300))
    least = possibility.min(axis=1)
    return least / least.sum()
