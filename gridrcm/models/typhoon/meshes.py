"""The chance of a route to the supply where ties close loops through overhead lines."""

from collections.abc import Iterator
from dataclasses import dataclass

import networkx as nx
import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.radial.tree import sum_above, top_down

MAX_UNCERTAIN_CHAINS = 12
CERTAIN = -1


@dataclass(frozen=True)
class _Chain:
    """A path between junctions. `sections[i]` joins `vertices[i]` to the next, and is CERTAIN if it cannot fail."""

    vertices: list[int]
    sections: list[int]


class Mesh:
    """A part of the network that no single vertex splits. All its routes to a supply pass through `top`."""

    def __init__(self, graph: nx.Graph, top: int, node_count: int) -> None:
        self.graph, self.top, self.node_count = graph, top, node_count
        self.nodes = [vertex for vertex in graph if vertex != top and 0 <= vertex < node_count]
        self.sections = [section for *_, section in graph.edges(data="section") if section != CERTAIN]
        self._junction = {v: i for i, v in enumerate([top, *(v for v in graph if graph.degree(v) > 2 and v != top)])}
        self._chains = list(self._find_chains(graph))
        self._uncertain = [i for i, chain in enumerate(self._chains) if max(chain.sections) != CERTAIN]
        self.is_tractable = len(self._uncertain) <= MAX_UNCERTAIN_CHAINS
        if self.is_tractable:
            self._intact = np.ones((len(self._chains), 2 ** len(self._uncertain)), bool)
            self._intact[self._uncertain] = (
                np.arange(self._intact.shape[1]) >> np.arange(len(self._uncertain))[:, None] & 1
            )
            self._reached = self._junctions_reached()

    def _find_chains(self, graph: nx.Graph) -> Iterator[_Chain]:
        walked = set()
        for junction in self._junction:
            for step in (step for step in graph[junction] if (junction, step) not in walked):
                path = [junction, step]
                while path[-1] not in self._junction:
                    path.append(next(vertex for vertex in graph[path[-1]] if vertex != path[-2]))
                walked.add((path[-1], path[-2]))
                yield _Chain(path, [graph.edges[pair]["section"] for pair in nx.utils.pairwise(path)])

    def _junctions_reached(self) -> Bools:
        """Junctions by states of the chains."""
        reached = np.zeros((len(self._junction), self._intact.shape[1]), bool)
        reached[0], count = True, 0
        while count < (count := int(reached.sum())):
            for chain, intact in zip(self._chains, self._intact, strict=True):
                ends = [self._junction[chain.vertices[end]] for end in (0, -1)]
                reached[ends] |= reached[ends].any(axis=0) & intact
        return reached

    def fill_reach(self, survival: Floats, reach: Floats) -> None:
        """Write each node's chance of a route to `top`. The last row of `survival` is 1, and serves CERTAIN."""
        forward = [np.cumprod(survival[chain.sections], axis=0) for chain in self._chains]
        chance = np.ones((self._intact.shape[1], survival.shape[1]))
        for i in self._uncertain:
            chance *= np.where(self._intact[i][:, None], forward[i][-1], 1 - forward[i][-1])
        at_junction = self._reached @ chance
        for i, chain in enumerate(self._chains):
            # Within a broken chain, a vertex hangs on one end or the other.
            whole, (first, last) = forward[i][-1], (self._junction[chain.vertices[end]] for end in (0, -1))
            broken = (self._reached[[first, last]] & ~self._intact[i]) @ chance / np.maximum(1 - whole, 1e-300)
            backward = np.cumprod(survival[chain.sections[::-1]], axis=0)[::-1]
            intact = (self._reached[first] & self._intact[i]) @ chance
            inner = intact + (forward[i][:-1] - whole) * broken[0] + (backward[1:] - whole) * broken[1]
            for vertex, value in zip(chain.vertices, [at_junction[first], *inner, at_junction[last]], strict=True):
                if vertex != self.top and 0 <= vertex < self.node_count:
                    reach[vertex] = np.minimum(value, 1)


def find_meshes(parents: Ints, ties: Ints, can_fail: Bools) -> list[Mesh]:
    """The meshes that hold a section which can fail. Vertex −1 is the grid behind all supplies."""
    if not len(ties):
        return []
    graph, count = nx.Graph(), len(parents)
    graph.add_edges_from(
        (node, int(above), {"section": node if can_fail[node] else CERTAIN}) for node, above in enumerate(parents)
    )
    # A vertex of its own keeps a tie apart from a section with the same ends.
    graph.add_edges_from(((int(end), count + i) for i, tie in enumerate(ties) for end in tie), section=CERTAIN)
    depth = [*sum_above(parents, top_down(parents), np.ones(count)).tolist(), *[np.inf] * len(ties), 0]
    blocks = (graph.subgraph(block).copy() for block in nx.biconnected_components(graph) if len(block) > 2)
    meshes = (Mesh(block, min(block, key=depth.__getitem__), count) for block in blocks)
    return [mesh for mesh in meshes if mesh.sections]
