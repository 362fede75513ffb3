"""A yearly figure of any shape, from values at many intervals joined by lines that are straight in 1/T.

So K / T is exact, and a minimum is at one of those intervals or at a limit.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.models.maintenance.curve import with_rounding

# A search takes so few cells at a time that it can never hold more values than this.
MOST_VALUES = 2_000_000


def _along(start: Floats, end: Floats, interval: Floats) -> Floats:
    """How far an interval is from start to end, measured in 1/T."""
    return (interval - start) / (end - start) * (end / interval)


@dataclass(frozen=True)
class IntervalTable:
    """Shared by many curves, and never copied."""

    intervals: Floats  # rows by nodes, in years: each row is a geometric progression
    values: Floats  # terms by rows by nodes

    @cached_property
    def blocks(self) -> Ints:
        """Runs of nodes, each ending where the next begins. A search looks inside only those that may matter."""
        last = self.intervals.shape[1] - 1
        size = math.isqrt(last)
        return np.minimum(np.arange(0, last, size)[:, None] + np.arange(size + 1), last)

    @cached_property
    def bends(self) -> Floats:
        """2 by terms by rows by blocks: the least and the most by which a term lies above the block's chord."""
        bends = np.zeros((2, *self.values.shape[:2], len(self.blocks)))
        for block, nodes in enumerate(self.blocks):
            years, rise = self.intervals[:, nodes], self.values[..., nodes] - self.values[..., nodes[:1]]
            above = rise - rise[..., -1:] * _along(years[:, :1], years[:, -1:], years)
            bends[..., block] = above.min(axis=-1), above.max(axis=-1)
        return bends


