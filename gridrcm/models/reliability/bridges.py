"""The part of a grid that a single branch's outage cuts off."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.grid.loops import is_in_loop
from gridrcm.cases.grid.network import Network


class _Totals(NamedTuple):
    """Over some nodes. A node is used if it has load or units."""

    load_mw: float
    capacity_mw: float
    used_nodes: float

    @property
    def strength(self) -> tuple[bool, float, float]:
        """The weaker side of a bridge is the one that counts as cut off."""
        return self.capacity_mw > 0, self.load_mw, self.capacity_mw


def cut_off_nodes(network: Network) -> Iterator[tuple[int, Ints]]:
    """Each branch that splits the grid, by position, and the nodes with load or units on its far side.

    The far side is the one with no supply, or else the one with less load, or else the one with less supply.
    """
    import networkx as nx

    branches = network.branches
    ends = list(zip(branches["from_node"].tolist(), branches["to_node"].tolist(), strict=True))
    bridges = {frozenset(ends[k]): k for k, is_looped in enumerate(is_in_loop(ends)) if not is_looped}
    if not bridges:
        return
    graph = nx.Graph(ends)
    amounts_mw = np.column_stack([network.load_mw, network.capacity_mw])
    for island in nx.connected_components(graph):
        root = min(island)
        yield from _cut_off_in_tree(root, list(nx.dfs_edges(graph, root)), bridges, amounts_mw)


def _cut_off_in_tree(
    root: int, edges: list[tuple[int, int]], bridges: dict[frozenset[int], int], amounts_mw: Floats
) -> Iterator[tuple[int, Ints]]:
    """In the depth-first order of an island's `edges`, the nodes beyond a bridge stand together."""
    order = np.array([root, *(child for _, child in edges)])
    subtree_size = dict.fromkeys(order.tolist(), 1)
    for parent, child in reversed(edges):
        subtree_size[parent] += subtree_size[child]
    is_used = amounts_mw[order].any(axis=1)
    used = order[is_used]
    by_node = np.column_stack([amounts_mw[order], is_used])
    running_totals = np.vstack([np.zeros(3), by_node.cumsum(axis=0)])
    for first, (parent, child) in enumerate(edges, 1):
        branch = bridges.get(frozenset((parent, child)))
        if branch is None:
            continue
        before = running_totals[first]
        through = running_totals[first + subtree_size[child]]
        inside = _Totals(*(through - before))
        outside = _Totals(*(before + (running_totals[-1] - through)))
        if not (inside.used_nodes and outside.used_nodes):
            continue
        start = int(_Totals(*before).used_nodes)
        stop = int(_Totals(*through).used_nodes)
        if inside.strength <= outside.strength:
            yield branch, used[start:stop]
        else:
            yield branch, np.concatenate([used[:start], used[stop:]])
