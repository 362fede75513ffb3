"""Reading the jobs that are asked for: from a jobs table, or from a plan that the table amends."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from gridrcm.cases.calendar.request import Request
from gridrcm.cases.calendar.working import in_words
from gridrcm.cases.clocks import STATE_THE_ZONE
from gridrcm.cases.grid import Grid
from gridrcm.cases.names import name_key
from gridrcm.errors import InputError, listing, unknown
from gridrcm.messages import warn
from gridrcm.readers.calendar.rows import MAX_JOBS, WINDOW
from gridrcm.readers.calendar.working import read_working_time
from gridrcm.readers.grid.component_names import ComponentNames, split_names
from gridrcm.readers.record_vocabulary import word_key
from gridrcm.readers.tables import Table

# A duration that is typed beside a start and an end may be rounded by this many hours, or by a hundredth of itself.
ROUNDED_HOURS = 0.15


class ComponentFinder(ComponentNames):
    """Positions in the components table, by name, by asset, or by element and index."""

    def __init__(self, components: pd.DataFrame) -> None:
        super().__init__(components)
        self.circuits = components["circuit"].tolist()
        self.by_part: dict[tuple[str, int], list[int]] = defaultdict(list)
        self.unsettled: list[Request] = []  # jobs on a line of several circuits that do not say which
        for k, part in enumerate(self.parts):
            self.by_part[part].append(k)

    def find(self, row: dict[Any, Any], job: Request) -> tuple[int, ...]:
        """A row that names no component keeps the job's own."""
        found = self._named(row, job) or list(job.components)
        if not found:
            raise job.error("component", "is blank; give the component's name, or its element and index")
        is_list = len({self.parts[k] for k in found}) > 1
        if not math.isnan(row["circuit"]) and not is_list:
            found = [k for k in self.by_part[self.parts[found[0]]] if max(self.circuits[k], 1) == row["circuit"]]
            if not found:
                raise job.error("circuit", f"the component has no circuit {row['circuit']:g}")
        if job.components and job.components[0] not in found:
            raise job.error("job", f"the job '{job.names[-1]}' is on another component; give this a new name")
        if is_list or job.components:
            return tuple(dict.fromkeys([*job.components, *found * is_list]))
        if len(found) > 1:
            self.unsettled.append(job)
        return (found[0],)

    def refuse_unsettled(self) -> None:
        if self.unsettled:
            names = listing(dict.fromkeys(f"{job.name} (row {job.row})" for job in self.unsettled), MAX_JOBS)
            raise InputError(
                f"{self.unsettled[0].source}, column 'circuit': these jobs are on lines of several circuits, and do "
                f"not say which is out: {names}. Give each its circuit, from 1. For several at once, give a row for "
                "each circuit, all with one label in the column 'outage'"
            )

    def _named(self, row: dict[Any, Any], job: Request) -> list[int]:
        name, element, index = row["component"], row["element"], row["index"]
        if bool(element) == math.isnan(index):
            raise job.error("index" if element else "element", "is blank; element and index go together")
        found = self.by_part.get((element, int(index)), []) if element else []
        if element and not found:
            raise job.error("index", f"the components table has no {element} {index:g} in service")
        if not name or (found and found[0] in self.by_name.get(name_key(name), [])):
            return found
        named = list(self.positions(name, partial(job.error, "component")))
        if found and found[0] not in named:
            raise job.error("component", f"'{name}' is not {element} {index:g}")
        return named


def read_requests(table: Table, finder: ComponentFinder, earlier: Sequence[Request] = ()) -> list[Request]:
    """The earlier jobs, such as a plan's, with the table's filled cells laid over them; and then the table's own.

    Those come in the order of their names, so that the order of the rows decides no tie.
    """
    rows = table.frame[~table.frame["is_void"]]
    rows = rows.loc[sorted(rows.index, key=lambda row: _in_order_of_name(table.frame.at[row, "job"]))]
    void = set(map(name_key, table.frame["job"])) - set(map(name_key, rows["job"]))
    jobs = {name_key(job.name): job for job in earlier if name_key(job.name) not in void}
    known = {name_key(name): name for name in (*(job.name for job in earlier), *table.frame["job"])}
    named = {name_key(name) for name in (*rows["job"], *rows["plan_job"])}
    unclaimed = {key: job for key, job in jobs.items() if job.kind and key not in named}
    has_plan = any(job.kind for job in earlier)
    for at, row in zip(rows.index, rows.to_dict("records"), strict=True):
        own = Request(row["job"], table.source, at)
        key = name_key(row["job"])
        if has_plan and name_key(row["plan_job"]) not in ("", "none"):
            key = _stated_plan_job(own, row["plan_job"], jobs)
        elif key not in jobs and unclaimed and not row["plan_job"]:
            key = _same_work(_amended(own, row, finder, known), unclaimed) or key
        job = jobs.get(key, own)
        plan_job = job.name if name_key(job.name) != name_key(own.name) else ""
        job = replace(job, name=own.name if plan_job else job.name, source=own.source, row=at, plan_job=plan_job)
        jobs[key] = _amended(job, row, finder, known)
    finder.refuse_unsettled()
    if unused := [job.name for job in jobs.values() if job.min_gap_days and not job.after]:
        warn(f"min_gap_days counts from the jobs in 'after', and these have none: {listing(unused)}.")
    own_key = {key: name_key(job.name) for key, job in jobs.items()}
    own_key |= {key: key for key in own_key.values()}
    return [replace(job, after=tuple(own_key[key] for key in job.after if key in own_key)) for job in jobs.values()]


