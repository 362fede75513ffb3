"""Whether each node is cut off, ties included, as one shared binary decision diagram over the lines."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import NamedTuple

import networkx as nx
import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.models.typhoon.meshes import CERTAIN, Mesh

# The diagram's two ends are numbered like steps, and the true steps follow them.
FED = 0
CUT_OFF = 1
FIRST_STEP = 2

MAX_MESH_STEPS = 5_000  # beyond this, HiGHS seldom bounds the MILP within the default time limit
MAX_VISITS = 40_000  # about half a second of building
MAX_EXACT_LINES = 150  # in one mesh; the steps grow at least as the square
NEAREST_LINES = (4, 8, 16, 32)  # how many lines around each node an inexact diagram looks at, tried in turn

Edge = tuple[int, int, int]  # two vertices, and the line between them


class Step(NamedTuple):
    """A question about one line, and the step that follows each answer. Both of those have lower numbers."""

    line: int
    if_stands: int
    if_fails: int


@dataclass(frozen=True)
class CutOffDiagram:
    """`steps` are numbered from FIRST_STEP, and `start` has each node's first.

    Unless `is_exact`, some ways to be cut off are missing, so the chances are lower bounds.
    """

    steps: list[Step]
    start: Ints
    is_exact: bool

    def chances(self, failure: Floats) -> Floats:
        """From each step, the chance of ending cut off, for each column of line failure probabilities."""
        chance = np.empty((FIRST_STEP + len(self.steps), failure.shape[1]))
        chance[FED] = 0
        chance[CUT_OFF] = 1
        for step, (line, if_stands, if_fails) in enumerate(self.steps, FIRST_STEP):
            added_by_failure = chance[if_fails] - chance[if_stands]
            chance[step] = chance[if_stands] + failure[line] * added_by_failure
        return chance


class _TooLargeError(Exception):
    pass


class _ContractedMesh(NamedTuple):
    """A mesh in which the ends of each cable and tie are one vertex, since those cannot fail."""

    graph: nx.MultiGraph  # each edge's key is its line
    vertex_of: dict[int, int]  # by vertex of the mesh
    top: int  # as the mesh numbers it


def _contracted(mesh: Mesh, line_at: Sequence[int]) -> _ContractedMesh:
    edges = list(mesh.graph.edges(data="section"))
    joined = nx.utils.UnionFind(mesh.graph)
    for a, b, section in edges:
        if section == CERTAIN:
            joined.union(a, b)
    vertex_of = {vertex: joined[vertex] for vertex in mesh.graph}
    graph = nx.MultiGraph()
    graph.add_nodes_from(vertex_of.values())
    for a, b, section in edges:
        if vertex_of[a] != vertex_of[b]:
            graph.add_edge(vertex_of[a], vertex_of[b], key=line_at[section])
    return _ContractedMesh(graph, vertex_of, mesh.top)


def _renumbered(islands: Sequence[int]) -> tuple[int, ...]:
    """From 0 in order of first appearance, so that equal states look equal."""
    number: dict[int, int] = {}
    return tuple([number.setdefault(island, len(number)) for island in islands])


class _Builder:
    """Numbers the steps as they are needed, and shares those that are equal."""

    def __init__(self, most_steps: int) -> None:
        self.number: dict[tuple[int, int, int], int] = {}
        self.most_steps = most_steps
        self.visits = 0

    def step(self, line: int, if_stands: int, if_fails: int) -> int:
        if if_stands == if_fails:
            return if_stands
        return self.number.setdefault((line, if_stands, if_fails), FIRST_STEP + len(self.number))

    def route(self, edges: list[Edge], source: int, target: int, reached: int) -> int:
        """The first step in asking whether `edges` join target to source. If they do, the step `reached` follows."""
        last_edge = {vertex: i for i, (a, b, _) in enumerate(edges) for vertex in (a, b)}

        @cache
        def decide(i: int, vertices: tuple[int, ...], islands: tuple[int, ...]) -> int:
            """The step for edge i, given which island each of `vertices` is on after the edges before it.

            The vertices are the source, the target, and those met so far that have edges to come. So the source is on
            island 0, and the target on island 1 until the two are joined.
            """
            if islands[0] == islands[1]:
                return reached
            island_of = dict(zip(vertices, islands, strict=True))
            can_grow = {island for vertex, island in island_of.items() if last_edge.get(vertex, -1) >= i}
            if 0 not in can_grow or 1 not in can_grow:
                return CUT_OFF
            self.visits += 1
            if self.visits > MAX_VISITS or len(self.number) > self.most_steps:
                raise _TooLargeError
            a, b, line = edges[i]
            # A vertex that is met for the first time is an island of its own.
            island_of_a = island_of.setdefault(a, -1)
            island_of_b = island_of.setdefault(b, -2)
            onward = tuple(vertex for vertex in island_of if vertex in (source, target) or last_edge[vertex] > i)
            apart = [island_of[vertex] for vertex in onward]
            joined = [island_of_a if island == island_of_b else island for island in apart]
            if_stands = decide(i + 1, onward, _renumbered(joined))
            if_fails = decide(i + 1, onward, _renumbered(apart))
            return self.step(line, if_stands, if_fails)

        return decide(0, (source, target), _renumbered([source, target]))

    def mesh(self, graph: nx.MultiGraph, source: int, reached: int, nearest: int) -> Iterator[tuple[int, int]]:
        """Each vertex with its first step, looking at no more than its `nearest` lines."""
        # Depth first follows each chain to its end, which keeps few vertices open.
        edges = list(nx.edge_dfs(graph, source))
        for target in graph:
            seen = edges
            if len(edges) > nearest:
                seen = _around(graph, source, target, nearest)
            if seen:
                yield target, self.route(seen, source, target, reached)
            else:
                yield target, reached


def _around(graph: nx.MultiGraph, source: int, target: int, count: int) -> list[Edge]:
    """The lines nearest to `target`. A vertex with any other line is taken as fed, which can only lower the loss."""
    if not count:
        return []
    near = nx.MultiGraph()
    for a, b, line in islice(nx.edge_bfs(graph, target), count):
        near.add_edge(a, b, key=line)
    taken_as = {}
    for vertex in near:
        has_other_lines = near.degree(vertex) != graph.degree(vertex)
        taken_as[vertex] = source if has_other_lines else vertex
    if taken_as.get(target, source) == source:
        return []
    edges = ((taken_as[a], taken_as[b], line) for a, b, line in nx.edge_dfs(near, target))
    return [(a, b, line) for a, b, line in edges if a != b]


def build_diagram(parents: Ints, order: Ints, line_section: Ints, meshes: list[Mesh]) -> CutOffDiagram:
    """The exact diagram if it is small enough, and otherwise one that looks as far from each node as size allows."""
    line_at = [CERTAIN] * len(parents)
    for line, section in enumerate(line_section.tolist()):
        line_at[section] = line
    contracted = [_contracted(mesh, line_at) for mesh in meshes]
    mesh_of = {node: i for i, mesh in enumerate(meshes) for node in mesh.nodes}
    line_counts = [mesh.graph.number_of_edges() for mesh in contracted]
    largest = max(line_counts, default=0)

    def build(nearest: int) -> CutOffDiagram:
        builder = _Builder(len(line_section) + MAX_MESH_STEPS)
        start = [FED] * (len(parents) + 1)  # the last is for vertex −1, the grid behind all supplies
        starts_in_mesh: dict[int, dict[int, int]] = {}
        for node in order.tolist():
            if node in mesh_of:
                i = mesh_of[node]
                graph, vertex_of, top = contracted[i]
                if i not in starts_in_mesh:
                    starts_in_mesh[i] = dict(builder.mesh(graph, vertex_of[top], start[top], nearest))
                start[node] = starts_in_mesh[i][vertex_of[node]]
            elif line_at[node] == CERTAIN:
                start[node] = start[parents[node]]
            else:
                start[node] = builder.step(line_at[node], if_stands=start[parents[node]], if_fails=CUT_OFF)
        steps = [Step(*step) for step in builder.number]
        return CutOffDiagram(steps, np.array(start[:-1]), is_exact=nearest >= largest)

    if largest <= MAX_EXACT_LINES:
        with suppress(_TooLargeError):
            return build(largest)
    diagram = build(0)
    with suppress(_TooLargeError):
        for nearest in NEAREST_LINES:
            # Each line in a mesh takes about `nearest` steps, so a diagram that cannot fit is not tried.
            if nearest * sum(line_counts) <= MAX_MESH_STEPS:
                diagram = build(nearest)
    return diagram
