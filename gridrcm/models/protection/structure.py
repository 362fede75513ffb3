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

MAX_NODES, WORKING_NODES, CACHE_ENTRIES = 300_000, 2_000_000, 1 << 18
NO, YES = 0, 1


class TooLargeError(Exception):
    pass


class SchemeDiagram:
    """Nodes as arrays, children before parents. Nodes 0 and 1 are the terminals NO and YES."""

    def __init__(self, roots: Sequence[Any], no: Any, yes: Any) -> None:
        found, pending = {}, list(roots)
        while pending:
            if (node := pending.pop()) not in found and (children := node.cofactors()):
                found[node] = node.node_level(), children
                pending += children
        ordered = sorted(found, key=lambda node: -found[node][0])
        number = {node: i for i, node in enumerate([no, yes, *ordered])}
        rows = [(found[node][0], *(number[child] for child in found[node][1])) for node in ordered]
        self.level, self.high, self.low = np.array([(-1, NO, NO), (-1, YES, YES), *rows]).T
        self.roots = [number[root] for root in roots]
        edges = [*(np.flatnonzero(np.diff(self.level)) + 1).tolist(), len(self.level)]
        self.layers = [slice(first, last) for first, last in itertools.pairwise(edges)]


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
        manager = BDDManager(WORKING_NODES, CACHE_ENTRIES, 1)
        variables = [manager.var(level) for level in manager.add_vars(len(self.order))]
        level_of, scheme, roots = {k: level for level, k in enumerate(self.order)}, manager.true(), []
        for function in functions:
            terms = []
            for levels in sorted(sorted(level_of[k] for k in members) for members in function):
                terms.append(manager.true())
                for level in reversed(levels):
                    terms[-1] &= variables[level]
            while len(terms) > 1:  # neighbours first, which keeps the partial diagrams small
                terms = [terms[i] | terms[min(i + 1, len(terms) - 1)] for i in range(0, len(terms), 2)]
            roots.append(terms[0])
            scheme &= terms[0]
        if sum(root.node_count() for root in {scheme, *roots}) > MAX_NODES:
            raise TooLargeError
        return SchemeDiagram([scheme, *roots], manager.false(), manager.true())

    def evaluate(self, reliability: Floats) -> tuple[Floats, Floats]:
        """From components by columns: the scheme's and then each function's reliability, and Birnbaum importances."""
        d, by_level = self.diagram, reliability[self.order]
        # Chances of failure keep their digits, where reliabilities near 1 would lose them in differences.
        fails, reached = np.zeros((2, len(d.level), reliability.shape[1]))
        fails[NO], reached[d.roots[0]] = 1, 1
        for layer in d.layers:
            works = by_level[d.level[layer.start]]
            fails[layer] = works * fails[d.high[layer]] + (1 - works) * fails[d.low[layer]]
        birnbaum = np.zeros(reliability.shape)
        for layer in reversed(d.layers):
            works = by_level[d.level[layer.start]]
            birnbaum[self.order[d.level[layer.start]]] = (
                reached[layer] * (fails[d.low[layer]] - fails[d.high[layer]])
            ).sum(axis=0)
            np.add.at(reached, d.high[layer], reached[layer] * works)
            np.add.at(reached, d.low[layer], reached[layer] * (1 - works))
        return 1 - fails[d.roots], np.maximum(birnbaum, 0)


class CutSets:
    """The scheme's minimal cut sets, as a zero-suppressed diagram: there can be far too many to list."""

    def __init__(self, structure: Structure) -> None:
        self.order, d = structure.order, structure.diagram
        manager = ZBDDManager(WORKING_NODES, CACHE_ENTRIES, 1)
        singletons = [manager.singleton(level) for level in manager.add_vars(len(self.order))]
        cuts = [manager.base(), manager.empty()]
        try:
            for level, high, low in zip(d.level[2:].tolist(), d.high[2:].tolist(), d.low[2:].tolist(), strict=True):
                # A minimal cut holds this component only if it is no cut without it.
                cuts.append(singletons[level].make_node(cuts[high].imp_strict(cuts[low]), cuts[high]))
        except DDMemoryError:
            raise TooLargeError from None
        if cuts[d.roots[0]].node_count() > MAX_NODES:
            raise TooLargeError
        diagram = SchemeDiagram([cuts[d.roots[0]]], manager.empty(), manager.base())
        self._root, self._nodes = diagram.roots[0], np.column_stack([diagram.level, diagram.high, diagram.low]).tolist()
        counts, self._sizes = [0, 1], [0, 1]  # a size is a bit: those that sets below each node can have
        for _, high, low in self._nodes[2:]:
            counts.append(counts[high] + counts[low])
            self._sizes.append(self._sizes[high] << 1 | self._sizes[low])
        self.count = counts[self._root]

    def smallest_first(self) -> Iterator[list[int]]:
        for size in range(self._sizes[self._root].bit_length()):
            pending = [(self._root, list[int]())]
            while pending:
                node, chosen = pending.pop()
                if len(chosen) > size or not self._sizes[node] >> (size - len(chosen)) & 1:
                    continue
                if node == YES:
                    yield sorted(chosen)
                else:
                    level, high, low = self._nodes[node]
                    pending += [(low, chosen), (high, [*chosen, self.order[level]])]
