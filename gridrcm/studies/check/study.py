"""The daily question of an outage planner: may this request be granted?"""

import datetime
import time
from collections.abc import Iterator, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from gridrcm.cases.calendar.request import Request
from gridrcm.cases.calendar.working import hours_of, in_words
from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, check_option
from gridrcm.models.reliability.copper_plate import ENERGY
from gridrcm.readers.calendar.clock import shown_end, zone_of_grid
from gridrcm.readers.calendar.dates import day_option
from gridrcm.readers.grid import GridSource
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.calendar.risk import timed_events
from gridrcm.solvers.calendar.security import Security
from gridrcm.solvers.reliability.assess import assess
from gridrcm.studies.calendar.inputs import case_table, jobs_source
from gridrcm.studies.calendar.schedule import MOST_STATE_CELLS
from gridrcm.studies.check.bookings import Bookings, Outage, read_bookings, span
from gridrcm.studies.check.result import CheckResult
from gridrcm.studies.check.verdicts import Judge, RequestVerdict
from gridrcm.studies.clock import Clock
from gridrcm.studies.result import study
from gridrcm.studies.states import DEFAULT_TIME_LIMIT, GridOptions, StateSetup

# The EENS does not decide the answer, and somebody is waiting for that.
TARGET_ERROR = 0.03
NEARBY_HOURS = 28 * 24


@study
def check(
    grid: GridSource,
    components: TableSource | None = None,
    *,
    requests: TableSource | None = None,
    jobs: TableSource | None = None,
    crews: TableSource | None = None,
    exclusions: TableSource | None = None,
    period: str | None = None,
    within_days: int = 90,
    not_before: str | datetime.date | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    **options: Unpack[GridOptions],
) -> CheckResult:
    """Whether each outage request can be granted beside the approved outages, and if not, why and when else.

    A request can be granted if it adds no N-1 violation and breaks no rule. Here target_error is 0.03 by default.

    Args:
        grid: A built-in name, a case folder, a network file or a pandapower net.
        requests: A table of jobs, each with a start. A row with an approved job's name asks to move that job.
            Default: the case's.
        jobs: The table of approved outages, such as a calendar's jobs.csv. Default: the case's; 'none' leaves that out.
        crews: The table of how many people each crew has, and when. Default: the case's.
        exclusions: The table of jobs that may not run together. Default: the case's.
        period: The step by which crews and exclusions are booked: 'day' or 'week'. Default: the case's, or else 'day'.
        within_days: How far either way to look for other starts.
        not_before: The first day on which another start may be offered. Default: today, for a request still to come.

    Example:
        >>> import pandas as pd
        >>> approved = pd.DataFrame({"job": ["A"], "component": "G1", "start": "2029-12-17", "duration_days": 5})
        >>> asked = approved.assign(job="B", component="G2")
        >>> result = gridrcm.check("rbts", requests=asked, jobs=approved, copper_plate=True)
        >>> result.requests["can_be_granted"].tolist()
        [False]
    """
    clock = Clock(time_limit)
    setup = StateSetup.of({"target_error": TARGET_ERROR, **options})
    check_option("within_days", within_days, whole=True, least=0, most=366)
    if setup.max_order is not None:
        raise InputError("a request's risk is over all states, so max_order does not apply to it")
    read = setup.read(grid, components)
    requests = case_table(read, "requests", requests)
    if requests is None:
        raise InputError(f"{read.name}: has no requests table; pass --requests FILE")
    bookings = read_bookings(
        read,
        requests,
        jobs_source(read, jobs, has_plan=False),
        case_table(read, "crews", crews),
        case_table(read, "exclusions", exclusions),
        period,
    )
    outages = bookings.requests
    first = bookings.case(outages[0], bookings.horizon_of(outages[0]))
    judge = Judge(bookings, Security(first, setup.formulation, is_copper_plate=setup.copper_plate))
    verdicts = [judge.verdict([outage], clock.deadline) for outage in outages]
    granted = [outage for outage, verdict in zip(outages, verdicts, strict=True) if verdict.passes]
    conflicts = pd.DataFrame(_conflicts(judge, granted, clock.deadline), columns=["jobs", "reasons"])
    offers = _offers(judge, verdicts, within_days, not_before, clock.end(Stage.STATES))
    risks = _added_eens(bookings, setup, clock.end(Stage.LAST))
    rows = [
        _times(job, bookings) | _answer(job, verdict, conflicts) | risk | offer
        for outage, verdict, offer, risk in zip(outages, verdicts, offers, risks, strict=True)
        for job in outage
    ]
    return CheckResult(
        case=read.name,
        options=vars(setup),
        requests=pd.DataFrame(rows),
        conflicts=conflicts,
        insecure=_by_request(outages, [verdict.insecure for verdict in verdicts]),
        broken_rules=_by_request(outages, [verdict.broken_rules for verdict in verdicts]),
        nearby=_nearby(bookings),
        approved_jobs=len(bookings.approved),
        contingencies=judge.security.contingencies.count,
        ratings=judge.security.ratings,
    )