@dataclass(frozen=True)
class Tabulated:
    """A `CostCurve`: inverse / T + constant + Σ weights[term] × table.values[term, rows](T), cell by cell."""

    inverse: Floats
    constant: Floats
    weights: Floats  # terms first
    rows: Ints
    table: IntervalTable

    __array_ufunc__ = None  # lets an array on the left of * defer to __rmul__

    def _at_nodes(self, nodes: Ints) -> tuple[Floats, Floats]:
        """The nodes' intervals, and the table's part of the curve there."""
        terms = (weight * term[self.rows, nodes] for weight, term in zip(self.weights, self.table.values, strict=True))
        return self.table.intervals[self.rows, nodes], sum(terms, np.zeros(()))

    def _segment(self, interval: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The nodes on either side of each interval, and the table's part at each."""
        intervals, steps = self.table.intervals, self.table.intervals.shape[1] - 1
        first, last = intervals[self.rows, 0], intervals[self.rows, -1]
        node = np.clip(np.log(interval / first) / np.log(last / first) * steps, 0, steps - 1).astype(int)
        (start, before), (end, after) = self._at_nodes(node), self._at_nodes(node + 1)
        return start, end, before, after

    def __call__(self, interval: Floats) -> Floats:
        start, end, before, after = self._segment(interval)
        share = _along(start, end, interval)
        # From the nearer node, so that a huge neighbour cannot round a node's own value away.
        joined = np.where(share < 0.5, before + (after - before) * share, after - (after - before) * (1 - share))
        return self.inverse / interval + self.constant + joined

    def slope(self, interval: Floats) -> Floats:
        start, end, before, after = self._segment(interval)
        return ((after - before) * start * end / (end - start) - self.inverse) / interval**2

    def __add__(self, other: Self) -> Self:
        """Both must have the same rows of the same table."""
        parts = self.inverse + other.inverse, self.constant + other.constant, self.weights + other.weights
        return type(self)(*parts, self.rows, self.table)

    def __rmul__(self, factor: float | Floats) -> Self:
        by_row = np.reshape(factor, (-1, 1))
        return type(self)(by_row * self.inverse, by_row * self.constant, by_row * self.weights, self.rows, self.table)

    def _picked(self, pick: Callable[[Any], Any]) -> Self:
        weights = np.array([pick(weight) for weight in self.weights])
        return type(self)(pick(self.inverse), pick(self.constant), weights, pick(self.rows), self.table)

    def at_ratios(self, ratios: Ints) -> Self:
        return self.cells(np.arange(len(ratios)), ratios - 1)

    def cells(self, components: Ints, columns: Ints) -> Self:
        return self._picked(lambda part: part[components, columns])

    def columns(self, chosen: Ints) -> Self:
        return self._picked(lambda part: part[:, chosen])

    def held_at(self, values: Floats, held: Bools) -> Self:
        constant = np.where(held, values[:, None], self.constant)
        return type(self)(self.inverse * ~held, constant, self.weights * ~held, self.rows, self.table)

    def with_constant_column(self, values: Floats) -> Self:
        columns = np.arange(self.rows.shape[1] + 1)
        return self.columns(columns % columns[-1]).held_at(values, columns == columns[-1])

    def _chunks(self, searched: Bools) -> Iterator[tuple[Ints, Self]]:
        """Flat positions of the cells to search, and their curves. With no weights there is nothing to find."""
        cells = np.flatnonzero(searched & self.weights.any(axis=0))
        size = max(MOST_VALUES // self.table.intervals.shape[1], 1)
        for first in range(0, len(cells), size):
            chunk = cells[first : first + size]
            yield chunk, self._some(chunk)

    def _some(self, cells: Ints) -> Self:
        return self._picked(lambda part: part.take(cells))

    def _nodes(self, nodes: Ints, shortest: Floats, longest: Floats) -> tuple[Floats, Floats, Floats]:
        """Nodes by cells: the intervals, the curve, and the curve again but infinite outside the limits."""
        years, tabled = self._at_nodes(nodes)
        values = self.inverse / years + self.constant + tabled
        return years, values, np.where((years > shortest) & (years < longest), values, np.inf)

    def _survey(self, shortest: Floats, longest: Floats) -> tuple[Floats, Floats, Floats]:
        """The blocks' ends, the curve at those within the limits, and a floor under each block that is."""
        blocks = self.table.blocks
        years, values, inside = self._nodes(np.append(blocks[:, 0], blocks[-1, -1])[:, None], shortest, longest)
        floors = np.minimum(values[:-1], values[1:])
        for term, weight in enumerate(self.weights):
            floors += (weight[:, None] * self.table.bends[(weight < 0).astype(int), term, self.rows]).T
        return years, inside, np.where((years[1:] > shortest) & (years[:-1] < longest), floors, np.inf)

    def _inside(self, opened: Bools, shortest: Floats, longest: Floats) -> tuple[Ints, Floats, Floats]:
        """For each opened block: its cell, and a column each of its intervals and of the curve within the limits."""
        blocks, cells = np.nonzero(opened)
        years, _, values = self._some(cells)._nodes(self.table.blocks[blocks].T, shortest[cells], longest[cells])
        return cells, years, values

    def lowest(self, shortest: Floats, longest: Floats) -> tuple[Floats, Floats]:
        ends = np.array([np.broadcast_to(end, self.rows.shape) for end in (shortest, longest)])
        at_ends = self(ends)
        best, least = np.where(at_ends[0] < at_ends[1], *ends).ravel(), at_ends.min(axis=0).ravel()
        for chunk, curve in self._chunks(ends[0] < ends[1]):
            limits, low = ends.reshape(2, -1)[:, chunk], least[chunk]
            _, values, floors = curve._survey(*limits)
            cells, years, values = curve._inside(floors <= np.minimum(low, values.min(axis=0)), *limits)
            np.minimum.at(low, cells, values.min(axis=0))
            where = np.where(least[chunk] == low, best[chunk], 0)
            np.maximum.at(where, cells, np.where(values == low[cells], years, 0).max(axis=0))
            best[chunk], least[chunk] = where, low
        return best.reshape(self.rows.shape), least.reshape(self.rows.shape)

    def span_below(
        self, ceiling: Floats, allowed: Bools, shortest: Floats, longest: Floats
    ) -> tuple[Bools, Floats, Floats]:
        ends = np.array([np.broadcast_to(end, self.rows.shape) for end in (shortest, longest)])
        top = np.broadcast_to(with_rounding(ceiling), self.rows.shape)
        # The first and the last of the limits and nodes that are below the ceiling.
        below = self(ends) <= top
        first, last = np.where(below, ends, np.inf).min(axis=0).ravel(), np.where(below, ends, 0).max(axis=0).ravel()
        for chunk, curve in self._chunks(allowed & (ends[0] < ends[1]) & ~below.all(axis=0)):
            limits, high = ends.reshape(2, -1)[:, chunk], top.take(chunk)
            years, values, floors = curve._survey(*limits)
            known = np.isfinite(values) & (values <= high)
            early = np.minimum(first[chunk], np.where(known, years, np.inf).min(axis=0))
            late = np.maximum(last[chunk], np.where(known, years, 0).max(axis=0))
            opened = (floors <= high) & ((years[:-1] < early) | (years[1:] > late))
            cells, years, values = curve._inside(opened, *limits)
            np.minimum.at(early, cells, np.where(values <= high[cells], years, np.inf).min(axis=0))
            np.maximum.at(late, cells, np.where(values <= high[cells], years, 0).max(axis=0))
            first[chunk], last[chunk] = early, late
        allowed = allowed & (last > 0).reshape(allowed.shape)
        inner = np.where(allowed, np.reshape([first, last], ends.shape), ends)
        # The curve meets the ceiling on the straight line just beyond each of them.
        outwards = np.array([-1.0, 1.0]).reshape(2, *[1] * allowed.ndim)
        rise = outwards * self.slope(inner * (1 + 1e-11 * outwards)) * inner
        moves = allowed & (inner != ends) & (rise > 0)
        share = np.divide(np.maximum(ceiling - self(inner), 0), rise, out=np.zeros_like(rise), where=moves)
        outer = np.where(moves, np.clip(inner / np.maximum(1 - outwards * share, 1e-300), *ends), inner)
        return allowed, outer[0], outer[1]
