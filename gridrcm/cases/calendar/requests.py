"""Jobs as they are asked for, in hours and dates: from a jobs table, or from a plan that the table amends."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.cases.calendar.dates import time_columns
from gridrcm.cases.calendar.working import WorkingTime, hours_of, in_words
from gridrcm.cases.grid.component_names import ComponentNames, split_names
from gridrcm.cases.grid.components import ELEMENTS
from gridrcm.cases.tables import Table, TableSource, choice, integer, label, name_key, number, read_table, text
from gridrcm.cases.tables.dates import read_clock_seconds
from gridrcm.cases.tables.table import has_column
from gridrcm.errors import InputError, cell_error, listing
from gridrcm.messages import warn

MAX_JOBS, MAX_JOB_DAYS = 5_000, 36_500
WINDOW = ("earliest_start", "latest_start", "start")
# A duration that is typed beside a start and an end may be rounded by this many hours, or by a hundredth of itself.
ROUNDED_HOURS = 0.15


@dataclass(frozen=True)
class Request:
    """`source` and `row` say where it was asked for. `hours` are those of work, and `after` holds names.

    Times are as in `working`. A `latest_start` at midnight stands for that whole day.
    """

    name: str
    source: str
    row: int
    components: tuple[int, ...] = ()
    hours: float = math.nan
    earliest_start: float | None = None
    latest_start: float | None = None
    start: float | None = None
    working: WorkingTime = field(default_factory=WorkingTime)
    mw_out: float = math.nan
    outage: str = ""
    crew: str = ""
    crew_size: str = ""
    after: tuple[str, ...] = ()
    min_gap_days: float = 0.0
    due: float | None = None
    kind: str = ""

    @property
    def days(self) -> float:
        return round(self.hours / self.working.day_hours, 9)

    @property
    def closes(self) -> float:
        """The last moment at which it may begin."""
        latest = self.latest_start
        return math.inf if latest is None else latest + (24 - 1 / 3600) * (latest % 24 == 0)

    def error(self, column: str, cause: str) -> InputError:
        return cell_error(self.source, self.row, column, cause)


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
            raise job.error("job", f"the plan's job '{job.name}' is on another component; give this a new name")
        if is_list or job.components:
            return tuple(dict.fromkeys([*job.components, *found * is_list]))
        if len(found) > 1:
            self.unsettled.append(job)
        return (found[0],)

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


def is_earlier_calendar(source: TableSource) -> bool:
    """Whether a jobs table is the jobs.csv of a result."""
    return has_column(source, "jobs", "obvious_start")


def read_rows(source: TableSource) -> Table:
    """With the times in hours, and `end` the moment at which the job is over."""
    is_written = is_earlier_calendar(source)
    is_result = is_written and not has_column(source, "jobs", "duration_days")
    duration, times = "days" if is_result else "duration_days", (*WINDOW, *["end"] * (not is_written))
    columns = [
        label("job"),
        choice("element", ELEMENTS, required=False),
        integer("index", required=False, least=0),
        integer("circuit", required=False, least=1),
        number(duration, required=False, above=0, most=MAX_JOB_DAYS),
        number("duration_hours", required=False, least=1 / 60, most=24 * MAX_JOB_DAYS),
        number("mw_out", required=False, above=0),
        number("min_gap_days", required=False, least=0, most=MAX_JOB_DAYS),
        *map(text, ("component", *times, "daily_hours", "weekdays", "outage", "crew", "crew_size", "after")),
        *[text("start_time")] * is_written,
    ]
    table = read_table(source, "jobs", columns, others="ignore" if is_written else "report")
    frame = table.frame.rename(columns={duration: "days"})
    if len(frame) > MAX_JOBS:
        raise InputError(f"{table.source}: has {len(frame):,} jobs, past the size limit of {MAX_JOBS:,}")
    table.require_unique("job")
    moments = time_columns(Table(table.source, frame), *times)
    hours = {
        name: np.array([np.nan if at is None else hours_of(at) for at in each])
        for name, each in zip(times, moments, strict=True)
    }
    if is_written:
        clocks = read_clock_seconds(
            frame["start_time"].replace("", "0:00").tolist(),
            lambda at, cause: table.error(frame.index[at], "start_time", cause),
        )
        hours["start"] += clocks / 3600 * (hours["start"] % 24 == 0)
    else:
        # An end with no time of day is the last day. A spreadsheet writes such days with 00:00 after them all.
        has_times = (np.array([hours["start"], hours["end"]]) % 24 > 0).any()
        hours["end"] += 24 * ~(frame["end"].str.contains(":").to_numpy(bool) & has_times) * (hours["end"] % 24 == 0)
    return Table(table.source, frame.assign(**{"end": np.nan} | hours))


def read_requests(table: Table, finder: ComponentFinder, planned: Sequence[Request] = ()) -> list[Request]:
    """The planned jobs with the table's filled cells laid over them, and then the table's own jobs."""
    jobs = {name_key(job.name): job for job in planned}
    known = {name_key(name): name for name in (*(job.name for job in planned), *table.frame["job"])}
    for at, row in zip(table.frame.index, table.frame.to_dict("records"), strict=True):
        key = name_key(row["job"])
        jobs[key] = _amended(
            replace(jobs.get(key, Request(row["job"], "", 0)), source=table.source, row=at), row, finder, known
        )
    if finder.unsettled:
        unsettled = listing((f"{job.name} (row {job.row})" for job in finder.unsettled), MAX_JOBS)
        raise InputError(
            f"{table.source}, column 'circuit': these jobs are on lines of several circuits, and do not say which is "
            f"out: {unsettled}. Give each its circuit, from 1. For several at once, give a row for each circuit, all "
            "with one label in the column 'outage'"
        )
    if unused := [job.name for job in jobs.values() if job.min_gap_days and not job.after]:
        warn(f"min_gap_days counts from the jobs in 'after', and these have none: {listing(unused)}.")
    return list(jobs.values())


def _amended(job: Request, row: dict[Any, Any], finder: ComponentFinder, known: Mapping[str, str]) -> Request:
    dates: dict[str, Any] = {name: None if math.isnan(row[name]) else row[name] for name in WINDOW}
    if any(dates.values()):  # the user's dates take the place of the plan's window
        job = replace(job, **dates)
    if job.earliest_start and job.closes < job.earliest_start:
        raise job.error(
            "latest_start", f"{in_words(row['latest_start'])} is before earliest_start, {in_words(job.earliest_start)}"
        )
    job = replace(job, working=WorkingTime.read(row["daily_hours"], row["weekdays"], job.error))
    return replace(
        job,
        hours=_hours(job, row),
        components=finder.find(row, job),
        mw_out=row["mw_out"],
        outage=row["outage"],
        crew=row["crew"] or job.crew,
        crew_size=row["crew_size"] or job.crew_size,
        after=tuple(dict.fromkeys([*job.after, *split_names(row["after"], known, partial(job.error, "after"))])),
        min_gap_days=float(np.nan_to_num(row["min_gap_days"])),
    )


def _hours(job: Request, row: dict[Any, Any]) -> float:
    stated = {"duration_hours": row["duration_hours"], "duration_days": row["days"] * job.working.day_hours}
    if not math.isnan(row["end"]):
        if job.start is None:
            raise job.error("end", "is given, but start is blank; for a job that may move, give a duration")
        if not (worked := float(np.diff(job.working.spans(job.start, end=row["end"])).sum())) > 0:
            raise job.error("end", f"leaves no working time after the start, {in_words(job.start)}")
        stated = {"end": worked} | stated
    given = [(column, hours) for column, hours in stated.items() if not math.isnan(hours)]
    if not given and math.isnan(job.hours):
        raise job.error("duration_days", "is blank; give it, or duration_hours, or a start and an end")
    for column, hours in given[1:]:
        if not math.isclose(hours, given[0][1], rel_tol=0.01, abs_tol=ROUNDED_HOURS):
            raise job.error(column, f"makes {hours:g} hours of work, but {given[0][0]} makes {given[0][1]:g}; keep one")
    return given[0][1] if given else job.hours
