"""What requests add to the approved outages: broken rules and N-1 violations."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from time import monotonic

import pandas as pd

from gridrcm.cases.calendar.case import CalendarCase
from gridrcm.cases.calendar.request import Request
from gridrcm.errors import InputError, listing
from gridrcm.messages import collect
from gridrcm.solvers.calendar.security import Security
from gridrcm.studies.calendar.rules import broken_rules
from gridrcm.studies.calendar.security import insecure_table, without_repeats
from gridrcm.studies.check.bookings import Bookings, Outage

MOST_OTHER_STARTS = 3


@dataclass(frozen=True)
class RequestVerdict:
    broken_rules: pd.DataFrame
    insecure: pd.DataFrame
    is_tested: bool

    @property
    def passes(self) -> bool:
        return self.is_tested and self.broken_rules.empty and self.insecure.empty

    @property
    def reasons(self) -> list[str]:
        """One for each contingency, the worst first, and one for each rule."""
        said = []
        insecure = without_repeats(self.insecure).sort_values("shed_mw", ascending=False)
        for _, rows in insecure.groupby("contingency", sort=False):
            said.append(_worst_in_words(rows))
        said += [f"{message}." for message in self.broken_rules["message"]]
        if not self.is_tested:
            said.append("It is not fully tested for N-1; give a longer --time-limit.")
        return said

    def among(self, names: set[str]) -> Iterator[tuple[tuple[str, ...], "RequestVerdict"]]:
        """The parts that several of these jobs cause together."""

        def party_of(jobs: list[str]) -> tuple[str, ...]:
            return tuple(sorted(names.intersection(jobs)))

        rule_parties = [party_of(jobs) for jobs in self.broken_rules["jobs"]]
        insecure_parties = [party_of(jobs) for jobs in self.insecure["jobs"]]
        for party in dict.fromkeys([*rule_parties, *insecure_parties]):
            if len(party) > 1:
                broken = self.broken_rules.loc[[each == party for each in rule_parties]]
                insecure = self.insecure.loc[[each == party for each in insecure_parties]]
                yield party, RequestVerdict(broken, insecure, is_tested=True)


def _worst_in_words(violations: pd.DataFrame) -> str:
    """Of one contingency's violations, which come with the worst first."""
    worst = violations.iloc[0]
    cause = f"On losing {worst['contingency']}"
    if worst["contingency"] == "nothing":
        cause = "With no fault at all"
    said = f"{cause}, {worst['shed_mw']:,.1f} MW is shed during {listing(worst['jobs'], 5)} on {worst['start']}"
    if (dates := violations["start"].nunique()) > 1:
        said += f", the worst of {dates:,} dates"
    return f"{said}."


@dataclass(frozen=True)
class Judge:
    bookings: Bookings
    security: Security

    def verdict(self, outages: Sequence[Outage], deadline: float) -> RequestVerdict:
        """Of all these at once. Each is tested on its own days, with the others that are under way then."""
        asked = [job for outage in outages for job in outage]
        tests = [self._insecure(outage, asked, deadline) for outage in outages]
        tables = [table for table, _ in tests]
        is_tested = all(is_complete for _, is_complete in tests)
        # An empty table would spoil the columns' types, so one is used only where all are empty.
        with_rows = [table for table in tables if len(table)]
        insecure = pd.concat(with_rows or tables[:1], ignore_index=True)
        return RequestVerdict(self._broken_rules(asked), _worst_by_jobs(insecure), is_tested)

    def other_starts(
        self, outage: Outage, within_days: int, not_before: float, deadline: float
    ) -> tuple[list[float], bool]:
        """The nearest that could be granted, at the same time of day; and whether the search was finished."""
        found: list[float] = []
        for days in (sign * away for away in range(1, within_days + 1) for sign in (1, -1)):
            if monotonic() > deadline:
                return found, False
            moved = tuple(replace(job, start=(job.start or 0) + 24 * days) for job in outage)
            start = moved[0].start or 0
            if start >= not_before and all(map(_may_start, moved)) and self._can_be_granted(moved, deadline):
                found.append(start)
            if len(found) == MOST_OTHER_STARTS:
                break
        return found, True

    def _can_be_granted(self, outage: Outage, deadline: float) -> bool:
        with collect(is_muted=True):
            try:
                insecure, is_complete = self._insecure(outage, outage, deadline)
            except InputError:  # the load profile does not reach these days
                return False
        return is_complete and insecure.empty and self._broken_rules(outage).empty

    def _insecure(self, outage: Outage, asked: Sequence[Request], deadline: float) -> tuple[pd.DataFrame, bool]:
        case = self.bookings.case(asked, self.bookings.horizon_of(outage))
        own = _places(case, outage)
        security = self.security.on(case, given=set(range(len(case.jobs))) - own)
        tested = security.test(case.due_date_starts, deadline)
        return insecure_table(security, tested.violations), tested.is_complete

    def _broken_rules(self, asked: Sequence[Request]) -> pd.DataFrame:
        case = self.bookings.with_rules(asked)
        names = {job.name for job in asked} | {case.jobs[j].name for j in _places(case, asked)}
        broken = broken_rules(case, case.due_date_starts)
        return broken.loc[[not names.isdisjoint(jobs) for jobs in broken["jobs"]]]


def _worst_by_jobs(insecure: pd.DataFrame) -> pd.DataFrame:
    """One for each period, contingency and set of jobs, since each set that fails is a conflict of its own."""
    worst_first = insecure.sort_values(["start", "shed_mw"], ascending=[True, False])
    keys = worst_first[["start", "contingency"]].assign(jobs=worst_first["jobs"].map(frozenset))
    return worst_first[~keys.duplicated()]


def _places(case: CalendarCase, requests: Sequence[Request]) -> set[int]:
    names = {job.name for job in requests}
    return {j for j, job in enumerate(case.jobs) if any(task.request.name in names for task in job.tasks)}


def _may_start(job: Request) -> bool:
    """Within its window, and on a day on which it is worked."""
    start = job.start or 0
    is_working_day = not job.working.weekdays or start // 24 % 7 in job.working.weekdays
    is_in_window = (job.earliest_start or 0) <= start <= job.closes
    return is_working_day and is_in_window
