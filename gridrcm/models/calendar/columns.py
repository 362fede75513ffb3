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
        # Each part has some entries' columns, cells and amounts. The empty one lets a matrix have no entry.
        self.parts: list[tuple[Ints, Ints, Floats]] = [(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))]
        self.count = 0

    def add_profile(self, job: int, profile: Floats, cells: Ints, stride: int = 1) -> None:
        """Add a job's amounts over time, once for each of its possible starts.

        `profile` has a row for each weekday of the start. `cells` gives the matrix's cell for each step of time, or −1
        to leave that step out. A period has `stride` steps.
        """
        profile = np.atleast_2d(profile)
        window = self.case.jobs[job].starts
        self.count += len(window) * int(np.count_nonzero(profile)) // len(profile)
        if self.count > MOST_ENTRIES:
            raise InputError(
                f"these jobs and their possible starts give more than the limit of {MOST_ENTRIES:,} entries; "
                "narrow their windows, or pass --period week"
            )
        starts = np.array(window)
        amounts = profile[starts % len(profile)]
        place_in_window, offset = np.nonzero(amounts)
        steps = stride * starts[place_in_window] + offset
        cell_of_entry = np.where(steps < len(cells), cells[np.minimum(steps, len(cells) - 1)], -1)
        kept = cell_of_entry >= 0
        self.add(job, place_in_window[kept], cell_of_entry[kept], amounts[place_in_window, offset][kept])

    def add(self, job: int, places_in_window: Ints, cells: Ints, amounts: Floats) -> None:
        columns = self.column_edges[job] + places_in_window
        self.parts.append((columns.astype(np.int32), cells.astype(np.int32), amounts))

    def matrix(self, cells: int, dtype: type = float) -> sparse.csr_array:
        columns, places, amounts = map(np.concatenate, zip(*self.parts, strict=True))
        return sparse.csr_array((amounts.astype(dtype), (columns, places)), shape=(self.column_edges[-1], cells))


def without_costs(case: CalendarCase) -> CalendarProblem:
    windows = tuple(job.starts for job in case.jobs)
    lengths = np.repeat([job.periods for job in case.jobs], list(map(len, windows)))
    return CalendarProblem(
        names=tuple(job.name for job in case.jobs),
        windows=windows,
        periods=case.horizon.periods,
        lengths=lengths,
        baseline=case.due_date_starts,
        start_costs=np.zeros(len(lengths)),
        rules=_rules(case),
    )


def _rules(case: CalendarCase) -> Rules:
    """A row for each limit in each period where it can bind, and one for each pair of jobs that must be in order."""
    entries = Entries(case)
    lower: list[float] = []
    upper: list[float] = []
    units: list[float] = []
    for limit in case.limits:
        periods = _binding_periods(case, limit)
        row_of_period = np.full(case.horizon.periods, -1)
        row_of_period[periods] = len(upper) + np.arange(len(periods))
        for job, use in limit.uses.items():
            entries.add_profile(job, use, row_of_period)
        lower.extend(np.broadcast_to(limit.required, case.horizon.periods)[periods])
        upper.extend(limit.available[periods])
        units.extend([_typical_use(limit)] * len(periods))
    period_hours = case.horizon.period_hours
    for first, later, gap_hours in case.orders():
        # The row holds the end of the first job less the beginning of the later one.
        _, first_ends = case.times(first)
        later_begins, _ = case.times(later)
        for job, hours in ((first, first_ends), (later, -later_begins)):
            entries.add(job, np.arange(len(hours)), np.full(len(hours), len(upper)), hours / period_hours)
        lower.append(-np.inf)
        upper.append((INSTANT - gap_hours) / period_hours)
        units.append(1.0)
    return Rules(entries.matrix(len(upper)), np.array(lower, float), np.array(upper, float), np.array(units, float))


def _typical_use(limit: Limit) -> float:
    peaks = [use.max() for use in limit.uses.values()]
    return max(float(np.mean(peaks or [1])), 1e-9)


def _binding_periods(case: CalendarCase, limit: Limit) -> Ints:
    """Those in which the jobs that could be there might use too much, or in which some use is required."""
    most = np.zeros(case.horizon.periods)
    for j, use in limit.uses.items():
        window = case.jobs[j].starts
        most[window[0] : window[-1] + use.shape[-1]] += use.max()
    return np.flatnonzero((most > limit.available) | (limit.required > np.zeros(len(most))))
