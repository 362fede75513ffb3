"""A table's cost in a MILP, held from below by straight lines. `add_cuts` makes it exact at a solution."""

import itertools
from functools import cache
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse
from scipy.optimize import isotonic_regression

from gridrcm.arrays import Floats, Ints
from gridrcm.models.calendar.model_data import CalendarData
from gridrcm.models.calendar.rules import read_starts, totals_of
from gridrcm.models.calendar.terms import TableCost

# The first lines lie at these distances from the mean MW out, in steps of the table: close ones lie densest.
LINE_OFFSETS = np.unique(np.outer([-1, 1], [0, *np.round(1.6 ** np.arange(20))])).astype(int)
SHORTFALL = 1e-8  # a solution that understates a slot's cost by more than this share of the mean needs a cut
MOST_JOBS_IN_A_CUT = 12


class LinesBelow:
    """Each slot has a `size`, the MW out or else its code, and lines under the least cost of each size."""

    def __init__(self, m: Any, block: Any, data: CalendarData, table: TableCost) -> None:
        self.model, self.block, self.problem, self.table = m, block, data.problem, table
        self.sizes, self.size_of_code = np.unique(self._sizes(np.arange(table.values.shape[1])), return_inverse=True)
        self.envelope = cache(self._envelope)
        known = table.state_of(data.problem.columns(data.starts))
        # Solvers' tolerances are absolute, so costs are in hundredths of a typical slot's.
        self.unit = float(np.median(np.abs(table.at(slice(None), known)))) / 100 or abs(table.price) or 1.0
        amounts = table.amounts.astype(float)
        amounts.data = self._sizes(table.amounts.data).astype(float)
        totals, fixed = list(totals_of(m, amounts)), self._sizes(table.fixed).tolist()
        slots = range(len(fixed))
        block.size = pyo.Var(slots)
        block.cost = pyo.Var(slots)
        block.size_is = pyo.Constraint(slots, rule=lambda b, t: b.size[t] == totals[t] + fixed[t])
        block.lines = pyo.ConstraintList()
        middle = np.searchsorted(self.sizes, self._sizes(known).mean())
        for slot in slots:
            for place in np.unique(np.clip(middle + LINE_OFFSETS, 0, max(len(self.sizes) - 2, 0))).tolist():
                self._add_line(slot, place)
        self.total = self.unit * sum(block.cost.values())

    def add_cuts(self) -> bool:
        """A solution with fractions gets only lines."""
        if any(1e-6 < (start.value or 0) < 1 - 1e-6 for start in self.model.start.values()):
            return self._add_lines_at([pyo.value(size) for size in self.block.size.values()])
        columns = self.problem.columns(read_starts(self.model, self.problem))
        codes = self.table.state_of(columns)
        costs = self.table.at(slice(None), codes) / self.unit
        is_cut = self._add_lines_at(self._sizes(codes).tolist())
        for slot, cost in enumerate(costs.tolist()):
            if self.table.class_sizes is not None and self._is_short(slot, cost):
                is_cut |= self._add_pattern_cut(slot, columns)
        for slot, cost in enumerate(costs.tolist() if is_cut else ()):
            self.block.cost[slot].value = cost
        return is_cut

    def _sizes(self, codes: Ints) -> Floats:
        if self.table.class_mw is None:
            return codes.astype(float)
        return (self.table.counts(codes) @ self.table.class_mw).round(6)

    def _is_short(self, slot: int, cost: float) -> bool:
        return bool(self.block.cost[slot].value < cost - SHORTFALL * (100 + abs(cost)))

    def _envelope(self, slot: int) -> tuple[Floats, Floats]:
        """The greatest convex function under the slot's costs: its value at each size, and its slope from there."""
        least = np.full(len(self.sizes), np.inf)
        np.minimum.at(least, self.size_of_code, self.table.price / self.unit * self.table.values[slot])
        steps = np.diff(self.sizes)
        slopes = isotonic_regression(np.diff(least) / steps, weights=steps).x if len(steps) else steps
        return least[0] + np.append(0, np.cumsum(slopes * steps)), np.append(slopes, slopes[-1:].sum())

    def _add_line(self, slot: int, place: int) -> None:
        values, slopes = self.envelope(slot)
        rise = float(slopes[place]) * (self.block.size[slot] - float(self.sizes[place]))
        self.block.lines.add(self.block.cost[slot] >= float(values[place]) + rise)

    def _add_lines_at(self, sizes: list[float]) -> bool:
        is_cut = False
        for slot, size in enumerate(sizes):
            cost = float(np.interp(size, self.sizes, self.envelope(slot)[0]))
            if self._is_short(slot, cost):
                self._add_line(slot, max(int(np.searchsorted(self.sizes, size + 1e-7)) - 1, 0))
                self.block.cost[slot].value = cost
                is_cut = True
        return is_cut

    def _add_pattern_cut(self, slot: int, columns: Ints) -> bool:
        """With these jobs in the slot, whatever else is, it costs at least so much. Each that leaves lowers that."""
        table = self.table
        amounts = table.amounts[:, [slot]].toarray().ravel()
        jobs = np.flatnonzero(amounts[columns])
        if len(jobs) > MOST_JOBS_IN_A_CUT:
            return False
        kept = np.array(list(itertools.product((0, 1), repeat=len(jobs))), int).reshape(2 ** len(jobs), len(jobs))
        floors = self._floors(slot)[table.fixed[slot] + kept @ amounts[columns[jobs]]].reshape([2] * len(jobs))
        floor = float(floors.ravel()[-1])
        if not self._is_short(slot, floor):
            return False
        job_of = np.repeat(np.arange(len(columns)), np.diff(self.problem.column_edges))
        stays = (job_of[:, None] == jobs) & (amounts[:, None] == amounts[columns[jobs]])
        drops = [float(np.diff(floors, axis=axis).max()) for axis in range(len(jobs))]
        present = totals_of(self.model, sparse.csc_array(stays.astype(float)))
        self.block.lines.add(
            self.block.cost[slot] >= floor - sum(d * (1 - p) for d, p in zip(drops, present, strict=True))
        )
        return True

    def _floors(self, slot: int) -> Floats:
        """For each pattern, the least cost of it and of all that hold more."""
        assert self.table.class_sizes is not None
        floors = (self.table.price / self.unit * self.table.values[slot]).reshape(self.table.class_sizes[::-1] + 1)
        for axis in range(floors.ndim):
            floors = np.flip(np.minimum.accumulate(np.flip(floors, axis), axis), axis)
        return floors.ravel()
