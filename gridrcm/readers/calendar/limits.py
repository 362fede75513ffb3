"""What keeps jobs apart: crews, exclusions, and sharing a component."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.calendar.case import Horizon, Job, Limit, Task, as_use
from gridrcm.cases.calendar.request import Request
from gridrcm.cases.calendar.working import worked_between
from gridrcm.cases.clocks import Zone
from gridrcm.cases.grid import Grid
from gridrcm.cases.names import name_key
from gridrcm.cases.numerals import decimal_marks, parse_number
from gridrcm.cases.rows import TableSource
from gridrcm.errors import listing, unknown
from gridrcm.messages import assume, warn
from gridrcm.readers.calendar.clock import zone_of_grid
from gridrcm.readers.calendar.dates import calendar_dates
from gridrcm.readers.calendar.placing import own_periods, working_days
from gridrcm.readers.calendar.requests import ComponentFinder
from gridrcm.readers.grid.component_names import split_names
from gridrcm.readers.tables import Table, integer, label, number, read_table, text


def limits_of(
    jobs: Sequence[Job],
    names: Sequence[str],
    grid: Grid,
    horizon: Horizon,
    crews: TableSource | None,
    exclusions: TableSource | None,
) -> tuple[Limit, ...]:
    """Every rule that the user's tables give. `names` also holds the jobs that are over or cancelled."""
    components = grid.components.frame
    limits = crew_limits(crews, jobs, horizon, zone_of_grid(grid))
    if exclusions is not None:
        limits += exclusion_limits(exclusions, jobs, names, ComponentFinder(components), horizon)
    return *limits, *component_limits(jobs, components["name"].tolist(), horizon)


def component_limits(jobs: Sequence[Job], names: Sequence[str], horizon: Horizon) -> list[Limit]:
    uses: dict[int, dict[int, Floats]] = defaultdict(dict)
    for j, job in enumerate(jobs):
        for k in {k for task in job.tasks for k in task.request.components}:
            own = [task for task in job.tasks if k in task.request.components]
            uses[k][j] = as_use(horizon.touched(job.spans(own), job.periods))
    return [Limit("component", names[k], own, np.ones(horizon.periods)) for k, own in uses.items() if len(own) > 1]


def crew_limits(source: TableSource | None, jobs: Sequence[Job], horizon: Horizon, zone: Zone) -> list[Limit]:
    """With no table, each crew that the jobs name is unlimited."""
    crews = {} if source is None else _read_crews(source, horizon, zone)
    uses: dict[str, dict[int, Floats]] = defaultdict(dict)
    for j, task in ((j, task) for j, job in enumerate(jobs) for task in job.tasks):
        request = task.request
        if not request.crew:
            if request.crew_size:
                raise request.error("crew", "is blank, but crew_size is given")
            continue
        if (key := name_key(request.crew)) not in crews:
            if source is not None:
                raise request.error("crew", unknown("crew", request.crew, [name for name, _ in crews.values()]))
            crews[key] = request.crew, np.full(horizon.periods, np.inf)
        uses[key][j] = uses[key].get(j, 0) + _crew_use(task, jobs[j].periods, horizon)
    requests = [task.request for job in jobs for task in job.tasks]
    if source is None and crews:
        warn(f"There is no crews table, so these crews have no limit: {listing(name for name, _ in crews.values())}.")
    if crews and not uses:
        warn(f"No job names these crews, so they limit nothing: {listing(name for name, _ in crews.values())}.")
    if any(job.crew and not job.crew_size for job in requests):
        assume("crew_size", 1)
    return [Limit("crew", crews[key][0], uses[key], crews[key][1]) for key in sorted(uses)]


def _crew_sizes(job: Request, horizon: Horizon) -> Floats:
    words = re.split(r"\s*[;|]\s*|,?\s+", job.crew_size or "1")
    if re.fullmatch(r"\d+,\d+", job.crew_size) and own_periods(job, horizon) == 2:
        raise job.error("crew_size", f"'{job.crew_size}' may be one number or two; use a decimal point, or a space")
    if len(words) == 1 and words[0].count(",") > 1:
        words = words[0].split(",")
    try:
        sizes = np.array([parse_number(word, decimal_marks(words) or {"."}) for word in words])
    except ValueError:
        sizes = np.full(1, np.nan)
    if not (np.isfinite(sizes) & (sizes >= 0)).all():
        cause = f"'{job.crew_size}' must be a number that is not negative, such as 2.5, or several, such as 10 10 5"
        raise job.error("crew_size", cause)
    periods = own_periods(job, horizon)
    if len(sizes) not in (1, periods):
        hint = "; if they are weeks, pass --period week" if len(sizes) == np.ceil(job.days / 7) else ""
        cause = f"has {len(sizes)} numbers, but the job lasts {periods} {horizon.period_name}s{hint}"
        raise job.error("crew_size", cause)
    return sizes


