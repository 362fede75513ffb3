"""Jobs as they are asked for, in days and dates: from a jobs table, or from a plan that the table amends."""

import datetime
import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from gridrcm.cases.calendar.dates import day_columns
from gridrcm.cases.grid.component_names import ComponentNames, split_names
from gridrcm.cases.grid.components import ELEMENTS
from gridrcm.cases.tables import Table, TableSource, choice, integer, label, name_key, number, read_table, text
from gridrcm.cases.tables.table import has_column
from gridrcm.errors import InputError, cell_error, listing, unknown
from gridrcm.messages import note, warn

MAX_JOBS = 5_000
DATES = ("earliest_start", "latest_start", "start")


@dataclass(frozen=True)
class Request:
    """`source` and `row` say where it was asked for. `after` holds names."""

    name: str
    source: str
    row: int
    component: int = -1
    days: float = math.nan
    earliest_start: datetime.date | None = None
    latest_start: datetime.date | None = None
    start: datetime.date | None = None
    crew: str = ""
    crew_size: str = ""
    after: tuple[str, ...] = ()
    due: datetime.date | None = None
    kind: str = ""

    def error(self, column: str, cause: str) -> InputError:
        return cell_error(self.source, self.row, column, cause)


class ComponentFinder(ComponentNames):
    """Positions in the components table, by name, by asset, or by element and index."""

    def __init__(self, components: pd.DataFrame) -> None:
        super().__init__(components)
        self.circuits = components["circuit"].tolist()
        self.by_part: dict[tuple[str, int], list[int]] = defaultdict(list)
        self._turns: Counter[int] = Counter()
        for k, part in enumerate(self.parts):
            self.by_part[part].append(k)

    def find(self, row: dict[Any, Any], job: Request) -> int:
        """A row that names no component keeps the job's own."""
        found = self._named(row, job) or ([job.component] if job.component >= 0 else [])
        if not found:
            raise job.error("component", "is blank; give the component's name, or its element and index")
        if not math.isnan(row["circuit"]):
            found = [k for k in self.by_part[self.parts[found[0]]] if max(self.circuits[k], 1) == row["circuit"]]
            if not found:
                raise job.error("circuit", f"the component has no circuit {row['circuit']:g}")
        if job.component >= 0:
            if job.component not in found:
                raise job.error("job", f"the plan's job '{job.name}' is on another component; give this a new name")
            return job.component
        chosen = found[self._turns[found[0]] % len(found)]
        if len(found) > 1:
            self._turns[found[0]] += 1
            warn(
                f"{job.source}, row {job.row}: {job.name} takes out only circuit {self.circuits[chosen]} of "
                f"{len(found)}. Say which in a column 'circuit', with a job for each circuit that is out."
            )
        return chosen

    def _named(self, row: dict[Any, Any], job: Request) -> list[int]:
        name, element, index = row["component"], row["element"], row["index"]
        if bool(element) == math.isnan(index):
            raise job.error("index" if element else "element", "is blank; element and index go together")
        named = self.by_name.get(name_key(name), [])
        if name and not named:
            raise job.error("component", unknown("component", name, self.spelling.values()))
        if not element:
            if len(parts := dict.fromkeys(self.parts[k] for k in named)) > 1:
                which = listing(f"{element} {index}" for element, index in parts)
                raise job.error("component", f"'{name}' could be {which}; give element and index")
            return named
        found = self.by_part.get((element, int(index)), [])
        if not found:
            raise job.error("index", f"the components table has no {element} {index:g} in service")
        if name and found[0] not in named:
            raise job.error("component", f"'{name}' is not {element} {index:g}")
        return found


def read_requests(source: TableSource, finder: ComponentFinder, planned: Sequence[Request] = ()) -> list[Request]:
    """The planned jobs with the table's filled cells laid over them, and then the table's own jobs."""
    table = _read_rows(source, is_amendment=bool(planned))
    jobs = {name_key(job.name): job for job in planned}
    known = {name_key(name): name for name in (*(job.name for job in planned), *table.frame["job"])}
    dates = zip(*day_columns(table, *DATES), strict=True)
    for (at, row), days in zip(zip(table.frame.index, table.frame.to_dict("records"), strict=True), dates, strict=True):
        key = name_key(row["job"])
        job = replace(jobs.get(key, Request(row["job"], "", 0)), source=table.source, row=at)
        jobs[key] = _amended(job, row, dict(zip(DATES, days, strict=True)), finder, known)
    if planned:
        added = len(jobs) - len(planned)
        note(f"{table.source} amends {len(table.frame) - added:,} of the plan's jobs, and adds {added:,}.")
    return list(jobs.values())


def _read_rows(source: TableSource, *, is_amendment: bool) -> Table:
    is_written = has_column(source, "jobs", "obvious_start")
    is_result = is_written and not has_column(source, "jobs", "duration_days")
    duration = "days" if is_result else "duration_days"
    columns = [
        label("job"),
        choice("element", ELEMENTS, required=False),
        integer("index", required=False, least=0),
        integer("circuit", required=False, least=1),
        number(duration, required=not is_amendment, above=0, most=36_500),
        *map(text, ("component", *DATES, "crew", "crew_size", "after")),
    ]
    table = read_table(source, "jobs", columns, others="ignore" if is_written else "report")
    if len(table.frame) > MAX_JOBS:
        raise InputError(f"{table.source}: has {len(table.frame):,} jobs, past the size limit of {MAX_JOBS:,}")
    table.require_unique("job")
    if is_written:
        note(f"{table.source} is an earlier calendar: each job with a start is fixed there, and the others are free.")
    return Table(table.source, table.frame.rename(columns={duration: "days"}))


def _amended(
    job: Request, row: dict[Any, Any], dates: dict[str, Any], finder: ComponentFinder, known: Mapping[str, str]
) -> Request:
    earliest, latest = dates["earliest_start"], dates["latest_start"]
    if earliest and latest and latest < earliest:
        raise job.error("latest_start", f"{latest} is before earliest_start, {earliest}")
    if job.component < 0 and math.isnan(row["days"]):
        raise job.error("duration_days", f"is blank, and the plan has no job named '{job.name}'")
    after = split_names(row["after"], known, lambda cause: job.error("after", cause))
    if any(dates.values()):  # the user's dates take the place of the plan's window
        job = replace(job, **dates)
    return replace(
        job,
        component=finder.find(row, job),
        days=job.days if math.isnan(row["days"]) else row["days"],
        crew=row["crew"] or job.crew,
        crew_size=row["crew_size"] or job.crew_size,
        after=tuple(dict.fromkeys([*job.after, *after])),
    )
