"""A scheme's Boolean structure as a binary decision diagram, which is exact however paths share components."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from oxidd.bdd import BDDManager
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDManager

from gridrcm.arrays import Floats
from gridrcm.models.protection.paths import Members, bay_by_bay, stage_by_stage

MAX_NODES = 300_000  # in a finished diagram
WORKING_NODES = 2_000_000  # while one is built
CACHE_ENTRIES = 1 << 18
# The numbers of a diagram's two terminal nodes.
NO = 0
YES = 1


class TooLargeError(Exception):
    pass


class SchemeDiagram:
    """A diagram's nodes as arrays, children before parents, after the terminals NO and YES.

    Each node asks about the component of its `level`, and leads to `high` if the answer is yes, and otherwise to `low`.
    `layers` are the runs of nodes that share a level.
    """

    def __init__(self, roots: Sequence[Any], no: Any, yes: Any) -> None:
        children_of = {}
        pending = list(roots)
        while pending:
            node = pending.pop()
            if node in children_of:
                continue
            children = node.cofactors()
            if children:
                children_of[node] = children
                pending += children
        ordered = sorted(children_of, key=lambda node: -node.node_level())
        number = {node: i for i, node in enumerate([no, yes, *ordered])}
        rows = [(-1, NO, NO), (-1, YES, YES)]
        for node in ordered:
            high, low = children_of[node]
            rows.append((node.node_level(), number[high], number[low]))
        self.level, self.high, self.low = np.array(rows).T
        self.roots = [number[root] for root in roots]
        layer_starts = np.flatnonzero(np.diff(self.level)) + 1
        edges = [*layer_starts.tolist(), len(self.level)]
        self.layers = [slice(first, last) for first, last in itertools.pairwise(edges)]

    def rows(self) -> list[list[int]]:
        """Each node's level, high and low."""
        return np.column_stack([self.level, self.high, self.low]).tolist()


class Structure:
    """A function works if any of its paths does, and the scheme if every function does."""

    def __init__(self, functions: Sequence[Sequence[Members]]) -> None:
        paths = [members for function in functions for members in function]
        for ordering in (bay_by_bay, stage_by_stage):
            self.order = ordering(paths)
            try:
                self.diagram = self._build(functions)
                return
            except (DDMemoryError, TooLargeError):
                continue
        raise TooLargeError

    def _build(self, functions: Sequence[Sequence[Members]]) -> SchemeDiagram:
        """Its first root is the scheme, and the others are the functions."""
        manager = BDDManager(WORKING_NODES, CACHE_ENTRIES, 1)
        variables = [manager.var(level) for level in manager.add_vars(len(self.order))]
        level_of = {k: level for level, k in enumerate(self.order)}
        scheme = manager.true()
        roots = []
        for function in functions:
            levels_by_path = [sorted(level_of[k] for k in members) for members in function]
            paths_work = []
            for levels in sorted(levels_by_path):
                path_works = manager.true()
                for level in reversed(levels):
                    path_works &= variables[level]
                paths_work.append(path_works)
            function_works = _any_of(paths_work)
            roots.append(function_works)
            scheme &= function_works
        if sum(root.node_count() for root in {scheme, *roots}) > MAX_NODES:
            raise TooLargeError
        return SchemeDiagram([scheme, *roots], manager.false(), manager.true())

    def evaluate(self, reliability: Floats) -> tuple[Floats, Floats]:
        """From components by columns: the scheme's and then each function's reliability, and Birnbaum importances."""
        diagram = self.diagram
        by_level = reliability[self.order]
        shape = (len(diagram.level), reliability.shape[1])

        # From the terminals up, the chance of ending at NO. Reliabilities near 1 would lose digits in differences.
        fails = np.zeros(shape)
        fails[NO] = 1
        for layer in diagram.layers:
            works = by_level[diagram.level[layer.start]]
            fails_if_it_works = fails[diagram.high[layer]]
            fails_if_it_fails = fails[diagram.low[layer]]
            fails[layer] = works * fails_if_it_works + (1 - works) * fails_if_it_fails

        # From the scheme's root down, the chance of reaching each node, and the difference that its component makes.
        reached = np.zeros(shape)
        reached[diagram.roots[0]] = 1
        birnbaum = np.zeros(reliability.shape)
        for layer in reversed(diagram.layers):
            level = diagram.level[layer.start]
            works = by_level[level]
            high = diagram.high[layer]
            low = diagram.low[layer]
            difference = fails[low] - fails[high]
            birnbaum[self.order[level]] = (reached[layer] * difference).sum(axis=0)
            np.add.at(reached, high, reached[layer] * works)
            np.add.at(reached, low, reached[layer] * (1 - works))
        return 1 - fails[diagram.roots], np.maximum(birnbaum, 0)


def _any_of(terms: list[Any]) -> Any:
    """Joins neighbours first, which keeps the partial diagrams small. It empties `terms`, to free their nodes."""
    while len(terms) > 1:
        last = len(terms) - 1
        terms[:] = [terms[i] | terms[min(i + 1, last)] for i in range(0, len(terms), 2)]
    return terms.pop()


class CutSets:
    """The scheme's minimal cut sets, as a zero-suppressed diagram: there can be far too many to list."""

    def __init__(self, structure: Structure) -> None:
        self.order = structure.order
        diagram = _cut_set_diagram(structure)
        self._root = diagram.roots[0]
        self._nodes = diagram.rows()
        # By node: how many sets lie below it, and a bit for each size that those sets have.
        counts = [0, 1]
        self._sizes = [0, 1]
        for _, high, low in self._nodes[2:]:
            counts.append(counts[high] + counts[low])
            self._sizes.append((self._sizes[high] << 1) | self._sizes[low])
        self.count = counts[self._root]

    def smallest_first(self) -> Iterator[list[int]]:
        for size in range(self._sizes[self._root].bit_length()):
            pending: list[tuple[int, list[int]]] = [(self._root, [])]
            while pending:
                node, chosen = pending.pop()
                if not self._has_set_of(node, size - len(chosen)):
                    continue
                if node == YES:
                    yield sorted(chosen)
                else:
                    level, high, low = self._nodes[node]
                    pending.append((low, chosen))
                    pending.append((high, [*chosen, self.order[level]]))

    def _has_set_of(self, node: int, size: int) -> bool:
        return size >= 0 and bool((self._sizes[node] >> size) & 1)


def _cut_set_diagram(structure: Structure) -> SchemeDiagram:
    manager = ZBDDManager(WORKING_NODES, CACHE_ENTRIES, 1)
    singletons = [manager.singleton(level) for level in manager.add_vars(len(structure.order))]
    # By node of the structure. The empty set is a cut of NO, and nothing is a cut of YES.
    cuts = [manager.base(), manager.empty()]
    try:
        for level, high, low in structure.diagram.rows()[2:]:
            # A minimal cut holds this component only if it is no cut without it.
            with_component = cuts[high].imp_strict(cuts[low])
            cuts.append(singletons[level].make_node(with_component, cuts[high]))
    except DDMemoryError:
        raise TooLargeError from None
    scheme_cuts = cuts[structure.diagram.roots[0]]
    if scheme_cuts.node_count() > MAX_NODES:
        raise TooLargeError
    return SchemeDiagram([scheme_cuts], manager.empty(), manager.base())
