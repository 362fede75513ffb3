"""Which branches lie in a loop."""

from collections import Counter
from collections.abc import Hashable, Sequence


def is_in_loop(ends: Sequence[tuple[Hashable, Hashable]]) -> list[bool]:
    """For each branch, whether another path joins its two ends."""
    import networkx as nx

    circuits = Counter(map(frozenset, ends))
    bridges = set(map(frozenset, nx.bridges(nx.Graph(pair for pair in ends if pair[0] != pair[1]))))
    return [circuits[pair] > 1 or pair not in bridges for pair in map(frozenset, ends)]
