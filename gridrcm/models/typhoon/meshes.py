"""The chance of a route to the supply where ties close loops through overhead lines."""

from collections.abc import Iterator
from dataclasses import dataclass

import networkx as nx
import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.radial.tree import sum_above, top_down

MAX_UNCERTAIN_CHAINS = 12  # in one mesh, since every combination of their states is listed
CERTAIN = -1  # in the place of a section that cannot fail


@dataclass(frozen=True)
class _Chain:
    """A path between junctions. `sections[i]` joins `vertices[i]` to the next, and is CERTAIN if it cannot fail."""

    vertices: list[int]
    sections: list[int]


class Mesh:
    """A part of the network that no single vertex splits. All its routes to a supply pass through `top`."""

    def __init__(self, graph: nx.Graph, top: int, node_count: int) -> None:
        self.graph = graph
        self.top = top
        self.node_count = node_count
        self.nodes = [vertex for vertex in graph if self._is_own_node(vertex)]
        self.sections = [section for _, _, section in graph.edges(data="section") if section != CERTAIN]
        other_junctions = [vertex for vertex in graph if graph.degree(vertex) > 2 and vertex != top]
        self._junction = {vertex: i for i, vertex in enumerate([top, *other_junctions])}
        self._chains = list(self._find_chains())
        self._uncertain = [i for i, chain in enumerate(self._chains) if max(chain.sections) != CERTAIN]
        self.is_tractable = len(self._uncertain) <= MAX_UNCERTAIN_CHAINS
        if self.is_tractable:
            self._intact = self._chain_states()
            self._reached = self._junctions_reached()

    def _is_own_node(self, vertex: int) -> bool:
        """Not the top, nor one of the vertices that stand for the grid and the ties."""
        return vertex != self.top and 0 <= vertex < self.node_count

    def _find_chains(self) -> Iterator[_Chain]:
        walked = set()
        for junction in self._junction:
            for neighbour in self.graph[junction]:
                if (junction, neighbour) in walked:
                    continue
                path = [junction, neighbour]
                while path[-1] not in self._junction:
                    onward = next(vertex for vertex in self.graph[path[-1]] if vertex != path[-2])
                    path.append(onward)
                walked.add((path[-1], path[-2]))
                sections = [self.graph.edges[pair]["section"] for pair in nx.utils.pairwise(path)]
                yield _Chain(path, sections)

    def _ends(self, chain: _Chain) -> list[int]:
        """The numbers of its two junctions."""
        return [self._junction[chain.vertices[0]], self._junction[chain.vertices[-1]]]

    def _chain_states(self) -> Bools:
        """Chains by states: whether each is intact. A state's number has one bit for each chain that can fail."""
        states = np.arange(2 ** len(self._uncertain))
        intact = np.ones((len(self._chains), len(states)), bool)
        for bit, chain in enumerate(self._uncertain):
            intact[chain] = (states >> bit) & 1
        return intact

    def _junctions_reached(self) -> Bools:
        """Junctions by states: whether intact chains join each to the top, which is junction 0."""
        reached = np.zeros((len(self._junction), self._intact.shape[1]), bool)
        reached[0] = True
        while True:
            count_before = reached.sum()
            for chain, intact in zip(self._chains, self._intact, strict=True):
                ends = self._ends(chain)
                reached[ends] |= reached[ends].any(axis=0) & intact
            if reached.sum() == count_before:
                return reached

    def fill_reach(self, survival: Floats, reach: Floats) -> None:
        """Write each node's chance of a route to `top`. The last row of `survival` is 1, and serves CERTAIN."""
        # For each chain, the chance that it stands from its first end up to each vertex.
        from_first = [np.cumprod(survival[chain.sections], axis=0) for chain in self._chains]
        state_chance = np.ones((self._intact.shape[1], survival.shape[1]))
        for i in self._uncertain:
            whole = from_first[i][-1]
            state_chance *= np.where(self._intact[i][:, None], whole, 1 - whole)
        at_junction = self._reached @ state_chance
        for i, chain in enumerate(self._chains):
            first, last = self._ends(chain)
            whole = from_first[i][-1]
            from_last = np.cumprod(survival[chain.sections[::-1]], axis=0)[::-1]
            through_intact = (self._reached[first] & self._intact[i]) @ state_chance

            # Within a broken chain, a vertex hangs on one end or the other.
            reached_and_broken = (self._reached[[first, last]] & ~self._intact[i]) @ state_chance
            first_if_broken, last_if_broken = reached_and_broken / np.maximum(1 - whole, 1e-300)
            only_through_first = (from_first[i][:-1] - whole) * first_if_broken
            only_through_last = (from_last[1:] - whole) * last_if_broken
            inner = through_intact + only_through_first + only_through_last
            for vertex, chance in zip(chain.vertices, [at_junction[first], *inner, at_junction[last]], strict=True):
                if self._is_own_node(vertex):
                    reach[vertex] = np.minimum(chance, 1)


def find_meshes(parents: Ints, ties: Ints, can_fail: Bools) -> list[Mesh]:
    """The meshes that hold a section which can fail. Vertex −1 is the grid behind all supplies."""
    if not len(ties):
        return []
    node_count = len(parents)
    graph = nx.Graph()
    for node, parent in enumerate(parents.tolist()):
        section = node if can_fail[node] else CERTAIN
        graph.add_edge(node, parent, section=section)
    # A vertex of its own keeps a tie apart from a section with the same ends.
    for tie_vertex, ends in enumerate(ties.tolist(), node_count):
        for end in ends:
            graph.add_edge(end, tie_vertex, section=CERTAIN)
    depth = sum_above(parents, top_down(parents), np.ones(node_count)).tolist()
    depth += [np.inf] * len(ties)  # a tie is never the top
    depth.append(0)  # vertex −1
    meshes = []
    for vertices in nx.biconnected_components(graph):
        if len(vertices) > 2:
            block = graph.subgraph(vertices).copy()
            top = min(block, key=depth.__getitem__)
            meshes.append(Mesh(block, top, node_count))
    return [mesh for mesh in meshes if mesh.sections]
