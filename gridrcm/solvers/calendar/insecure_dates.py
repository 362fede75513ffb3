"""From a calendar's N-1 violations to all the dates on which the same outages would fail.

What is learnt here only steers the search, and may understate a date. The test of the next calendar corrects it.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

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


class InsecureDates:
    """For some free jobs' events, and a contingency: the MW that they add in each slot, beside the fixed jobs."""

    def __init__(self, security: Security) -> None:
        self.security = security
        self.case = case = security.case
        self.solver = security.solver
        self.added_mw: dict[Events, dict[int, Floats]] = defaultdict(dict)
        self.joint: set[Events] = set()  # the events of several jobs
        self._followed: set[tuple[object, ...]] = set()
        self._possible = cache(self._when_possible)
        horizon = case.horizon
        end = horizon.periods * horizon.period_hours
        fixed = [each for each in case.outages(case.obvious) if case.jobs[each[0]].is_fixed]
        switches = np.clip([hours for *_, begins, ends in fixed for hours in (begins, ends)], 0, end)
        # A cell is a stretch of time within one step and one slot, in which no fixed job begins or ends.
        slot_edges = horizon.slot_edges(horizon.periods)
        step_edges = np.linspace(0, end, horizon.steps.shape[1] + 1)
        self.edges = np.unique(np.concatenate([slot_edges, step_edges, switches]).round(6))
        middles = (self.edges[1:] + self.edges[:-1]) / 2
        self.slot = np.searchsorted(slot_edges, middles) - 1
        self.steps = horizon.steps[:, np.searchsorted(step_edges, middles) - 1]
        self.stretch = np.searchsorted(np.unique(switches), middles)
        self.fixed_in = {
            stretch: Events(event for _, event, begins, ends in fixed if begins < middles[first] < ends)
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
        case = self.case
        alone = {events: np.max([*each.values()], axis=0) for events, each in self.added_mw.items() if each}
        start_mw = [np.zeros(len(job.starts)) for job in case.jobs]
        for events, by_slot in alone.items():
            for j in self._owners(events):
                start_mw[j] += self._by_start(j, events, by_slot)
        joint = sorted(tuple(sorted(events)) for events in self.joint & alone.keys())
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
        contingency, slots = violation.contingency, self._slots_of(violation.period)
        under_way = events_of(violation.work)
        for events, known in self.added_mw.items():
            if contingency not in known or not events <= under_way or not known[contingency][slots].any():
                continue
            if events in self.joint and self._beyond_parts(events, contingency)[slots].any():
                return True
            for job in {job for job, _ in violation.work if self._is_own(job, events)}:
                overall_mw = self._by_start(job, events, np.max([*known.values()], axis=0))
                is_better = overall_mw < overall_mw[starts[job] - self.case.jobs[job].starts[0]]
                if (is_better & (self._by_start(job, events, known[contingency]) == 0)).any():
                    return True
        return False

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

    def _causes(self, violation: Violation, deadline: float) -> Iterator[tuple[Events, bool]]:
        """The events of each free job that fails alone; and those of the fewest that shed more together than apart."""
        hour, chosen = self.solver.hour(violation.step), np.array([violation.contingency])
        by_job = defaultdict(set)
        for job, event in sorted(violation.work):
            by_job[None if self.case.jobs[job].is_fixed else job].add(event)
        fixed = Events(by_job.pop(None, ()))

        def added_mw(jobs: list[int | None]) -> float:
            events = fixed.union(*(by_job[job] for job in jobs))
            work_mw, fixed_mw = (self.solver.shed_mw(each, hour, chosen, deadline)[0] for each in (events, fixed))
            return float(work_mw - fixed_mw)

        def is_worse_together(jobs: list[int | None]) -> bool:
            return added_mw(jobs) > sum(max(added_mw([job]), 0) for job in jobs) + TOLERANCE_MW

        jobs = list(by_job)
        yield from ((Events(by_job[job]), False) for job in jobs if added_mw([job]) > TOLERANCE_MW)
        if not is_worse_together(jobs):
            return
        for spare in list(jobs):
            if is_worse_together([other for other in jobs if other != spare]):
                jobs.remove(spare)
        yield from ((Events(by_job[job]), False) for job in jobs)
        yield Events().union(*(by_job[job] for job in jobs)), True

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
        if contingency not in self.added_mw[events]:
            cells = np.flatnonzero(np.all([self._possible(event) for event in events], axis=0))
            self._solve(events, contingency, cells, deadline, is_thinned=True)

    def _correct(self, events: Events, violation: Violation, starts: Ints, deadline: float) -> None:
        """Every hour of the violation's period in which these events hold."""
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
            steps, slots = self.steps[:, own].ravel(), np.tile(self.slot[own], len(self.steps))
            if is_thinned and len(np.unique(self.solver.first_alike[steps])) > MOST_SCANNED:
                snapshots = self.solver.snapshots
                kept = np.union1d(
                    *(_highest_of_each(slots, mw[steps]) for mw in (snapshots.total_mw, snapshots.net_mw))
                )
                steps, slots = steps[kept], slots[kept]
            for worst in self.solver.worst(events | fixed, fixed, steps, slots, np.array([contingency]), deadline):
                added_mw[worst.label] = max(added_mw[worst.label], weight * worst.added_mw)
        self.added_mw[events][contingency] = added_mw

    def _by_start(self, j: int, events: Events, by_slot: Floats) -> Floats:
        """For each of the job's starts: the sum over the slots in which it has these events, each by its hours."""
        horizon, starts = self.case.horizon, np.array(self.case.jobs[j].starts)
        shares = np.min([self.case.shares[j][event] for event in events], axis=0)
        by_slot = np.append(by_slot * np.diff(horizon.slot_edges(horizon.periods)), np.zeros(shares.shape[1]))
        slots = len(horizon.cuts) * starts[:, None] + np.arange(shares.shape[1])
        return (by_slot[slots] * shares[starts % len(shares)]).sum(axis=1) / horizon.period_hours

    def _beyond_parts(self, events: Events, contingency: int | None = None) -> Floats:
        """What these events add in each slot, beyond the sum of each job's: for one contingency, or the worst."""
        horizon = self.case.horizon
        parts = [each for part, each in self.added_mw.items() if part < events and part not in self.joint]
        beyond = [
            mw - sum(part[known] for part in parts if known in part)
            for known, mw in self.added_mw[events].items()
            if contingency in (None, known)
        ]
        most = np.max(beyond, axis=0)
        return (
            np.where(most > TOLERANCE_MW, most, 0) * np.diff(horizon.slot_edges(horizon.periods)) / horizon.period_hours
        )


def _highest_of_each(labels: Ints, values: Floats) -> Ints:
    order = np.lexsort([-values, labels])
    return order[np.unique(labels[order], return_index=True)[1]]
