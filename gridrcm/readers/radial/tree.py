"""From a table of sections to their tree. A loop is refused."""

import numpy as np

from gridrcm.arrays import Ints
from gridrcm.cases.radial.tree import Tree, top_down
from gridrcm.errors import listing
from gridrcm.readers.tables import Table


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
