"""A grid's jobs and limits as the columns and sparse rules of a calendar problem."""

import numpy as np
from scipy import sparse

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.calendar.case import CalendarCase, Limit
from gridrcm.cases.calendar.working import INSTANT
from gridrcm.errors import InputError
from gridrcm.models.calendar.problem import CalendarProblem
from gridrcm.models.calendar.terms import Rules

# About 1.5 GB while the problem is built.
MOST_ENTRIES = 40_000_000


class Entries:
    """A sparse matrix of a case's columns, put together from each job's profiles."""

    def __init__(self, case: CalendarCase) -> None:
        self.case = case
        self.column_edges = np.cumsum([0, *(len(job.starts) for job in case.jobs)])
        self.parts: list[tuple[Ints, Ints, Floats]] = [(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))]
        self.count = 0

    def add_profile(self, job: int, profile: Floats, cells: Ints, stride: int = 1) -> None:
        """`profile` has a row for each weekday of the start. Its places begin at `stride` × the start, in `cells`.

        A cell of −1 is left out.
        """
        profile, window = np.atleast_2d(profile), self.case.jobs[job].starts
        self.count += len(window) * int(np.count_nonzero(profile)) // len(profile)
        if self.count > MOST_ENTRIES:
            raise InputError(
                f"these jobs and their possible starts give more than the limit of {MOST_ENTRIES:,} entries; "
                "narrow their windows, or pass --period week"
            )
        starts = np.array(window)
        amounts = profile[starts % len(profile)]
        row, offset = np.nonzero(amounts)
        places = stride * starts[row] + offset
        found = np.where(places < len(cells), cells[np.minimum(places, len(cells) - 1)], -1)
        kept = found >= 0
        self.add(job, row[kept], found[kept], amounts[row, offset][kept])

    def add(self, job: int, places_in_window: Ints, cells: Ints, amounts: Floats) -> None:
        columns = self.column_edges[job] + places_in_window
        self.parts.append((columns.astype(np.int32), cells.astype(np.int32), amounts))

    def matrix(self, cells: int, dtype: type = float) -> sparse.csr_array:
        columns, places, amounts = map(np.concatenate, zip(*self.parts, strict=True))
        return sparse.csr_array((amounts.astype(dtype), (columns, places)), shape=(self.column_edges[-1], cells))


def without_costs(case: CalendarCase) -> CalendarProblem:
    windows = tuple(job.starts for job in case.jobs)
    lengths = np.repeat([job.periods for job in case.jobs], list(map(len, windows)))
    names = tuple(job.name for job in case.jobs)
    return CalendarProblem(
        names, windows, case.horizon.periods, lengths, case.obvious, np.zeros(len(lengths)), _rules(case)
    )


def _rules(case: CalendarCase) -> Rules:
    """A row for each limit in each period where it can bind, and one for each pair of jobs that must be in order."""
    entries = Entries(case)
    limits: list[Floats] = [np.zeros((3, 0))]
    rows = 0
    for limit in case.limits:
        periods = _binding_periods(case, limit)
        cells = np.full(case.horizon.periods, -1)
        cells[periods] = rows + np.arange(len(periods))
        for job, use in limit.uses.items():
            entries.add_profile(job, use, cells)
        unit = max(np.mean([use.max() for use in limit.uses.values()] or [1]), 1e-9)
        limits.append(np.array(np.broadcast_arrays(limit.required, limit.available, unit))[:, periods])
        rows += len(periods)
    length = case.horizon.period_hours
    for first, later, gap in case.orders():
        for job, hours in ((first, case.times(first)[1]), (later, -case.times(later)[0])):
            entries.add(job, np.arange(len(hours)), np.full(len(hours), rows), hours / length)
        limits.append(np.array([[-np.inf], [(INSTANT - gap) / length], [1.0]]))
        rows += 1
    lower, upper, units = np.hstack(limits)
    return Rules(entries.matrix(rows), lower, upper, units)


def _binding_periods(case: CalendarCase, limit: Limit) -> Ints:
    """Those in which the jobs that could be there might use too much, or in which some use is required."""
    most = np.zeros(case.horizon.periods)
    for j, use in limit.uses.items():
        window = case.jobs[j].starts
        most[window[0] : window[-1] + use.shape[-1]] += use.max()
    return np.flatnonzero((most > limit.available) | (limit.required > np.zeros(len(most))))
