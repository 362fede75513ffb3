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

# The first lines lie at these distances from the mean MW out, in steps of the table. They are densest near the mean.
LINE_DISTANCES = np.array([0, *np.round(1.6 ** np.arange(20))], int)
LINE_OFFSETS = np.union1d(-LINE_DISTANCES, LINE_DISTANCES)
SHORTFALL = 1e-8  # a solution that understates a slot's cost by more than this share of the mean needs a cut
MOST_JOBS_IN_A_CUT = 12  # a cut looks at every subset of its jobs


class LinesBelow:
    """Each slot has a `size`, the MW out or else its code, and lines under the least cost of each size."""

    def __init__(self, m: Any, block: Any, data: CalendarData, table: TableCost) -> None:
        self.model = m
        self.block = block
        self.problem = data.problem
        self.table = table
        all_codes = np.arange(table.values.shape[1])
        self.sizes, self.size_of_code = np.unique(self._sizes(all_codes), return_inverse=True)
        self.envelope = cache(self._envelope)
        known_codes = table.state_of(data.problem.columns(data.starts))
        # Solvers' tolerances are absolute, so costs are in hundredths of a typical slot's.
        typical_cost = float(np.median(np.abs(table.at(slice(None), known_codes))))
        self.unit = typical_cost / 100 or abs(table.unit_cost) or 1.0
        self._add_variables()
        self._add_first_lines(known_codes)
        self.total = self.unit * sum(block.cost.values())

    def _add_variables(self) -> None:
        amounts = self.table.amounts.astype(float)
        amounts.data = self._sizes(self.table.amounts.data).astype(float)
        size_by_starts = list(totals_of(self.model, amounts))
        fixed_size = self._sizes(self.table.fixed).tolist()
        slots = range(len(fixed_size))
        self.block.size = pyo.Var(slots)
        self.block.cost = pyo.Var(slots)
        self.block.size_is = pyo.Constraint(slots, rule=lambda b, t: b.size[t] == size_by_starts[t] + fixed_size[t])

    def _add_first_lines(self, known_codes: Ints) -> None:
        self.block.lines = pyo.ConstraintList()
        middle = np.searchsorted(self.sizes, self._sizes(known_codes).mean())
        last_place = max(len(self.sizes) - 2, 0)
        places = np.unique(np.clip(middle + LINE_OFFSETS, 0, last_place)).tolist()
        for slot in range(len(known_codes)):
            for place in places:
                self._add_line(slot, place)

    def add_cuts(self) -> bool:
        """Cut off the model's solution where it understates a cost, and say whether it did.

        A solution with fractional starts gets only lines.
        """
        if any(1e-6 < (start.value or 0) < 1 - 1e-6 for start in self.model.start.values()):
            return self._add_lines_at([pyo.value(size) for size in self.block.size.values()])
        columns = self.problem.columns(read_starts(self.model, self.problem))
        codes = self.table.state_of(columns)
        costs = self.table.at(slice(None), codes) / self.unit
        is_cut = self._add_lines_at(self._sizes(codes).tolist())
        for slot, cost in enumerate(costs.tolist()):
            if self.table.class_sizes is not None and self._is_short(slot, cost):
                is_cut |= self._add_pattern_cut(slot, columns)
        if is_cut:
            for slot, cost in enumerate(costs.tolist()):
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
        np.minimum.at(least, self.size_of_code, self._costs_by_code(slot))
        steps = np.diff(self.sizes)
        if not len(steps):
            return least, np.zeros(1)
        slopes = isotonic_regression(np.diff(least) / steps, weights=steps).x
        values = least[0] + np.append(0, np.cumsum(slopes * steps))
        return values, np.append(slopes, slopes[-1])

    def _costs_by_code(self, slot: int) -> Floats:
        return self.table.unit_cost / self.unit * self.table.values[slot]

    def _add_line(self, slot: int, place: int) -> None:
        values, slopes = self.envelope(slot)
        rise = float(slopes[place]) * (self.block.size[slot] - float(self.sizes[place]))
        self.block.lines.add(self.block.cost[slot] >= float(values[place]) + rise)

    def _add_lines_at(self, sizes: list[float]) -> bool:
        is_cut = False
        for slot, size in enumerate(sizes):
            values, _ = self.envelope(slot)
            cost = float(np.interp(size, self.sizes, values))
            if self._is_short(slot, cost):
                place_below = int(np.searchsorted(self.sizes, size + 1e-7)) - 1
                self._add_line(slot, max(place_below, 0))
                self.block.cost[slot].value = cost
                is_cut = True
        return is_cut

    def _add_pattern_cut(self, slot: int, columns: Ints) -> bool:
        """While the jobs that are now in the slot stay there, it costs at least a floor, whatever others join them.

        Each job that leaves lowers the floor by the most that its absence could save.
        """
        amounts = self.table.amounts[:, [slot]].toarray().ravel()
        jobs = np.flatnonzero(amounts[columns])
        if len(jobs) > MOST_JOBS_IN_A_CUT:
            return False
        job_amounts = amounts[columns[jobs]]
        subsets = np.array(list(itertools.product((0, 1), repeat=len(jobs))), int)
        subset_codes = self.table.fixed[slot] + subsets @ job_amounts
        floors = self._floors(slot)[subset_codes].reshape([2] * len(jobs))  # an axis for each job: gone, or there
        floor = float(floors.ravel()[-1])
        if not self._is_short(slot, floor):
            return False
        is_own_column = self.problem.job_of_column[:, None] == jobs
        stays = is_own_column & (amounts[:, None] == job_amounts)
        presences = totals_of(self.model, sparse.csc_array(stays.astype(float)))
        drops = [float(np.diff(floors, axis=axis).max()) for axis in range(len(jobs))]
        saved = sum(drop * (1 - is_present) for drop, is_present in zip(drops, presences, strict=True))
        self.block.lines.add(self.block.cost[slot] >= floor - saved)
        return True

    def _floors(self, slot: int) -> Floats:
        """For each pattern, the least cost of it and of all that hold more."""
        assert self.table.class_sizes is not None
        floors = self._costs_by_code(slot).reshape(self.table.class_sizes[::-1] + 1)
        for axis in range(floors.ndim):
            floors = np.flip(np.minimum.accumulate(np.flip(floors, axis), axis), axis)
        return floors.ravel()
