"""A yearly figure of any shape, from its values at many intervals, which are called nodes.

Between nodes it is linear in 1/T. So a term K / T is exact, and a minimum is at a node or at a limit. A search for the
minimum first surveys blocks of nodes, and then looks inside only the blocks that could hold it.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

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
        """A row of nodes for each block. Each block ends at the node where the next begins."""
        last = self.intervals.shape[1] - 1
        size = math.isqrt(last)
        firsts = np.arange(0, last, size)
        return np.minimum(firsts[:, None] + np.arange(size + 1), last)

    @cached_property
    def bends(self) -> Floats:
        """2 by terms by rows by blocks: the least and the most by which a term lies above the block's chord."""
        least = np.zeros((*self.values.shape[:2], len(self.blocks)))
        most = np.zeros_like(least)
        for block, nodes in enumerate(self.blocks):
            years = self.intervals[:, nodes]
            rise = self.values[..., nodes] - self.values[..., nodes[:1]]
            shares = _along(years[:, :1], years[:, -1:], years)
            above_chord = rise - rise[..., -1:] * shares
            least[..., block] = above_chord.min(axis=-1)
            most[..., block] = above_chord.max(axis=-1)
        return np.array([least, most])


class _Survey(NamedTuple):
    """What the ends of the blocks show of a curve. Each array has a column for each cell."""

    years: Floats  # the intervals at the blocks' ends
    values: Floats  # the curve there, and infinite outside the limits
    floors: Floats  # a lower bound on the curve in each block, and infinite for a block outside the limits


