"""TOPSIS. Arrays are alternatives by criteria; the lowest closeness is the most critical."""

import itertools
from typing import NamedTuple

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints

TIE_TOLERANCE = 1e-12
SWEEP_STEPS = 200  # of one weight from 0 to 1; a change of leader within a step is then found by bisection


class LeaderChange(NamedTuple):
    weight: float
    leader_below: int
    leader_above: int


class Topsis:
    """Weights only scale the gaps to each column's best and worst, so these are found once."""

    def __init__(self, matrix: Floats, is_benefit: Bools) -> None:
        columns = np.array(matrix.T, float, order="C")
        lowest = columns.min(axis=1, keepdims=True)
        highest = columns.max(axis=1, keepdims=True)
        largest = np.maximum(np.maximum(-lowest, highest), np.finfo(float).tiny)
        columns /= largest  # first, so that squares neither overflow nor vanish
        norms = np.maximum(np.sqrt(np.einsum("ij,ij->i", columns, columns)), 1)[:, None]
        columns /= norms
        self.normalised = columns.T
        normalised_lowest = lowest / largest / norms
        normalised_highest = highest / largest / norms
        self.best = np.where(is_benefit[:, None], normalised_highest, normalised_lowest)
        self.worst = np.where(is_benefit[:, None], normalised_lowest, normalised_highest)
        self._squared_to_best = _squared_gaps(columns, self.best)
        self._squared_to_worst = _squared_gaps(columns, self.worst)

    def distances(self, weights: Floats) -> tuple[Floats, Floats]:
        """To the best and to the worst."""
        to_best = np.sqrt(weights**2 @ self._squared_to_best)
        to_worst = np.sqrt(weights**2 @ self._squared_to_worst)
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

    def leader_changes(self, weights: Floats, criterion: int) -> list[LeaderChange]:
        """Each weight of one criterion at which the leader changes."""

        def leader_at(weight: float) -> int:
            return self.leader(reweighted(weights, criterion, weight))

        grid = np.linspace(1e-4, 1 - 1e-4, SWEEP_STEPS + 1).tolist()
        leaders = {weight: leader_at(weight) for weight in grid}
        changes = []
        for low, end in itertools.pairwise(grid):
            leader = leaders[low]
            while leader != leaders[end]:  # one step may hold several changes
                high = end
                while high - low > 1e-10:
                    middle = (low + high) / 2
                    if leader_at(middle) == leader:
                        low = middle
                    else:
                        high = middle
                next_leader = leader_at(high)
                changes.append(LeaderChange(high, leader, next_leader))
                low = high
                leader = next_leader
        return changes


def _squared_gaps(columns: Floats, ideal: Floats) -> Floats:
    gaps = columns - ideal
    return np.square(gaps, out=gaps)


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
    places = np.arange(1, len(scores) + 1)
    ranked = np.empty(len(scores), int)
    ranked[order] = np.maximum.accumulate(np.where(is_new, places, 0))
    return ranked


def weighted_shares(matrix: Floats, weights: Floats, is_benefit: Bools) -> Floats:
    """AHP's own score: the weighted sum of each alternative's share of each column. Higher is more critical."""
    totals = matrix.sum(axis=0)
    shares = np.divide(matrix, totals, out=np.zeros(matrix.shape), where=totals > 0)
    signed_weights = np.where(is_benefit, -weights, weights)
    return shares @ signed_weights
