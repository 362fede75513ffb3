"""Whether each node is cut off, ties included, as one shared binary decision diagram over the lines."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import islice

import networkx as nx
import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.models.typhoon.meshes import CERTAIN, Mesh

FED, CUT_OFF = 0, 1
MAX_MESH_STEPS = 5_000  # beyond this, HiGHS seldom bounds the MILP within the default time limit
MAX_VISITS = 40_000  # about half a second of building
MAX_EXACT_LINES = 150  # in one mesh; the steps grow at least as the square
NEAREST_LINES = (4, 8, 16, 32)

Step = tuple[int, int, int]
Edge = tuple[int, int, int]


@dataclass(frozen=True)
class CutOffDiagram:
    """Each step is a line, the step to take if it stands, and the step if it fails; both come earlier.

    Steps are numbered from 2, after the ends FED and CUT_OFF, and `start` has each node's first. Unless `is_exact`,
    some ways to be cut off are missing, so the chances are lower bounds.
    """

    steps: list[Step]
    start: Ints
    is_exact: bool

    def chances(self, failure: Floats) -> Floats:
        """From each step, the chance of ending cut off, for each column of line failure probabilities."""
        chance = np.empty((len(self.steps) + 2, failure.shape[1]))
        chance[FED], chance[CUT_OFF] = 0, 1
        for step, (line, stands, fails) in enumerate(self.steps, 2):
            chance[step] = chance[stands] + failure[line] * (chance[fails] - chance[stands])
        return chance


class _TooLargeError(Exception):
    pass


def _contracted(mesh: Mesh, line_at: Sequence[int]) -> tuple[nx.MultiGraph, dict[int, int]]:
    """The mesh with the ends of each cable and tie made one vertex, and lines as keys; and where each vertex went."""
    joined, edges = nx.utils.UnionFind(mesh.graph), list(mesh.graph.edges(data="section"))
    for a, b, section in edges:
        if section == CERTAIN:
            joined.union(a, b)
    place, graph = {vertex: joined[vertex] for vertex in mesh.graph}, nx.MultiGraph()
    graph.add_nodes_from(place.values())
    graph.add_edges_from((place[a], place[b], line_at[section], {}) for a, b, section in edges if place[a] != place[b])
    return graph, place


def _numbered(parts: Sequence[int]) -> tuple[int, ...]:
    first: dict[int, int] = {}
    return tuple([first.setdefault(part, len(first)) for part in parts])


class _Builder:
    def __init__(self, most_steps: int) -> None:
        self.number: dict[Step, int] = {}
        self.most_steps, self.visits = most_steps, 0

    def step(self, line: int, stands: int, fails: int) -> int:
        return stands if stands == fails else self.number.setdefault((line, stands, fails), len(self.number) + 2)

    def route(self, edges: list[Edge], source: int, target: int, reached: int) -> int:
        """The first step in asking whether `edges` join target to source. If they do, the step `reached` follows."""
        last = {vertex: i for i, (a, b, _) in enumerate(edges) for vertex in (a, b)}

        @cache
        def decide(i: int, vertices: tuple[int, ...], parts: tuple[int, ...]) -> int:
            """`parts` says which `vertices` are joined so far. They are source, target and those with edges to come."""
            if parts[0] == parts[1]:
                return reached
            if not {part for vertex, part in zip(vertices, parts, strict=True) if last.get(vertex, -1) >= i} >= {0, 1}:
                return CUT_OFF
            self.visits += 1
            if self.visits > MAX_VISITS or len(self.number) > self.most_steps:
                raise _TooLargeError
            (a, b, line), part_of = edges[i], dict(zip(vertices, parts, strict=True))
            kept, merged = part_of.setdefault(a, -1), part_of.setdefault(b, -2)
            onward = tuple(vertex for vertex in part_of if vertex in (source, target) or last[vertex] > i)
            apart = [part_of[vertex] for vertex in onward]
            stands = decide(i + 1, onward, _numbered([kept if part == merged else part for part in apart]))
            return self.step(line, stands, decide(i + 1, onward, _numbered(apart)))

        return decide(0, (source, target), (0, int(source != target)))

    def mesh(self, graph: nx.MultiGraph, source: int, reached: int, nearest: int) -> Iterator[tuple[int, int]]:
        """Each vertex with its first step, looking at no more than its `nearest` lines."""
        # Depth first follows each chain to its end, which keeps few vertices open.
        edges = list(nx.edge_dfs(graph, source))
        for target in graph:
            seen = edges if len(edges) <= nearest else _around(graph, source, target, nearest)
            yield target, self.route(seen, source, target, reached) if seen else reached


def _around(graph: nx.MultiGraph, source: int, target: int, count: int) -> list[Edge]:
    """The lines nearest to `target`. A vertex with any other line is taken as fed, which can only lower the loss."""
    if not count:
        return []
    near = nx.MultiGraph()
    near.add_edges_from((*edge, {}) for edge in islice(nx.edge_bfs(graph, target), count))
    place = {vertex: vertex if near.degree(vertex) == graph.degree(vertex) else source for vertex in near}
    if place.get(target, source) == source:
        return []
    return [(place[a], place[b], line) for a, b, line in nx.edge_dfs(near, target) if place[a] != place[b]]


def build_diagram(parents: Ints, order: Ints, line_section: Ints, meshes: list[Mesh]) -> CutOffDiagram:
    """The exact diagram if it is small enough, and otherwise one that looks as far from each node as size allows."""
    line_at = np.full(len(parents), CERTAIN)
    line_at[line_section] = range(len(line_section))
    lines = line_at.tolist()
    contracted = [_contracted(mesh, lines) for mesh in meshes]
    mesh_of = {node: i for i, mesh in enumerate(meshes) for node in mesh.nodes}
    largest = max((graph.number_of_edges() for graph, _ in contracted), default=0)

    def build(nearest: int) -> CutOffDiagram:
        builder, start = _Builder(len(line_section) + MAX_MESH_STEPS), [FED] * (len(parents) + 1)
        within: dict[int, dict[int, int]] = {}
        for node in order.tolist():
            if (i := mesh_of.get(node)) is None:
                above = start[parents[node]]
                start[node] = above if lines[node] == CERTAIN else builder.step(lines[node], above, CUT_OFF)
                continue
            (graph, place), top = contracted[i], meshes[i].top
            if i not in within:
                within[i] = dict(builder.mesh(graph, place[top], start[top], nearest))
            start[node] = within[i][place[node]]
        return CutOffDiagram(list(builder.number), np.array(start[:-1]), nearest >= largest)

    if largest <= MAX_EXACT_LINES:
        with suppress(_TooLargeError):
            return build(largest)
    diagram = build(0)
    meshed = sum(graph.number_of_edges() for graph, _ in contracted)
    with suppress(_TooLargeError):
        # Each line's view takes about as many steps as it has lines, so a view that cannot fit is not tried.
        for nearest in (count for count in NEAREST_LINES if count * meshed <= MAX_MESH_STEPS):
            diagram = build(nearest)
    return diagram