class _OpenedBlocks(NamedTuple):
    """The nodes inside some blocks. `years` and `values` have a column for each block."""

    cells: Ints  # the cell that each block belongs to
    years: Floats
    values: Floats  # infinite outside the limits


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
        tabled = np.zeros(())
        for weight, term in zip(self.weights, self.table.values, strict=True):
            tabled = tabled + weight * term[self.rows, nodes]
        return self.table.intervals[self.rows, nodes], tabled

    def _segment(self, interval: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The nodes on either side of each interval, and the table's part at each."""
        steps = self.table.intervals.shape[1] - 1
        first = self.table.intervals[self.rows, 0]
        last = self.table.intervals[self.rows, -1]
        position = np.log(interval / first) / np.log(last / first) * steps
        node = np.clip(position, 0, steps - 1).astype(int)
        start, before = self._at_nodes(node)
        end, after = self._at_nodes(node + 1)
        return start, end, before, after

    def __call__(self, interval: Floats) -> Floats:
        start, end, before, after = self._segment(interval)
        share = _along(start, end, interval)
        rise = after - before
        # From the nearer node, so that a huge neighbour cannot round a node's own value away.
        joined = np.where(share < 0.5, before + rise * share, after - rise * (1 - share))
        return self.inverse / interval + self.constant + joined

    def slope(self, interval: Floats) -> Floats:
        start, end, before, after = self._segment(interval)
        return ((after - before) * start * end / (end - start) - self.inverse) / interval**2

    def __add__(self, other: Self) -> Self:
        """Both must have the same rows of the same table."""
        return type(self)(
            inverse=self.inverse + other.inverse,
            constant=self.constant + other.constant,
            weights=self.weights + other.weights,
            rows=self.rows,
            table=self.table,
        )

    def __rmul__(self, factor: float | Floats) -> Self:
        by_row = np.reshape(factor, (-1, 1))
        return type(self)(
            inverse=by_row * self.inverse,
            constant=by_row * self.constant,
            weights=by_row * self.weights,
            rows=self.rows,
            table=self.table,
        )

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
        added = columns[-1]
        with_first_repeated = self.columns(columns % added)
        return with_first_repeated.held_at(values, columns == added)

    def _chunks(self, searched: Bools) -> Iterator[tuple[Ints, Self]]:
        """Flat positions of the cells to search, and their curves. With no weights there is nothing to find."""
        cells = np.flatnonzero(searched & self.weights.any(axis=0))
        size = max(MOST_VALUES // self.table.intervals.shape[1], 1)
        for first in range(0, len(cells), size):
            chunk = cells[first : first + size]
            yield chunk, self._some(chunk)

    def _some(self, cells: Ints) -> Self:
        return self._picked(lambda part: part.take(cells))

    def _values_at(self, nodes: Ints) -> tuple[Floats, Floats]:
        """Nodes by cells: the intervals, and the whole curve there."""
        years, tabled = self._at_nodes(nodes)
        return years, self.inverse / years + self.constant + tabled

    def _survey(self, shortest: Floats, longest: Floats) -> _Survey:
        blocks = self.table.blocks
        block_ends = np.append(blocks[:, 0], blocks[-1, -1])
        years, values = self._values_at(block_ends[:, None])
        floors = np.minimum(values[:-1], values[1:])
        for term, weight in enumerate(self.weights):
            # A positive weight is lowest with the term's least bend, and a negative one with its most.
            bend = self.table.bends[(weight < 0).astype(int), term, self.rows]
            floors += (weight[:, None] * bend).T
        meets_limits = (years[1:] > shortest) & (years[:-1] < longest)
        return _Survey(years, _within(values, years, shortest, longest), np.where(meets_limits, floors, np.inf))

    def _open(self, opened: Bools, shortest: Floats, longest: Floats) -> _OpenedBlocks:
        """`opened` is blocks by cells."""
        blocks, cells = np.nonzero(opened)
        years, values = self._some(cells)._values_at(self.table.blocks[blocks].T)
        return _OpenedBlocks(cells, years, _within(values, years, shortest[cells], longest[cells]))

    def _ends(self, shortest: Floats, longest: Floats) -> Floats:
        """Both limits of every cell, stacked so that one call evaluates them."""
        return np.array([np.broadcast_to(end, self.rows.shape) for end in (shortest, longest)])

    def lowest(self, shortest: Floats, longest: Floats) -> tuple[Floats, Floats]:
        ends = self._ends(shortest, longest)
        shortest, longest = ends
        at_shortest, at_longest = self(ends)
        best_years = np.where(at_shortest < at_longest, shortest, longest).ravel()
        least = np.minimum(at_shortest, at_longest).ravel()
        for chunk, curve in self._chunks(shortest < longest):
            limits = ends.reshape(2, -1)[:, chunk]
            chunk_least = least[chunk]
            survey = curve._survey(*limits)
            to_beat = np.minimum(chunk_least, survey.values.min(axis=0))
            opened = curve._open(survey.floors <= to_beat, *limits)
            np.minimum.at(chunk_least, opened.cells, opened.values.min(axis=0))
            # The longest of the limits and nodes that reach the least value.
            chunk_years = np.where(least[chunk] == chunk_least, best_years[chunk], 0)
            is_least = opened.values == chunk_least[opened.cells]
            np.maximum.at(chunk_years, opened.cells, _last(opened.years, is_least))
            best_years[chunk] = chunk_years
            least[chunk] = chunk_least
        return best_years.reshape(self.rows.shape), least.reshape(self.rows.shape)

    def span_below(
        self, ceiling: Floats, allowed: Bools, shortest: Floats, longest: Floats
    ) -> tuple[Bools, Floats, Floats]:
        ends = self._ends(shortest, longest)
        first, last = self._first_and_last_below(ceiling, allowed, ends)
        allowed = allowed & (last > 0)
        inner = np.where(allowed, np.array([first, last]), ends)
        # The curve meets the ceiling on the straight line just beyond each of them.
        outwards = np.array([-1.0, 1.0]).reshape(2, *[1] * allowed.ndim)
        rise = outwards * self.slope(inner * (1 + 1e-11 * outwards)) * inner
        moves = allowed & (inner != ends) & (rise > 0)
        headroom = np.maximum(ceiling - self(inner), 0)
        share = np.divide(headroom, rise, out=np.zeros_like(rise), where=moves)
        crossing = inner / np.maximum(1 - outwards * share, 1e-300)
        shortest, longest = np.where(moves, np.clip(crossing, *ends), inner)
        return allowed, shortest, longest

    def _first_and_last_below(self, ceiling: Floats, allowed: Bools, ends: Floats) -> tuple[Floats, Floats]:
        """Of each cell's limits and nodes, the first and the last that are below the ceiling; or infinity and 0."""
        shortest, longest = ends
        ceiling = np.broadcast_to(with_rounding(ceiling), self.rows.shape)
        end_is_below = self(ends) <= ceiling
        first = _first(ends, end_is_below).ravel()
        last = _last(ends, end_is_below).ravel()
        for chunk, curve in self._chunks(allowed & (shortest < longest) & ~end_is_below.all(axis=0)):
            limits = ends.reshape(2, -1)[:, chunk]
            chunk_ceiling = ceiling.take(chunk)
            survey = curve._survey(*limits)
            is_below = np.isfinite(survey.values) & (survey.values <= chunk_ceiling)
            chunk_first = np.minimum(first[chunk], _first(survey.years, is_below))
            chunk_last = np.maximum(last[chunk], _last(survey.years, is_below))
            reaches_further = (survey.years[:-1] < chunk_first) | (survey.years[1:] > chunk_last)
            opened = curve._open((survey.floors <= chunk_ceiling) & reaches_further, *limits)
            node_is_below = opened.values <= chunk_ceiling[opened.cells]
            np.minimum.at(chunk_first, opened.cells, _first(opened.years, node_is_below))
            np.maximum.at(chunk_last, opened.cells, _last(opened.years, node_is_below))
            first[chunk] = chunk_first
            last[chunk] = chunk_last
        return first.reshape(allowed.shape), last.reshape(allowed.shape)


def _within(values: Floats, years: Floats, shortest: Floats, longest: Floats) -> Floats:
    """The values at intervals strictly within the limits, and infinity at the others."""
    return np.where((years > shortest) & (years < longest), values, np.inf)


def _first(years: Floats, is_marked: Bools) -> Floats:
    """The shortest marked interval in each column, or infinity."""
    return np.where(is_marked, years, np.inf).min(axis=0)


def _last(years: Floats, is_marked: Bools) -> Floats:
    """The longest marked interval in each column, or 0."""
    return np.where(is_marked, years, 0).max(axis=0)
