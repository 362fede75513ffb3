"""A ROADEF instance as a calendar problem."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.roadef import Instance
from gridrcm.errors import NoSolutionError
from gridrcm.models.calendar.problem import CalendarProblem
from gridrcm.models.calendar.terms import Rules, ScenarioCost

# A resource may pass its limits by 1e-5. Most of that goes into the limits themselves, so that a MILP holds the same
# calendars.
WIDENING = 9e-6
# The rest is about what a solver allows itself.
TOLERANCE = 1e-6


class _Rows(NamedTuple):
    """Some rules. `amounts` is rows by columns."""

    amounts: sparse.csr_array
    lower: Floats
    upper: Floats


class PeriodRisks(NamedTuple):
    mean: Floats
    quantile: Floats


class RoadefModel:
    """`problem` is the instance's calendar problem. An instance that plainly has no calendar is refused."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.job_edges = np.cumsum([0, *instance.start_counts])
        self.starts = _counting_within(instance.start_counts)
        self.ends = np.minimum(self.starts + instance.durations, instance.periods)
        self.lengths = self.ends - self.starts
        # The periods in which each column runs, one column after another.
        self.covered = np.repeat(self.starts, self.lengths) + _counting_within(self.lengths)
        self.covered_edges = np.cumsum([0, *self.lengths])

    @cached_property
    def problem(self) -> CalendarProblem:
        instance = self.instance
        has_excess = instance.alpha < 1 and instance.scenario_counts.max() > 1
        scenarios = self.scenarios if has_excess else None
        return CalendarProblem(
            names=instance.jobs,
            windows=tuple(map(range, instance.start_counts.tolist())),
            periods=instance.periods,
            lengths=self.lengths,
            baseline=np.zeros(len(instance.jobs), int),
            start_costs=instance.alpha / instance.periods * self._mean_risks(),
            rules=self._rules(),
            scenarios=scenarios,
        )

    @cached_property
    def scenarios(self) -> ScenarioCost:
        instance = self.instance
        period_edges = np.cumsum([0, *instance.scenario_counts])
        return ScenarioCost(
            period_edges=period_edges,
            ranks=np.ceil(instance.quantile * instance.scenario_counts).astype(int),
            spans=np.column_stack([self.starts, self.ends]),
            column_edges=np.cumsum([0, *(period_edges[self.ends] - period_edges[self.starts])]),
            risks=instance.risks,
            unit_cost=(1 - instance.alpha) / instance.periods,
        )

    def period_risks(self, starts: Ints) -> PeriodRisks:
        scenarios = self.scenarios
        totals = scenarios.state_of(self.problem.columns(starts))
        by_period = np.split(totals, scenarios.period_edges[1:-1])
        means = [risks.mean() for risks in by_period]
        quantiles = [np.sort(risks)[rank - 1] for risks, rank in zip(by_period, scenarios.ranks, strict=True)]
        return PeriodRisks(np.array(means), np.array(quantiles))

    def _mean_risks(self) -> Floats:
        """By column: the sum over its periods of the mean over their scenarios."""
        counts = self.instance.scenario_counts[self.covered]
        means = np.add.reduceat(self.instance.risks, np.cumsum(counts) - counts) / counts
        return np.add.reduceat(means, self.covered_edges[:-1])

    def _rules(self) -> Rules:
        parts = [self._overruns(), self._resources(), *self._exclusions()]
        amounts = sparse.csr_array(sparse.vstack([part.amounts for part in parts], format="csr").T)
        users = np.bincount(amounts.indices, minlength=amounts.shape[1])
        totals = np.bincount(amounts.indices, np.abs(amounts.data), amounts.shape[1])
        lower = np.concatenate([part.lower for part in parts])
        upper = np.concatenate([part.upper for part in parts])
        return Rules(amounts, lower, upper, units=totals / users, tolerance=TOLERANCE)

    def _overruns(self) -> _Rows:
        """A job must end within the horizon. A window has no holes, so one row forbids the starts that would not."""
        overruns = self.instance.durations > self.lengths
        for job in np.flatnonzero(overruns[self.job_edges[1:] - 1]).tolist():
            raise self._impossible(f"{self.instance.jobs[job]} has no start from which it ends by the last period")
        row_count = int(overruns.any())
        amounts = sparse.csr_array(overruns[None][:row_count], dtype=float)
        return _Rows(amounts, np.full(row_count, -np.inf), np.zeros(row_count))

    def _resources(self) -> _Rows:
        """Only the limits that some calendar could break."""
        instance = self.instance
        least, most = self._reach()
        lower = instance.minima.ravel() - WIDENING
        upper = instance.maxima.ravel() + WIDENING
        is_impossible = np.maximum(least, lower) > np.minimum(most, upper) + 2 * TOLERANCE
        for row in np.flatnonzero(is_impossible).tolist():
            resource, period = divmod(row, instance.periods)
            raise self._impossible(
                f"in period {period + 1}, the use of {instance.resources[resource]} must be from "
                f"{instance.minima[resource, period]:g} to {instance.maxima[resource, period]:g}, "
                f"and the interventions can use only from {least[row]:g} to {most[row]:g}"
            )
        lower[least >= lower] = -np.inf
        upper[most <= upper] = np.inf
        can_bind = np.isfinite(lower) | np.isfinite(upper)
        can_be_used = (least != 0) | (most != 0)
        rows = np.flatnonzero(can_bind & can_be_used)
        return _Rows(sparse.csr_array(instance.workloads.T)[rows], lower[rows], upper[rows])

    def _reach(self) -> tuple[Floats, Floats]:
        """The least and the most that the jobs could use of each resource in each period."""
        workloads = self.instance.workloads
        least = np.zeros(workloads.shape[1])
        most = np.zeros(workloads.shape[1])
        if not workloads.nnz:
            return least, most
        for first, end in pairwise(self.job_edges.tolist()):
            of_job = workloads[first:end]
            least += of_job.min(axis=0).toarray().ravel()
            most += of_job.max(axis=0).toarray().ravel()
        return least, most

    def _exclusions(self) -> Iterator[_Rows]:
        """A row for each pair of jobs, and each period of their seasons in which both could run."""
        periods_of: dict[tuple[int, ...], set[int]] = defaultdict(set)
        for exclusion in self.instance.exclusions:
            periods_of[tuple(sorted(exclusion.jobs))] |= exclusion.periods
        for pair, periods in periods_of.items():
            first, second = map(self._running, pair)
            could_meet = (np.diff(first.indptr) > 0) & (np.diff(second.indptr) > 0)
            rows = np.array([period for period in sorted(periods) if could_meet[period]], int)
            yield _Rows((first + second)[rows], np.full(len(rows), -np.inf), np.ones(len(rows)))

    def _running(self, job: int) -> sparse.csr_array:
        """Periods by columns: 1 where a column of this job runs."""
        first, end = self.job_edges[job : job + 2]
        periods = self.covered[self.covered_edges[first] : self.covered_edges[end]]
        columns = np.repeat(np.arange(first, end), self.lengths[first:end])
        shape = self.instance.periods, len(self.lengths)
        return sparse.csr_array((np.ones(len(periods)), (periods, columns)), shape=shape)

    def _impossible(self, cause: str) -> NoSolutionError:
        return NoSolutionError(f"no calendar keeps the rules of {self.instance.name}: {cause}")


def _counting_within(sizes: Ints) -> Ints:
    """0, 1, 2 and so on, afresh for each size."""
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