def _crew_use(task: Task, periods: int, horizon: Horizon) -> Floats:
    """A job's own days or weeks of work may straddle the horizon's, and each of those then needs the larger crew."""
    sizes, job = _crew_sizes(task.request, horizon), task.request
    length = job.working.day_hours * working_days(job, horizon) if len(sizes) > 1 else job.hours
    use = np.zeros((len(task.work), periods))
    for i, size in enumerate(sizes):
        own = [worked_between(spans, i * length, (i + 1) * length) for spans in task.work]
        use = np.maximum(use, size * horizon.touched(own, periods))
    return as_use(use)


def _read_crews(source: TableSource, horizon: Horizon, zone: Zone) -> dict[str, tuple[str, Floats]]:
    columns = [label("crew"), number("available", least=0), text("from"), text("to")]
    table = read_table(source, "crews", columns, may_be_empty=True)
    table.warn_of_lookalikes("crew")
    dates = calendar_dates(table, ["from", "to"])
    since, until = dates.local(zone)
    until = until - dates.has_time[1].astype("timedelta64[s]")  # a row that ends at midnight does not hold the next day
    frame = table.frame.assign(since=since.astype("datetime64[D]"), until=until.astype("datetime64[D]"))
    table.refuse(frame["until"] < frame["since"], "to", "is before 'from'")
    return {
        str(key): (rows["crew"].iloc[0], _available(Table(table.source, rows), horizon))
        for key, rows in frame.groupby(np.array(table.keys("crew")), sort=False)
    }


def _available(crew: Table, horizon: Horizon) -> Floats:
    """A dated row takes the place of the undated one, and a day with no row has 0. A week has its leanest day's."""
    frame, name = crew.frame, crew.frame["crew"].iloc[0]
    days = np.datetime64(horizon.start) + np.arange(horizon.periods * horizon.period_days)
    is_standing = frame["since"].isna() & frame["until"].isna()
    Table(crew.source, frame[is_standing]).require_unique("crew")
    daily = np.full(len(days), frame["available"][is_standing].max())
    stated_in, dated = np.full(len(days), -1), frame[~is_standing]
    for row, since, until, amount in zip(
        dated.index, dated["since"].to_numpy(), dated["until"].to_numpy(), dated["available"], strict=True
    ):
        covered = ~(days < since) & ~(days > until)
        if (twice := covered & (stated_in >= 0)).any():
            raise crew.error(row, "from", f"{name} on {days[twice][0]} is already given in row {stated_in[twice][0]}")
        daily[covered], stated_in[covered] = amount, row
    return np.nan_to_num(daily).reshape(horizon.periods, -1).min(axis=1)


def exclusion_limits(
    source: TableSource, jobs: Sequence[Job], names: Sequence[str], finder: ComponentFinder, horizon: Horizon
) -> list[Limit]:
    """A component's name stands for all its jobs. `names` also holds the jobs that are over or cancelled."""
    table = read_table(source, "exclusions", [label("jobs"), integer("max_together", least=1)], may_be_empty=True)
    on_component = defaultdict(list)
    for j, job in enumerate(jobs):
        for k in {k for task in job.tasks for k in task.request.components}:
            on_component[k].append(j)
    members = {key: [j for k in found for j in on_component[k]] for key, found in finder.by_name.items()}
    members |= {name_key(name): [] for name in names}
    for j, job in enumerate(jobs):
        members |= {name_key(name): [j] for task in job.tasks for name in task.request.names}
    known = finder.spelling | {name_key(name): name for name in names}
    limits = []
    for row, cell, most in zip(table.frame.index, table.frame["jobs"], table.frame["max_together"], strict=True):
        keys = split_names(cell, known, partial(table.error, row, "jobs"))
        uses = {j: as_use(horizon.touched(jobs[j].spans(), jobs[j].periods)) for key in keys for j in members[key]}
        if len(uses) <= most:
            warn(f"{table.source}, row {row}: limits nothing, since it has no more than {most} of the horizon's jobs.")
        else:
            limits.append(Limit("exclusion", f"row {row}", uses, np.full(horizon.periods, float(most))))
    return sorted(limits, key=lambda limit: (sorted(limit.uses), limit.available[0]))
