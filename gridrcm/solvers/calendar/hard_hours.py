"""The load that jobs shed with nothing else out, tried in the hardest of the hours for which they are really out."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.calendar.case import CalendarCase, Job
from gridrcm.models.reliability.periods import Timeline
from gridrcm.models.reliability.representatives import stresses
from gridrcm.solvers.reliability.sampling.interactions import SMALL_MW
from gridrcm.solvers.reliability.sampling.periods import PeriodRisk

Events = tuple[int, ...]
NO_HOUR = -1


def _stretches(job: Job, weekday: int) -> Iterator[tuple[Events, float, float]]:
    """Each stretch of the job in which the same events hold, and the hours at which it begins and ends."""
    spans = [(task.events, begin, end) for task in job.tasks for begin, end in task.out[weekday].tolist()]
    edges = sorted({hour for _, begin, end in spans for hour in (begin, end)})
    for first, last in itertools.pairwise(edges):
        events = {event for own, begin, end in spans if begin <= first < end for event in own}
        if events:
            yield tuple(sorted(events)), first, last


class HardHours:
    """An hour is hard if it is the worst of its stretch by one of the `stresses`.

    `rank` is stresses by steps of the load curve, with the easiest step at 0. `through_time` has the ranks along the
    horizon, in the worst of the weather years.
    """

    def __init__(self, case: CalendarCase, risk: PeriodRisk) -> None:
        self.case = case
        self.risk = risk
        self.step_of_rank = np.argsort(stresses(risk.capacity.groups.snapshots), axis=1, kind="stable")
        self.rank = np.argsort(self.step_of_rank, axis=1)
        self.through_time = self.rank[:, case.horizon.steps].max(axis=1)
        self.period_steps = case.horizon.steps.shape[1] // case.horizon.periods
        self.peaks = functools.cache(self._peaks)

    def unavoidable_mw(self) -> Floats:
        """For each job: the least, over its starts, of the most that it adds to the load shed."""
        jobs = self.case.jobs
        least_mw = self._least_mw([self._at_easiest_starts(job) for job in jobs])
        if self.risk.is_quick:
            for j in np.flatnonzero(least_mw > SMALL_MW):
                # Where one load level says all, the easiest start has settled it.
                if len(self.rank) > 1 or len(jobs[j].tasks) > 1:
                    least_mw[j] = self._least_mw([self._hardest(jobs[j])])[0]
        return least_mw

    def worst_moment(self, timeline: Timeline, period: int) -> tuple[Bools, int]:
        """The events and the step at which the first calendar's work adds most to the load shed in this period."""
        cells = np.flatnonzero(timeline.period == period)
        patterns = timeline.pattern[0]
        hard = []
        for pattern in np.unique(patterns[cells]):
            own = cells[patterns[cells] == pattern]
            hardest_by_stress = self.rank[:, timeline.step[own]].argmax(axis=1)
            hard += np.unique(own[hardest_by_stress]).tolist()
        out = timeline.out[patterns[hard]]
        steps = timeline.step[hard]
        worst = self._added_mw(out, steps).argmax()
        return out[worst], int(steps[worst])

    def _peaks(self, first: int, count: int) -> Ints:
        """Stresses by periods: the highest rank in `count` steps, from the period's step `first` on."""
        highest = maximum_filter1d(self.through_time, count, mode="constant", cval=NO_HOUR, origin=-(count // 2))
        return highest[:, first :: self.period_steps].copy()

    def _hardest(self, job: Job) -> dict[Events, Ints]:
        """For each set of events, stresses by starts: the highest rank while it holds."""
        horizon = self.case.horizon
        shape = len(self.rank), len(job.starts)
        hardest: dict[Events, Ints] = defaultdict(lambda: np.full(shape, NO_HOUR))
        weekdays = len(job.tasks[0].work)
        for place, start in enumerate(job.starts[:weekdays]):
            for events, begin, end in _stretches(job, start % weekdays):
                first_step = max(math.floor(round(begin / horizon.step_hours, 6)), 0)
                end_step = math.ceil(round(end / horizon.step_hours, 6))
                if end_step > first_step:
                    periods_later, step_in_period = divmod(first_step, self.period_steps)
                    # Every start on this weekday has the same stretches.
                    periods = slice(start + periods_later, job.starts[-1] + periods_later + 1, weekdays)
                    peaks = self.peaks(step_in_period, end_step - first_step)[:, periods]
                    own = hardest[events][:, place::weekdays][:, : peaks.shape[1]]
                    np.maximum(own, peaks, out=own)
        return hardest

    def _at_easiest_starts(self, job: Job) -> dict[Events, Ints]:
        hardest = self._hardest(job)
        if not hardest:
            return {}
        over_whole_job = functools.reduce(np.maximum, hardest.values())
        easiest = np.unique(over_whole_job.argmin(axis=1))
        return {events: ranks[:, easiest] for events, ranks in hardest.items()}

    def _least_mw(self, jobs: Sequence[dict[Events, Ints]]) -> Floats:
        """For each job: the least, over the starts given, of the most that it adds to the load shed in its hard hours.

        Each set of events is solved once at a step, whichever jobs and starts share it.
        """
        state_numbers: dict[tuple[Events, int], int] = {}
        states_by_job = []
        for hardest in jobs:
            rows = []
            for events, ranks in hardest.items():
                steps = np.take_along_axis(self.step_of_rank, ranks, axis=1).ravel().tolist()
                numbers = [state_numbers.setdefault((events, step), len(state_numbers)) for step in steps]
                rows.append(np.where(ranks == NO_HOUR, NO_HOUR, np.reshape(numbers, ranks.shape)))
            states_by_job.append(np.vstack(rows or [np.array([NO_HOUR])]))
        if not state_numbers:
            return np.zeros(len(jobs))
        out = np.zeros((len(state_numbers), self.case.event_count), bool)
        for row, (events, _) in zip(out, state_numbers, strict=True):
            row[list(events)] = True
        added_mw = self._added_mw(out, np.array([step for _, step in state_numbers]))
        added_mw = np.append(added_mw, 0)  # which the index NO_HOUR picks
        return np.array([added_mw[states].max(axis=0).min() for states in states_by_job])

    def _added_mw(self, out: Bools, steps: Ints) -> Floats:
        distinct, place = np.unique(steps, return_inverse=True)
        intact_mw = self.risk.shed_mw(np.zeros((len(distinct), out.shape[1]), bool), distinct)
        return self.risk.shed_mw(out, steps) - intact_mw[place]
