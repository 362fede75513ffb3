"""The part of a grid that a single branch's outage cuts off."""

from collections.abc import Iterator

import numpy as np

from gridrcm.arrays import Ints
from gridrcm.cases.grid.loops import is_in_loop
from gridrcm.cases.grid.network import Network


def cut_off_nodes(network: Network) -> Iterator[tuple[int, Ints]]:
    """Each branch that splits the grid, by position, and the nodes with load or units on its far side.

    The far side is the one with no supply, or else the one with less load, or else the one with less supply.
    """
    import networkx as nx

    ends = list(zip(network.branches["from_node"].tolist(), network.branches["to_node"].tolist(), strict=True))
    bridges = {frozenset(ends[k]): k for k, is_looped in enumerate(is_in_loop(ends)) if not is_looped}
    graph, amounts = nx.Graph(ends), np.column_stack([network.load_mw, network.capacity_mw])
    for island in nx.connected_components(graph) if bridges else ():
        # In a depth-first order, the nodes beyond a bridge stand together.
        edges = list(nx.dfs_edges(graph, root := min(island)))
        order = np.array([root, *(child for _, child in edges)])
        beyond = dict.fromkeys(island, 1)
        for parent, child in reversed(edges):
            beyond[parent] += beyond[child]
        is_used = amounts[order].any(axis=1)
        sums = np.vstack([np.zeros(3), np.column_stack([amounts[order], is_used]).cumsum(axis=0)])
        used = order[is_used]
        for first, (parent, child) in enumerate(edges, 1):
            if (branch := bridges.get(frozenset((parent, child)))) is None:
                continue
            before, through = sums[first], sums[first + beyond[child]]
            inside, outside = through - before, before + (sums[-1] - through)
            start, stop = int(before[2]), int(through[2])
            if inside[2] and outside[2]:
                is_inside = _standing(*inside[:2]) <= _standing(*outside[:2])
                yield branch, used[start:stop] if is_inside else np.concatenate([used[:start], used[stop:]])


def _standing(load_mw: float, capacity_mw: float) -> tuple[bool, float, float]:
    return capacity_mw > 0, load_mw, capacity_mw