def _conflicts(judge: Judge, granted: list[Outage], deadline: float) -> Iterator[tuple[list[str], list[str]]]:
    """The requests that pass alone and fail together, with the reasons."""
    if len(granted) < 2:
        return
    names = {job.name for outage in granted for job in outage}
    together = judge.verdict(granted, deadline)
    parts = list(together.among(names))
    yield from ((list(party), verdict.reasons) for party, verdict in parts)
    if not together.is_tested or not (parts or together.passes):
        yield sorted(names), together.reasons


def _offers(
    judge: Judge, verdicts: list[RequestVerdict], within_days: int, not_before: Any, deadline: float
) -> list[dict[str, Any]]:
    stated = None if not_before is None else hours_of(day_option("not_before", not_before))
    today = hours_of(datetime.date.today())
    refused = sum(not verdict.passes for verdict in verdicts)
    offers = []
    for outage, verdict in zip(judge.bookings.requests, verdicts, strict=True):
        starts: list[float] = []
        is_complete = True
        if not verdict.passes:
            is_still_to_come = span(outage[0]).begins >= today
            usual_opening = today if is_still_to_come else 0
            opens = stated or usual_opening
            starts, is_complete = judge.other_starts(outage, within_days, opens, _share_of(deadline, refused))
            refused -= 1
        offers.append({"other_starts": [in_words(start) for start in starts], "is_search_complete": is_complete})
    return offers


def _added_eens(bookings: Bookings, setup: StateSetup, deadline: float) -> list[dict[str, float]]:
    """With each request and without it, on common states. A job that is moved also frees its old days."""
    forced = bookings.grid.components.frame["forced_outage_rate"].to_numpy(float)
    found = []
    with setup.open_workers() as workers, assess(bookings.grid, setup, workers) as assessment:
        for done, outage in enumerate(bookings.requests):
            horizon = bookings.horizon_of([*outage, *bookings.replaced_by(outage)])
            cases = [bookings.case(outage, horizon), bookings.case((), horizon)]
            calendars = [timed_events(case, case.due_date_starts) for case in cases]
            risk = assessment.by_period(horizon, forced, MOST_STATE_CELLS)
            _, indices = risk.indices(calendars, _share_of(deadline, len(bookings.requests) - done))
            with_it_mwh, without_mwh = indices.mean[..., ENERGY].sum(axis=1)
            added = {"added_eens_mwh": with_it_mwh - without_mwh, "added_eens_std_error": indices.change_errors[1]}
            is_too_thin = indices.floor_mwh is not None
            if is_too_thin:
                added = dict.fromkeys(added, np.nan)
            found.append(added)
    return found


def _share_of(deadline: float, parts: int) -> float:
    now = time.monotonic()
    return now + (deadline - now) / parts


def _times(job: Request, bookings: Bookings) -> dict[str, Any]:
    begins, ends = span(job)
    if (begins % 24 or ends % 24) and not job.working.daily:
        ends = shown_end(begins, ends, zone_of_grid(bookings.grid))
    return {"job": job.name, "start": in_words(begins), "back_in_service": in_words(ends)}


def _answer(job: Request, verdict: RequestVerdict, conflicts: pd.DataFrame) -> dict[str, Any]:
    rivals = {name for party in conflicts["jobs"] if job.name in party for name in party} - {job.name}
    return {"can_be_granted": verdict.passes, "reasons": verdict.reasons, "not_with": sorted(rivals)}


def _by_request(outages: Sequence[Outage], tables: list[pd.DataFrame]) -> pd.DataFrame:
    rows = [
        {"request": " + ".join(job.name for job in outage), **row}
        for outage, table in zip(outages, tables, strict=True)
        for row in table.to_dict("records")
    ]
    return pd.DataFrame(rows, columns=["request", *tables[0].columns])


def _nearby(bookings: Bookings) -> pd.DataFrame:
    asked_begins, asked_ends = np.array([span(job) for outage in bookings.requests for job in outage]).T
    rows = []
    for job in sorted(bookings.approved, key=span):
        begins, ends = span(job)
        is_near = (begins < asked_ends + NEARBY_HOURS) & (asked_begins - NEARBY_HOURS < ends)
        if is_near.any():
            rows.append(_times(job, bookings))
    return pd.DataFrame(rows, columns=["job", "start", "back_in_service"])