def _in_order_of_name(name: str) -> tuple[str, str]:
    """G2 comes before G10."""
    key = name_key(name)
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), key), key


def refuse_unknown_zone(grid: Grid, jobs: Sequence[Request]) -> None:
    if grid.settings.timezone or not grid.load_curve.is_on_utc:
        return
    if local := [job.name for job in jobs if job.needs_local_time]:
        raise InputError(
            f"{grid.load_curve.source}: its times are in UTC, and these jobs have local times of day: "
            f'{listing(local)}. To pair them, {STATE_THE_ZONE}. If both are in UTC: timezone = "UTC"'
        )


def _stated_plan_job(own: Request, name: str, jobs: Mapping[str, Request]) -> str:
    job = jobs.get(name_key(name))
    if job is None or not job.kind:
        raise own.error("plan_job", unknown("job of the plan", name, [job.name for job in jobs.values() if job.kind]))
    if job.source == own.source and name_key(job.name) != name_key(own.name):
        raise own.error("plan_job", f"row {job.row} already stands for '{name}'")
    return name_key(name)


def _same_work(own: Request, unclaimed: dict[str, Request]) -> str | None:
    """The plan's job on this component in whose window the outage falls, if its name says that kind of work."""
    if own.start is None or not math.isnan(own.mw_out):
        return None
    near = {
        key: job
        for key, job in unclaimed.items()
        if job.components[0] in own.components and (job.earliest_start or 0) <= own.start <= job.closes
    }
    for key, job in near.items():
        if job.kind in word_key(own.name).split("_"):
            warn(f"{own.name} takes the place of the plan's {job.name}. If it is other work, set its plan_job to none.")
            del unclaimed[key]
            return key
    if near:
        names = listing(job.name for job in near.values())
        warn(
            f"{own.name} takes out the same component within the window of the plan's {names}, and both are booked. "
            "Give it that name in the column plan_job if it is that job, and otherwise none."
        )
    return None


def _amended(job: Request, row: dict[Any, Any], finder: ComponentFinder, known: Mapping[str, str]) -> Request:
    if row["daily_hours"] or row["weekdays"]:
        working = read_working_time(row["daily_hours"], row["weekdays"], job.error)
        job = replace(job, working=working, begins=job.begins.under(working))
    dates: dict[str, Any] = {name: None if math.isnan(row[name]) else row[name] for name in WINDOW}
    if dates["start"] and not row["has_start_time"] and math.isnan(row["end"]):
        dates["start"] += job.begins.clock
    if any(dates.values()):  # the user's dates take the place of the plan's window
        job = replace(job, **dates, has_latest_time=row["has_latest_time"], has_offset=row["has_offset"])
    if job.earliest_start and job.closes < job.earliest_start:
        cause = f"{job.latest_in_words} is before earliest_start, {in_words(job.earliest_start)}"
        raise job.error("latest_start", cause)
    numbers = {name: row[name] for name in ("mw_out", "min_gap_days", "cost") if not math.isnan(row[name])}
    words = {name: row[name] for name in ("outage", "crew", "crew_size") if row[name]}
    return replace(
        job,
        hours=_hours(job, row),
        components=finder.find(row, job),
        after=tuple(dict.fromkeys([*job.after, *split_names(row["after"], known, partial(job.error, "after"))])),
        **numbers,
        **words,
    )


def _hours(job: Request, row: dict[Any, Any]) -> float:
    stated = {"duration_hours": row["duration_hours"], "duration_days": row["duration_days"] * job.working.day_hours}
    stale = _stale_column(job, row, stated["duration_days"]) if row["is_from_result"] else ""
    stated.pop(stale, None)
    if not math.isnan(row["end"]) and stale != "end":
        if job.start is None:
            raise job.error("end", "is given, but start is blank; for a job that may move, give a duration")
        if not (worked := job.working.worked(job.start, row["end"])) > 0:
            raise job.error("end", f"leaves no working time after the start, {in_words(job.start)}")
        stated = {"end": worked} | stated
    given = [(column, hours) for column, hours in stated.items() if not math.isnan(hours)]
    if not given and math.isnan(job.hours):
        raise job.error("duration_days", "is blank; give it, or duration_hours, or a start and an end")
    for column, hours in given[1:]:
        if not _agree(hours, given[0][1]):
            shown = "days" if row["is_from_result"] and column == "duration_days" else column
            raise job.error(shown, f"makes {hours:g} hours of work, but {given[0][0]} makes {given[0][1]:g}; keep one")
    return given[0][1] if given else job.hours


def _stale_column(job: Request, row: dict[Any, Any], hours: float) -> str:
    """A result gives both an end and a duration. The one that the user left alone gives way."""
    if math.isnan(row["end"]) or math.isnan(hours):
        return ""
    is_recorded = not math.isnan(row["written_end"])
    if row["is_end_as_written"]:
        return "end"
    if job.start is None:
        return "" if is_recorded else "end"
    by_end = job.working.worked(job.start, row["end"])
    if _agree(by_end, hours):
        return "end"
    if is_recorded:
        written_hours = job.working.worked(row["written_start"], row["written_end"])
        return "duration_days" if _agree(written_hours, hours) else ""
    if by_end < hours:
        return "end"  # it lags behind a later start
    return "duration_days" if row["is_unmoved"] else ""


def _agree(hours: float, other_hours: float) -> bool:
    return math.isclose(hours, other_hours, rel_tol=0.01, abs_tol=ROUNDED_HOURS)
