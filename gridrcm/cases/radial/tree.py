"""The tree that a table of sections forms."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.names import name_key


@dataclass(frozen=True)
class Tree:
    """Node i is the far end of section i; the supplies follow. `order` has every node after its parent."""

    parent: Ints  # by section: the node at its from-end
    order: Ints
    supplies: list[str]
    node_of: dict[str, int]

    @property
    def node_count(self) -> int:
        return len(self.order)

    @property
    def parents(self) -> Ints:
        """By node, with −1 at a supply."""
        return np.append(self.parent, np.full(len(self.supplies), -1))

    def with_supply(self, name: str) -> "Tree":
        """With one more supply, which no section leaves."""
        node = self.node_count
        order = np.append(self.order, node)
        return Tree(self.parent, order, [*self.supplies, name], self.node_of | {name_key(name): node})


def top_down(parents: Ints) -> Ints:
    """The vertices that hang from a root (parent −1), each after its parent."""
    count = len(parents)
    # One more vertex stands above all the roots.
    above = np.where(parents < 0, count, parents)
    edges = sparse.csr_array((np.ones(count), (above, np.arange(count))), shape=(count + 1, count + 1))
    return breadth_first_order(edges, count, return_predecessors=False)[1:].astype(int)


def _accumulate(sources: Ints, targets: Ints, values: Floats) -> Floats:
    columns = np.array(values, float).reshape(len(values), -1).T.tolist()
    steps = list(zip(sources.tolist(), targets.tolist(), strict=True))
    for column in columns:
        for source, target in steps:
            column[target] += column[source]
    return np.array(columns).T.reshape(np.shape(values))


def sum_above(parents: Ints, order: Ints, values: Floats) -> Floats:
    """Each vertex's value plus those of all its ancestors."""
    children = order[parents[order] >= 0]
    return _accumulate(parents[children], children, values)


def sum_below(parents: Ints, order: Ints, values: Floats) -> Floats:
    """Each vertex's value plus those of all its descendants."""
    children = order[parents[order] >= 0][::-1]
    return _accumulate(children, parents[children], values)


def nearest_marked(parents: Ints, order: Ints, marked: Bools) -> Ints:
    """Each vertex's nearest marked ancestor, itself included; its root if there is none."""
    nearest = list(range(len(parents)))
    above = parents.tolist()
    stops = (marked | (parents < 0)).tolist()
    for vertex in order.tolist():
        if not stops[vertex]:
            nearest[vertex] = nearest[above[vertex]]
    return np.array(nearest, int)
