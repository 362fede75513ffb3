"""The N-1 test of a calendar.

Each set of outages is tested over the hours in which it holds, with each contingency in turn. It is a violation if more
load must be shed, given redispatch, than under that contingency with no job.
"""

import copy
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridrcm.arrays import Ints
from gridrcm.cases.calendar.case import CalendarCase
from gridrcm.cases.grid.network import Network
from gridrcm.messages import progress
from gridrcm.models.reliability.contingencies import Contingencies
from gridrcm.models.reliability.shedding import Formulation
from gridrcm.models.reliability.snapshots import Snapshots
from gridrcm.solvers.budget import OutOfTimeError
from gridrcm.solvers.reliability.worst_hours import TOLERANCE_MW, Events, HourSolver, Worst

Work = frozenset[tuple[int, int]]  # each job that is under way at one moment, with each of its events


class Violation(NamedTuple):
    """The worst `step` of a period for one set of outages and one contingency. `jobs` are those that add to it."""

    period: int
    contingency: int
    shed_mw: float
    added_mw: float
    step: int
    work: Work
    jobs: list[int]


class Tested(NamedTuple):
    """Of the `periods` with work, so many were tested in full."""

    violations: list[Violation]
    periods: int
    reached: int

    @property
    def is_complete(self) -> bool:
        return self.reached == self.periods


def events_of(work: Work) -> Events:
    return frozenset(event for _, event in work)


def _rated_for_the_test(network: Network, *, is_copper_plate: bool) -> tuple[Network, str]:
    """The network with the ratings that hold after a contingency, and those in words."""
    if is_copper_plate:
        return network.without_limits(), "none, on a copper plate"
    branches = network.branches
    if "emergency_mw" not in branches:
        return network, "continuous"
    emergency_mw = branches["emergency_mw"]
    rerated = branches.assign(rating_mw=emergency_mw.fillna(branches["rating_mw"]))
    words = f"emergency for {emergency_mw.notna().sum():,} of {len(branches):,} branches"
    return replace(network, branches=rerated), words


class Security:
    """Emergency ratings are used where the network has them."""

    def __init__(self, case: CalendarCase, formulation: Formulation, *, is_copper_plate: bool) -> None:
        self.case = case
        grid = case.grid
        network, self.ratings = _rated_for_the_test(grid.network, is_copper_plate=is_copper_plate)
        self.contingencies = Contingencies(grid, network, Snapshots.of(network, grid.load_curve, grid.profiles))
        self.solver = HourSolver(self.contingencies, formulation)
        self.given: frozenset[int] = frozenset()
        self._known: dict[tuple[Work, bytes], list[Violation]] = {}

    def on(self, case: CalendarCase, given: Collection[int]) -> "Security":
        """For other days and jobs on the same grid. The test is then of what the jobs add to the `given` ones."""
        other = copy.copy(self)
        other.case = case
        other.given = frozenset(given)
        other._known = {}
        return other

    def test(self, starts: Ints, deadline: float) -> Tested:
        """The sets of outages with the highest load come first."""
        horizon = self.case.horizon
        net_mw = self.solver.snapshots.net_mw
        places = self._places_by_work(starts)
        steps_a_period = horizon.steps.shape[1] // horizon.periods
        peak_net_mw = {work: net_mw[horizon.steps[:, own]].max() for work, own in places.items()}
        violations: list[Violation] = []
        with_work: set[int] = set()
        untested: set[int] = set()
        for done, work in enumerate(sorted(places, key=lambda work: -peak_net_mw[work])):
            progress("Testing N-1", done / len(places))
            periods = places[work] // steps_a_period
            with_work.update(periods.tolist())
            key = work, places[work].tobytes()
            with suppress(OutOfTimeError):
                if key not in self._known:
                    self._known[key] = list(self._violations(work, places[work], periods, deadline))
            if key in self._known:
                violations += self._known[key]
            else:
                untested.update(periods.tolist())
        violations.sort(key=lambda each: (each.period, -each.shed_mw))
        return Tested(violations, periods=len(with_work), reached=len(with_work) - len(untested))

    def _places_by_work(self, starts: Ints) -> Mapping[Work, Ints]:
        """For each set of outages, the horizon's steps in which it holds for any time."""
        horizon = self.case.horizon
        end = horizon.periods * horizon.period_hours
        changes = defaultdict(list)
        for job, event, *span in self.case.outages(starts):
            begins, ends = (round(min(max(hours, 0), end), 6) for hours in span)
            changes[begins].append(((job, event), 1))
            changes[ends].append(((job, event), -1))
        holding: dict[tuple[int, int], int] = {}
        places = defaultdict(list)
        for begins, ends in pairwise(sorted(changes)):
            for outage, change in changes[begins]:
                holding[outage] = holding.get(outage, 0) + change
            holding = {outage: count for outage, count in holding.items() if count}
            if any(job not in self.given for job, _ in holding):
                first, last = np.round(np.divide([begins, ends], horizon.step_hours), 6)
                places[frozenset(holding)].append(np.arange(np.floor(first), np.ceil(last), dtype=int))
        return {work: np.unique(np.concatenate(each)) for work, each in places.items()}

    def _violations(self, work: Work, places: Ints, periods: Ints, deadline: float) -> Iterator[Violation]:
        events = events_of(work)
        given_events = Events(event for job, event in work if job in self.given)
        contingencies = self.contingencies.that_can_happen(events)
        steps = self.case.horizon.steps[:, places]  # a row for each weather year
        period_of_step = np.tile(periods, len(steps))
        by_step = defaultdict(list)
        for each in self.solver.worst(events, given_events, steps.ravel(), period_of_step, contingencies, deadline):
            by_step[each.step].append(each)
        for found in by_step.values():
            for each, jobs in zip(found, self._causes(work, found, deadline), strict=True):
                yield Violation(*each, work, jobs)

    def _causes(self, work: Work, found: list[Worst], deadline: float) -> list[list[int]]:
        """For violations of one hour: the jobs without which less is shed; or all, if no one job matters alone."""
        jobs = np.unique([job for job, _ in work])
        hour = self.solver.hour(found[0].step)
        contingencies = np.array([each.contingency for each in found])
        shed_mw = np.array([each.shed_mw for each in found])
        without_job_mw = []
        for left_out in jobs:
            other_events = Events(event for job, event in work if job != left_out)
            without_job_mw.append(self.solver.shed_mw(other_events, hour, contingencies, deadline))
        is_cause = shed_mw[:, None] - TOLERANCE_MW > np.array(without_job_mw).T
        return [jobs[row | ~row.any()].tolist() for row in is_cause]
