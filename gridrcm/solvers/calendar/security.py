"""The N-1 test of a calendar, and the rules that keep jobs from failing it again.

At each period's peak, with its jobs out, each other component is taken out in turn. It is a violation if more is shed
than with that component out and no job.
"""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.calendar.case import CalendarCase, Limit
from gridrcm.cases.calendar.working import INSTANT
from gridrcm.messages import progress
from gridrcm.solvers.reliability.sampling.periods import PeriodRisk

# Above what the compact LP's cost of moving units can add.
TOLERANCE_MW = 0.01
NO_CONTINGENCY = -1

Work = Mapping[int, frozenset[int]]  # the events of each job that is under way at one moment


class Violation(NamedTuple):
    period: int
    contingency: int
    shed_mw: float
    added_mw: float
    jobs: list[int]
    is_avoidable: bool


class Tested(NamedTuple):
    """Of the `periods` with work, the test reached so many, those with the highest load first."""

    violations: list[Violation]
    periods: int
    reached: int


class Security:
    def __init__(self, case: CalendarCase, risk: PeriodRisk) -> None:
        self.case, self.risk, self.steps = case, risk.in_emergency(), risk.capacity.peak_steps
        self.peak_mw, self.components = risk.capacity.peak_mw, np.arange(len(case.grid.components.frame))
        self.fixed: Bools = case.fixed_out.reshape(case.horizon.periods, -1, case.event_count).max(axis=1) > 0
        self._known: dict[tuple[int, frozenset[tuple[int, frozenset[int]]]], list[Violation]] = {}
        self._always: dict[tuple[int, int], bool] = {}

    def test(self, starts: Ints, deadline: float) -> Tested:
        situations = self._situations(starts)
        periods, found = sorted(situations, key=lambda t: -self.peak_mw[t]), list[Violation]()
        reached = 0
        for period in periods:
            keys = [(self.steps[period], frozenset(work.items())) for work in situations[period]]
            if reached and time.monotonic() > deadline and not all(key in self._known for key in keys):
                continue
            worst: dict[int, Violation] = {}
            for key, work in zip(keys, situations[period], strict=True):
                if key not in self._known:
                    self._known[key] = list(self._violations(period, work))
                for each in self._known[key]:
                    rivals = each._replace(period=period), worst.get(each.contingency, each._replace(period=period))
                    worst[each.contingency] = max(rivals, key=lambda each: (each.is_avoidable, each.shed_mw))
            found, reached = found + list(worst.values()), reached + 1
            progress("Testing N-1", reached / len(periods))
        return Tested(sorted(found, key=lambda each: (each.period, -each.shed_mw)), len(periods), reached)

    def new_rules(self, starts: Ints, deadline: float) -> list[Limit]:
        """For each avoidable violation: the fewest jobs that cause it may not all run in any period where they do."""
        rules: dict[tuple[int, ...], Limit] = {}
        running, case = self.case.running(starts), self.case
        for period, contingency, *_ in (each for each in self.test(starts, deadline).violations if each.is_avoidable):
            jobs = [j for j in np.flatnonzero(running[period]).tolist() if not case.jobs[j].is_fixed]
            if any(rule.available[period] < len(key) and set(key) <= set(jobs) for key, rule in rules.items()):
                continue
            for j in list(jobs):
                if (
                    len(jobs) > 1
                    and self._is_avoidable([i for i in jobs if i != j], contingency, np.array([period]))[0]
                ):
                    jobs.remove(j)
            first, last = max(case.jobs[j].starts[0] for j in jobs), min(self._reach(j) for j in jobs)
            periods = np.arange(first, last)
            name = case.grid.components.frame["name"].iloc[contingency]
            unlimited = Limit("security", name, {j: case.presence[j] for j in jobs}, np.full(len(running), np.inf))
            banned = [period, *periods[self._is_avoidable(jobs, contingency, periods)]]
            rules.setdefault(tuple(jobs), unlimited).available[banned] = len(jobs) - 1
        return list(rules.values())

    def _situations(self, starts: Ints) -> dict[int, list[Work]]:
        """For each period with work, the largest sets of outages that hold at one moment in it."""
        length, within = self.case.horizon.period_hours, defaultdict(list)
        for j, event, begin, end in self.case.outages(starts):
            last = min(int((end - INSTANT) // length) + 1, self.case.horizon.periods)
            for period in range(max(int((begin + INSTANT) // length), 0), last):
                within[period].append((j, event, max(begin, period * length) + INSTANT, end))
        found = {}
        for period, outages in within.items():
            sets = {frozenset((j, e) for j, e, begin, end in outages if begin <= at < end) for _, _, at, _ in outages}
            largest = sorted(sorted(each) for each in sets if not any(each < other for other in sets))
            found[period] = [{j: frozenset(e for i, e in each if i == j) for j, _ in each} for each in largest]
        return found  # type: ignore[return-value]

    def _out(self, events: Iterable[Iterable[int]]) -> Bools:
        out = np.zeros(self.case.event_count, bool)
        out[[event for each in events for event in each]] = True
        return out

    def _violations(self, period: int, work: Work) -> Iterator[Violation]:
        def shed_mw(jobs: Iterable[int], contingencies: Ints) -> Floats:
            """With no contingency, and then with each."""
            return self.risk.shed_around(self._out(work[j] for j in jobs), self.steps[period], contingencies)

        others = self.components[~self._out(work.values())[: len(self.components)]]
        shed = shed_mw(work, others)
        others, shed = others[shed[1:] > TOLERANCE_MW], shed[np.append(True, shed[1:] > TOLERANCE_MW)]
        added = shed - shed_mw([], others) if others.size else shed[:1]
        if not (added[1:] > TOLERANCE_MW).any():
            return
        # Where the jobs add just what they add with nothing else out, that one case explains it.
        is_own = (added[1:] > TOLERANCE_MW) & (
            (np.abs(added[1:] - added[0]) > TOLERANCE_MW) | (added[0] <= TOLERANCE_MW)
        )
        own, own_mw = others[is_own], shed[np.append(True, is_own)]
        blamed = np.array([shed_mw(set(work) - {j}, own) < own_mw - TOLERANCE_MW for j in work])
        fixed = [j for j in work if self.case.jobs[j].is_fixed]
        free, bare_mw = [j for j in work if j not in fixed], shed_mw(fixed, own)
        cases = np.append(NO_CONTINGENCY, own)
        is_forced = np.zeros((len(free), len(cases)), bool)
        for row, j in zip(is_forced, free, strict=True):
            alone = shed_mw([*fixed, j], own) > bare_mw + TOLERANCE_MW
            row[alone] = self._is_unavoidable(j, cases[alone])
        least_mw = bare_mw.copy()
        for pattern in np.unique(is_forced[:, is_forced.any(axis=0)].T, axis=0):
            alike = np.asarray((pattern == is_forced.T).all(axis=1))
            found = shed_mw([*fixed, *np.array(free)[pattern].tolist()], own[alike[1:]])
            least_mw[alike] = found if alike[0] else found[1:]
        for i in np.flatnonzero(added[1:] > TOLERANCE_MW).tolist():
            at = int(is_own[: i + 1].sum() * is_own[i])
            jobs = [j for j, is_cause in zip(work, blamed[:, at], strict=True) if is_cause or not blamed[:, at].any()]
            is_avoidable = bool(own_mw[at] > least_mw[at] + TOLERANCE_MW)
            yield Violation(period, int(others[i]), float(shed[i + 1]), float(added[i + 1]), jobs, is_avoidable)

    def _reach(self, j: int) -> int:
        job = self.case.jobs[j]
        return min(job.starts[-1] + job.periods, self.case.horizon.periods)

    def _shed_mw(self, jobs: list[int] | None, contingency: int, periods: Ints) -> Floats:
        """By period, with these jobs and the fixed ones out; or with no job at all."""
        out = self._out([[contingency] * (contingency >= 0), *(self.case.jobs[j].events for j in jobs or ())])
        return self.risk.shed_mw(out | (self.fixed[periods] & (jobs is not None)), self.steps[periods])

    def _is_unavoidable(self, j: int, contingencies: Ints) -> list[bool]:
        """Whether the job alone sheds more on every date. On a large grid, two extreme dates stand for all."""
        job, present = self.case.jobs[j], self.case.under_way
        spans = sorted((s + np.flatnonzero(present.use(j, s)) for s in job.starts), key=lambda t: self.peak_mw[t].max())
        if not self.risk.is_quick:
            spans = [each[[self.peak_mw[each].argmax()]] for each in (spans[0], spans[-1])]
        periods = np.unique(np.concatenate(spans))
        for k in contingencies.tolist():
            if (j, k) not in self._always:
                sheds = np.zeros(len(self.peak_mw), bool)
                sheds[periods] = self._shed_mw([j], k, periods) > self._shed_mw([], k, periods) + TOLERANCE_MW
                self._always[j, k] = all(sheds[each].any() for each in spans)
        return [self._always[j, k] for k in contingencies.tolist()]

    def _is_avoidable(self, jobs: list[int], contingency: int, periods: Ints) -> Bools:
        """By period, whether these jobs shed more than the contingency does with those that no date helps."""
        forced = [j for j in jobs if self._is_unavoidable(j, np.array([contingency]))[0]]
        least_mw = np.maximum(self._shed_mw(None, contingency, periods), self._shed_mw(forced, contingency, periods))
        return self._shed_mw(jobs, contingency, periods) > least_mw + TOLERANCE_MW
