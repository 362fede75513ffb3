"""From a calendar's N-1 violations to all the dates on which the same outages would fail.

What is learnt here only steers the search, and may understate a date. The test of the next calendar corrects it.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.calendar.working import covered
from gridrcm.models.calendar.costs import HarmfulSet
from gridrcm.models.calendar.insecurity import Insecurity
from gridrcm.solvers.budget import OutOfTimeError
from gridrcm.solvers.calendar.security import Security, Violation, events_of
from gridrcm.solvers.reliability.worst_hours import TOLERANCE_MW, Events

# Beyond so many distinct hours, a scan of all dates solves only each slot's highest load and highest net load.
MOST_SCANNED = 400
# On a grid with more contingencies, a scan follows only the worst few that were seen to fail.
FEW_CONTINGENCIES = 40
WORST_FEW = 3
# Load shed with no contingency is certain, and a contingency holds about one hour in a hundred.
CERTAIN_WEIGHT = 100


class _Cause(NamedTuple):
    events: Events
    is_joint: bool  # whether they belong to several jobs


class InsecureDates:
    """`added_mw[events][contingency]` is what some free jobs' events add to the load shed in each slot.

    That is beyond what the contingency sheds with the fixed jobs alone.
    """

    def __init__(self, security: Security) -> None:
        self.security = security
        self.case = security.case
        self.solver = security.solver
        self.added_mw: dict[Events, dict[int, Floats]] = defaultdict(dict)
        self.joint: set[Events] = set()  # the events of several jobs
        self._followed: set[tuple[object, ...]] = set()
        self._possible = cache(self._when_possible)
        self._cut_into_cells()

    def _cut_into_cells(self) -> None:
        """A cell is a stretch of time within one step and one slot, in which no fixed job begins or ends."""
        case = self.case
        horizon = case.horizon
        end = horizon.periods * horizon.period_hours
        outages = case.outages(case.due_date_starts)
        fixed = [(event, begins, ends) for j, event, begins, ends in outages if case.jobs[j].is_fixed]
        switches = np.clip([hours for _, begins, ends in fixed for hours in (begins, ends)], 0, end)
        slot_edges = horizon.slot_edges(horizon.periods)
        step_edges = np.linspace(0, end, horizon.steps.shape[1] + 1)
        self.edges = np.unique(np.concatenate([slot_edges, step_edges, switches]).round(6))
        middles = (self.edges[1:] + self.edges[:-1]) / 2
        self.slot = np.searchsorted(slot_edges, middles) - 1
        self.steps = horizon.steps[:, np.searchsorted(step_edges, middles) - 1]
        # The same fixed jobs are under way through each stretch.
        self.stretch = np.searchsorted(np.unique(switches), middles)
        self.fixed_in = {
            stretch: Events(event for event, begins, ends in fixed if begins < middles[first] < ends)
            for stretch, first in zip(*np.unique(self.stretch, return_index=True), strict=True)
        }

    def learn(self, starts: Ints, violations: list[Violation], deadline: float) -> bool:
        """The worst violations come first. False if the time ran out."""
        with suppress(OutOfTimeError):
            for violation in self._worst_few(violations):
                self._follow(violation, starts, deadline)
            return True
        return False

    def _follow(self, violation: Violation, starts: Ints, deadline: float) -> None:
        key = (violation.work, violation.period, violation.contingency)
        if key in self._followed:
            return
        for events, is_joint in self._causes(violation, deadline):
            if is_joint:
                self.joint.add(events)
            self._scan(events, violation.contingency, deadline)
            self._correct(events, violation, starts, deadline)
        self._followed.add(key)

    def insecurity(self) -> Insecurity:
        scanned = {events: self._worst_mw(events) for events, known in self.added_mw.items() if known}
        start_mw = [np.zeros(len(job.starts)) for job in self.case.jobs]
        for events, by_slot in scanned.items():
            for j in self._owners(events):
                start_mw[j] += self._by_start(j, events, by_slot)
        joint = sorted(tuple(sorted(events)) for events in self.joint & scanned.keys())
        sets = [HarmfulSet(events, self._beyond_parts(Events(events))) for events in joint]
        return Insecurity(np.concatenate(start_mw), tuple(each for each in sets if each.cost.any()))

    def with_rivals(self, jobs: set[int]) -> list[int]:
        """These free jobs, and those that are known to fail beside one of them."""
        own = {event for j in jobs for event in self.case.jobs[j].events}
        events = own.union(*(each for each in self.joint if each & own))
        rivals = {j for event in events - own for j in self._owners(Events([event]))}
        return sorted(j for j in jobs | rivals if not self.case.jobs[j].is_fixed)

    def is_avoidable(self, violation: Violation, starts: Ints) -> bool:
        """Whether the jobs shed more together than apart, or one of them has a better date on which this passes."""
        contingency = violation.contingency
        slots = self._slots_of(violation.period)
        under_way = events_of(violation.work)
        for events, known in self.added_mw.items():
            is_a_cause = contingency in known and events <= under_way and known[contingency][slots].any()
            if not is_a_cause:
                continue
            if events in self.joint and self._beyond_parts(events, contingency)[slots].any():
                return True
            owners = {job for job, _ in violation.work if self._is_own(job, events)}
            if any(self._has_better_date(job, starts[job], events, contingency) for job in owners):
                return True
        return False

    def _has_better_date(self, j: int, start: int, events: Events, contingency: int) -> bool:
        """One on which this contingency passes, and the worst of them all sheds less."""
        worst_mw = self._by_start(j, events, self._worst_mw(events))
        is_better = worst_mw < worst_mw[start - self.case.jobs[j].starts[0]]
        passes = self._by_start(j, events, self.added_mw[events][contingency]) == 0
        return bool((is_better & passes).any())

    def _worst_mw(self, events: Events) -> Floats:
        """By slot, over the contingencies that were scanned."""
        return np.max(list(self.added_mw[events].values()), axis=0)

    @property
    def total_mw(self) -> float:
        return float(sum(mw.sum() for each in self.added_mw.values() for mw in each.values()))

    def _slots_of(self, period: int) -> slice:
        cuts = len(self.case.horizon.cuts)
        return slice(period * cuts, (period + 1) * cuts)

    def _is_own(self, j: int, events: Events) -> bool:
        return not self.case.jobs[j].is_fixed and events <= self.case.shares[j].keys()

    def _owners(self, events: Events) -> list[int]:
        return [j for j in range(len(self.case.jobs)) if self._is_own(j, events)]

    def _worst_few(self, violations: list[Violation]) -> Iterator[Violation]:
        most = FEW_CONTINGENCIES if len(self.solver.contingencies) <= FEW_CONTINGENCIES else WORST_FEW
        seen: dict[tuple[int, ...], set[int]] = defaultdict(set)
        for violation in sorted(violations, key=lambda each: -each.added_mw):
            followed = seen[tuple(violation.jobs)]
            is_certain = violation.contingency == self.solver.contingencies.nothing
            if is_certain or violation.contingency in followed or len(followed) < most:
                followed.add(violation.contingency)
                yield violation

    def _causes(self, violation: Violation, deadline: float) -> Iterator[_Cause]:
        """The events of each free job that fails alone; and those of the fewest that shed more together than apart."""
        hour = self.solver.hour(violation.step)
        contingencies = np.array([violation.contingency])
        fixed = Events(event for job, event in violation.work if self.case.jobs[job].is_fixed)
        by_job = defaultdict(set)
        for job, event in sorted(violation.work):
            if not self.case.jobs[job].is_fixed:
                by_job[job].add(event)

        def events_in(jobs: list[int]) -> Events:
            return Events().union(*(by_job[job] for job in jobs))

        def added_mw(jobs: list[int]) -> float:
            work_mw = self.solver.shed_mw(fixed | events_in(jobs), hour, contingencies, deadline)[0]
            fixed_mw = self.solver.shed_mw(fixed, hour, contingencies, deadline)[0]
            return float(work_mw - fixed_mw)

        def is_worse_together(jobs: list[int]) -> bool:
            together_mw = added_mw(jobs)
            apart_mw = sum(max(added_mw([job]), 0) for job in jobs)
            return together_mw > apart_mw + TOLERANCE_MW

        jobs = list(by_job)
        for job in jobs:
            if added_mw([job]) > TOLERANCE_MW:
                yield _Cause(events_in([job]), is_joint=False)
        if not is_worse_together(jobs):
            return
        for spare in list(jobs):
            if is_worse_together([other for other in jobs if other != spare]):
                jobs.remove(spare)
        for job in jobs:
            yield _Cause(events_in([job]), is_joint=False)
        yield _Cause(events_in(jobs), is_joint=True)

    def _when_possible(self, event: int) -> Bools:
        """The cells in which a free job could have this event."""
        spans = [
            self.case.placed(job.spans([task]), start)
            for job in self.case.jobs
            if not job.is_fixed
            for task in job.tasks
            if event in task.events
            for start in job.starts
        ]
        return covered(np.vstack(spans), self.edges) > 0

    def _scan(self, events: Events, contingency: int, deadline: float) -> None:
        """Try the contingency whenever these events could all hold."""
        if contingency not in self.added_mw[events]:
            cells = np.flatnonzero(np.all([self._possible(event) for event in events], axis=0))
            self._solve(events, contingency, cells, deadline, is_thinned=True)

    def _correct(self, events: Events, violation: Violation, starts: Ints, deadline: float) -> None:
        """A scan may skip hours. So solve every hour of the violation's period in which these events hold."""
        slots = self._slots_of(violation.period)
        cells = np.flatnonzero((self.slot >= slots.start) & (self.slot < slots.stop))
        edges = self.edges[cells[0] : cells[-1] + 2]
        holds = np.ones(len(cells), bool)
        for j, event in violation.work:
            if event in events:
                job = self.case.jobs[j]
                spans = job.spans([task for task in job.tasks if event in task.events])
                holds &= covered(self.case.placed(spans, starts[j]), edges) > 0
        self._solve(events, violation.contingency, cells[holds], deadline, is_thinned=False)

    def _solve(self, events: Events, contingency: int, cells: Ints, deadline: float, *, is_thinned: bool) -> None:
        added_mw = self.added_mw[events].get(contingency, np.zeros(self.case.horizon.slots)).copy()
        weight = CERTAIN_WEIGHT if contingency == self.solver.contingencies.nothing else 1
        by_fixed = defaultdict(list)
        for stretch in np.unique(self.stretch[cells]):
            by_fixed[self.fixed_in[stretch]].append(stretch)
        for fixed, stretches in by_fixed.items():
            own = cells[np.isin(self.stretch[cells], stretches)]
            steps = self.steps[:, own].ravel()
            slots = np.tile(self.slot[own], len(self.steps))
            if is_thinned and len(np.unique(self.solver.first_alike[steps])) > MOST_SCANNED:
                snapshots = self.solver.snapshots
                highest_load = _highest_of_each(slots, snapshots.total_mw[steps])
                highest_net_load = _highest_of_each(slots, snapshots.net_mw[steps])
                kept = np.union1d(highest_load, highest_net_load)
                steps = steps[kept]
                slots = slots[kept]
            for worst in self.solver.worst(events | fixed, fixed, steps, slots, np.array([contingency]), deadline):
                added_mw[worst.label] = max(added_mw[worst.label], weight * worst.added_mw)
        self.added_mw[events][contingency] = added_mw

    def _by_start(self, j: int, events: Events, by_slot: Floats) -> Floats:
        """For each of the job's starts: the sum over the slots in which it has these events, each by its hours."""
        horizon = self.case.horizon
        starts = np.array(self.case.jobs[j].starts)
        shares = np.min([self.case.shares[j][event] for event in events], axis=0)
        weekdays, job_slots = shares.shape
        mw_hours = np.append(by_slot * self._slot_hours(), np.zeros(job_slots))
        slots = len(horizon.cuts) * starts[:, None] + np.arange(job_slots)
        return (mw_hours[slots] * shares[starts % weekdays]).sum(axis=1) / horizon.period_hours

    def _slot_hours(self) -> Floats:
        horizon = self.case.horizon
        return np.diff(horizon.slot_edges(horizon.periods))

    def _beyond_parts(self, events: Events, contingency: int | None = None) -> Floats:
        """What these events add in each slot, beyond the sum of each job's: for one contingency, or the worst."""
        parts = [known for part, known in self.added_mw.items() if part < events and part not in self.joint]
        beyond_mw = []
        for scanned, together_mw in self.added_mw[events].items():
            if contingency in (None, scanned):
                apart_mw = sum(part[scanned] for part in parts if scanned in part)
                beyond_mw.append(together_mw - apart_mw)
        most_mw = np.max(beyond_mw, axis=0)
        return np.where(most_mw > TOLERANCE_MW, most_mw, 0) * self._slot_hours() / self.case.horizon.period_hours


def _highest_of_each(labels: Ints, values: Floats) -> Ints:
    """For each label, the position of its highest value."""
    order = np.lexsort([-values, labels])
    _, firsts = np.unique(labels[order], return_index=True)
    return order[firsts]
