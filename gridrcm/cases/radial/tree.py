"""The tree that a table of sections forms."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.tables import Table
from gridrcm.cases.tables.names import name_key
from gridrcm.errors import listing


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
        """With one more, which no section leaves."""
        node = self.node_count
        order = np.append(self.order, node)
        return Tree(self.parent, order, [*self.supplies, name], self.node_of | {name_key(name): node})


def build_tree(sections: Table) -> Tree:
    frame, node_of = sections.frame, dict[str, int]()
    for i, key in enumerate(sections.keys("to_node")):
        if node_of.setdefault(key, i) != i:
            cause = (
                f"node {frame['to_node'].iloc[i]} is fed by both section {frame['section'].iloc[node_of[key]]} "
                f"and section {frame['section'].iloc[i]}, which makes a loop; reverse one, or list it as a tie"
            )
            raise sections.error(frame.index[i], "to_node", cause)
    supplies = []
    for key, name in zip(sections.keys("from_node"), frame["from_node"], strict=True):
        if key not in node_of:
            node_of[key] = len(node_of)
            supplies.append(name)
    tree = Tree(
        np.array([node_of[key] for key in sections.keys("from_node")], int), np.zeros(0, int), supplies, node_of
    )
    order = top_down(tree.parents)
    if len(order) < len(node_of):
        loop = _loop_above(int(np.setdiff1d(np.arange(len(node_of)), order)[0]), tree.parent)
        raise sections.error(
            frame.index[loop[0]],
            "from_node",
            f"sections {listing(frame['section'].iloc[loop])} form a loop that no supply feeds",
        )
    return Tree(tree.parent, order, supplies, node_of)


def _loop_above(node: int, parent: Ints) -> list[int]:
    seen: dict[int, int] = {}
    while node not in seen:
        seen[node], node = len(seen), int(parent[node])
    return sorted(list(seen)[seen[node] :])


def top_down(parents: Ints) -> Ints:
    """The vertices that hang from a root (parent −1), each after its parent."""
    count = len(parents)
    edges = sparse.csr_array(
        (np.ones(count), (np.where(parents < 0, count, parents), np.arange(count))), shape=(count + 1,) * 2
    )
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
    nearest, above, stops = list(range(len(parents))), parents.tolist(), (marked | (parents < 0)).tolist()
    for vertex in order.tolist():
        if not stops[vertex]:
            nearest[vertex] = nearest[above[vertex]]
    return np.array(nearest, int)
