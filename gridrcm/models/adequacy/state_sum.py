"""Σ c(x) P(x) over held states, as a function of each group's count weights."""

from typing import Any

import numpy as np
from scipy import sparse

from gridrcm.arrays import Floats, Ints
from gridrcm.models.adequacy.outages import OutageGroups, log_weights

# Wide boxes on large grids would overflow. Bounds this size are of no use, but stay finite.
LOG_CEILING = 100.0


class StateSum:
    """P(x) = P(units out) × P(branches out), and states share these halves: the sum is a sparse bilinear form."""

    def __init__(self, groups: OutageGroups, counts: Any, log_coefficients: Floats) -> None:
        self.size = len(log_coefficients)
        if not self.size:
            return
        # Probabilities are taken relative to a typical point, since those of a large grid underflow.
        typical = np.clip(counts.astype(float).sum(axis=0) / (self.size * groups.sizes), 1e-3, 0.5)
        weights = groups.count_probabilities(typical[groups.group_of])
        self._halves, places = [], []
        for part in (slice(0, groups.unit_groups), slice(groups.unit_groups, len(groups))):
            half = counts[:, part]
            example, place = _distinct_rows(half)
            incidence = groups.incidence(half[example])
            typical_logs = log_weights(incidence, weights[part])
            log_coefficients = log_coefficients + typical_logs[place]
            self._halves.append((part, incidence, incidence.T, typical_logs))
            places.append(place)
        self._coefficients = sparse.csr_array((np.exp(log_coefficients), tuple(places)))
        self._transposed = self._coefficients.T

    def _factors(self, weights: Floats) -> list[Floats]:
        return [
            np.exp(np.minimum(log_weights(rows, weights[part]) - typical, LOG_CEILING))
            for part, rows, _, typical in self._halves
        ]

    def value(self, weights: Floats) -> float:
        if not self.size:
            return 0.0
        units, branches = self._factors(weights)
        return float(units @ (self._coefficients @ branches))

    def partials(self, weights: Floats) -> tuple[float, Floats]:
        """The sum, and its derivative by each count weight."""
        units, branches = self._factors(weights)
        shares = units * (self._coefficients @ branches), branches * (self._transposed @ units)
        total = float(shares[0].sum())
        sums = np.concatenate([half[2] @ share for half, share in zip(self._halves, shares, strict=True)]).reshape(
            weights.shape
        )
        sums[:, 0] = np.maximum(total - sums.sum(axis=1), 0)
        return total, np.divide(sums, weights, out=np.zeros_like(sums), where=weights > 0)


def _distinct_rows(counts: Any) -> tuple[Ints, Ints]:
    """One example of each distinct row, and each row's place among them."""
    if not counts.shape[1]:
        return np.zeros(1, int), np.zeros(counts.shape[0], int)
    rows = np.ascontiguousarray(counts.toarray()).view(f"V{counts.shape[1]}").ravel()
    _, example, place = np.unique(rows, return_index=True, return_inverse=True)
    return example, place
