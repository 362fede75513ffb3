"""TOPSIS. Arrays are alternatives by criteria; the lowest closeness is the most critical."""

import itertools

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints

TIE_TOLERANCE = 1e-12
SWEEP_STEPS = 200


class Topsis:
    """Weights only scale the gaps to each column's best and worst, so these are found once."""

    def __init__(self, matrix: Floats, is_benefit: Bools) -> None:
        columns = np.array(matrix.T, float, order="C")
        lowest, highest = columns.min(axis=1, keepdims=True), columns.max(axis=1, keepdims=True)
        largest = np.maximum(np.maximum(-lowest, highest), np.finfo(float).tiny)
        columns /= largest  # first, so that squares neither overflow nor vanish
        norms = np.maximum(np.sqrt(np.einsum("ij,ij->i", columns, columns)), 1)[:, None]
        columns /= norms
        self.normalised = columns.T
        ends = lowest / largest / norms, highest / largest / norms
        self.best, self.worst = (np.where(flag[:, None], ends[1], ends[0]) for flag in (is_benefit, ~is_benefit))
        self._gaps = [np.square(gap, out=gap) for gap in (columns - self.best, columns - self.worst)]

    def distances(self, weights: Floats) -> tuple[Floats, Floats]:
        """To the best and to the worst."""
        to_best, to_worst = (np.sqrt(weights**2 @ gaps) for gaps in self._gaps)
        return to_best, to_worst

    def closeness(self, weights: Floats) -> Floats:
        """One half where nothing tells the alternatives apart."""
        to_best, to_worst = self.distances(weights)
        total = to_best + to_worst
        return np.divide(to_worst, total, out=np.full(len(total), 0.5), where=total > 0)

    def leader(self, weights: Floats) -> int:
        """The most critical alternative; of several, the first."""
        closeness = self.closeness(weights)
        return int((closeness <= closeness.min() + TIE_TOLERANCE).argmax())

    def leader_changes(self, weights: Floats, criterion: int) -> list[tuple[float, int, int]]:
        """Each weight of one criterion at which the leader changes, with the leaders below and above it."""

        def leader_at(weight: float) -> int:
            return self.leader(reweighted(weights, criterion, weight))

        grid = [(weight, leader_at(weight)) for weight in np.linspace(1e-4, 1 - 1e-4, SWEEP_STEPS + 1).tolist()]
        changes = []
        for (low, before), (end, last) in itertools.pairwise(grid):
            while before != last:
                high = end
                while high - low > 1e-10:
                    middle = (low + high) / 2
                    low, high = (middle, high) if leader_at(middle) == before else (low, middle)
                changes.append((high, before, leader_at(high)))
                low, _, before = changes[-1]
        return changes


def reweighted(weights: Floats, criterion: int, weight: float) -> Floats:
    """One weight set, and the rest scaled in proportion."""
    changed = np.where(np.arange(len(weights)) == criterion, 0, weights)
    changed *= (1 - weight) / changed.sum()
    changed[criterion] = weight
    return changed


def ranks(scores: Floats) -> Ints:
    """1 for the lowest score. Ties share the lowest rank among them."""
    order = np.argsort(scores)
    is_new = np.diff(scores[order], prepend=-np.inf) > TIE_TOLERANCE
    ranked = np.empty(len(scores), int)
    ranked[order] = np.maximum.accumulate(np.where(is_new, np.arange(1, len(scores) + 1), 0))
    return ranked


def weighted_shares(matrix: Floats, weights: Floats, is_benefit: Bools) -> Floats:
    """AHP's own score: the weighted sum of each alternative's share of each column. Higher is more critical."""
    totals = matrix.sum(axis=0)
    return np.divide(matrix, totals, out=np.zeros(matrix.shape), where=totals > 0) @ np.where(
        is_benefit, -weights, weights
    )
