"""Sums over the islands of many states at once. Arrays here are nodes by states."""

import numpy as np

from gridrcm.arrays import Floats, Ints


class Islands:
    """Numbers every island of every state. `labels` is None where each state is one island, the usual and fast case."""

    def __init__(self, states: int, labels: Ints | None = None) -> None:
        self.state, self._of_node = np.arange(states), None
        if labels is not None:
            counts = labels.max(axis=0, initial=0) + 1
            self.state = np.repeat(self.state, counts)
            self._of_node = np.ascontiguousarray(labels + (np.cumsum(counts) - counts))

    def total(self, by_node: Floats) -> Floats:
        """One sum an island. A single column stands for every state."""
        if self._of_node is None:
            return np.broadcast_to(by_node.sum(axis=0), self.state.shape)
        weights = np.broadcast_to(by_node, self._of_node.shape).ravel()
        return np.bincount(self._of_node.ravel(), weights, len(self.state)).astype(float)

    def spread(self, by_island: Floats) -> Floats:
        """Each island's value at each of its nodes, or a row that broadcasts to that."""
        return by_island[None] if self._of_node is None else by_island[self._of_node]
