"""Which branches lie in a loop."""

from collections import Counter
from collections.abc import Hashable, Sequence


def is_in_loop(ends: Sequence[tuple[Hashable, Hashable]]) -> list[bool]:
    """For each branch, whether another path joins its two ends."""
    import networkx as nx

    circuits = Counter(map(frozenset, ends))
    graph = nx.Graph((start, end) for start, end in ends if start != end)
    bridges = set(map(frozenset, nx.bridges(graph)))
    return [circuits[pair] > 1 or pair not in bridges for pair in map(frozenset, ends)]
