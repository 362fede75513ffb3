"""The jobs that a maintenance plan asks for within a horizon, and the cost of moving them."""

import datetime
import itertools
import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.calendar.case import Horizon, Task
from gridrcm.cases.calendar.request import Request
from gridrcm.cases.calendar.working import StartTime, hours_of
from gridrcm.cases.maintenance import MaintenanceCase, Recovery
from gridrcm.cases.names import name_key
from gridrcm.cases.posterior import PARAMETERS
from gridrcm.cases.rows import Rows
from gridrcm.cases.settings import Settings
from gridrcm.errors import InputError, listing
from gridrcm.messages import assume, note, warn
from gridrcm.models.calendar.lateness import ServiceCycle
from gridrcm.models.maintenance.cycle import service_factors
from gridrcm.models.maintenance.possible_failures import possible_failures
from gridrcm.readers.calendar.due import Due, as_date, falling_due, last_days
from gridrcm.readers.calendar.rows import MAX_JOBS
from gridrcm.readers.calendar.working import read_start_time
from gridrcm.readers.tables import Table
from gridrcm.studies.calendar.last_jobs import histories
from gridrcm.units import DAYS_PER_YEAR, HOURS_PER_YEAR

LATENESS_DRAWS = 64  # each is costed for every job and day


USUAL_START = {"start_time": "08:00", "start_weekdays": "mon-fri"}


@dataclass(frozen=True)
class PlannedJob:
    """`until` is the days from its due date to that of the component's next job.

    `unmoved` is the moment at which it begins in the due-date calendar.
    """

    request: Request
    due: Due
    until: float
    unmoved: float


@dataclass(frozen=True)
class PastJobs:
    """The rows that last_service and last_overhaul already count, and by component the highest number of each kind."""

    is_past: Bools
    numbered: dict[int, Counter[str]]

    @classmethod
    def of(cls, components: Rows, rows: Table) -> "PastJobs":
        place = {name_key(label): k for k, label in enumerate(_labels(components.frame))}
        last_work = [max(service or 0, overhaul or 0) for service, overhaul in last_days(components)]
        history = cls(np.zeros(len(rows.frame), bool), defaultdict(Counter))
        for i, (key, start) in enumerate(zip(_plan_keys(rows), rows.frame["start"], strict=True)):
            found = re.fullmatch(r"(.+) (service|overhaul) (\d+)", key)
            if found and found[1] in place and start // 24 + 1 <= last_work[place[found[1]]]:
                history.is_past[i] = True
                history.numbered[place[found[1]]] |= {found[2]: int(found[3])}
        if history.is_past.any():
            note(
                f"These jobs are history, by the components' last dates: {listing(rows.frame['job'][history.is_past])}."
            )
        return history


def _plan_keys(rows: Table) -> list[str]:
    stated = rows.frame["plan_job"].fillna("").map(name_key)
    return stated.where(~stated.isin(["", "none"]), rows.keys("job")).tolist()


def planned_jobs(
    case: MaintenanceCase,
    plan: pd.DataFrame,
    horizon: Horizon,
    not_before: datetime.date | None,
    rows: Table | None,
    numbered: Mapping[int, Counter[str]],
) -> list[PlannedJob]:
    """A job that `rows` fix before the planning begins is done, and its component's later jobs count from then."""
    table = case.grid.components
    today = horizon.start.toordinal()
    end = horizon.date(horizon.periods).toordinal()
    labels = _labels(table.frame)
    begins = _start_time(case.grid.settings)
    fixed = zip(_plan_keys(rows), rows.frame["start"], strict=True) if rows else ()
    now = hours_of(max(not_before or horizon.start, horizon.start))
    done = {key: start // 24 + 1 for key, start in fixed if start < now}
    jobs: list[PlannedJob] = []
    overdue = []
    for k, (service, overhaul) in histories(table, plan, horizon).items():
        cycle = service, overhaul, plan["c_interval_days"].iloc[k], int(plan["cycle_ratio"].iloc[k])
        dues = falling_due(*cycle, today, partial(_day_done, done, labels[k]), numbered.get(k))
        coming = list(itertools.takewhile(lambda pair: pair[0].day < end - 0.5, itertools.pairwise(dues)))
        overdue += [labels[k]] * any(due.is_overdue for due, _ in coming)
        after: tuple[str, ...] = ()
        for due, following in coming:
            request = replace(_request(case, k, labels[k], due), after=after, begins=begins)
            if request.hours and (job := _with_window(request, due, following.day - due.day, horizon, not_before)):
                jobs.append(job)
                after = (name_key(request.name),)
        if len(jobs) > MAX_JOBS:
            raise InputError(f"the plan has more jobs in this horizon than the size limit, {MAX_JOBS:,}; lower --days")
    if overdue:
        warn(f"Overdue when the horizon begins, and so taken as due on its first day: {listing(overdue)}.")
    return jobs


def _day_done(done: Mapping[str, float], label: str, name: str) -> float | None:
    return done.get(name_key(f"{label} {name}"))


def _start_time(settings: Settings) -> StartTime:
    for key, usual in USUAL_START.items():
        if key not in settings.values:
            assume(key, usual)
    clock, weekdays = (settings.text(key, usual) for key, usual in USUAL_START.items())
    return read_start_time(clock, weekdays, lambda key, cause: InputError(f"{settings.source}, key '{key}': {cause}"))


def _labels(components: pd.DataFrame) -> list[str]:
    """A name for each component that no other has."""
    rows = components.to_dict("records")
    names = [row["name"] + (f" circuit {row['circuit']}" if row["circuit"] else "") for row in rows]
    count = Counter(map(name_key, names))
    return [
        name if count[name_key(name)] == 1 else f"{name} ({row['element']} {row['index']})"
        for name, row in zip(names, rows, strict=True)
    ]


def _request(case: MaintenanceCase, k: int, label: str, due: Due) -> Request:
    table = case.grid.components
    row = table.frame.iloc[k]
    level = "a" if due.is_overhaul else "c"
    hours = row[f"{level}_hours"]
    return Request(
        f"{label} {due.name}",
        table.source,
        table.frame.index[k],
        (k,),
        hours,
        crew=row["crew"],
        crew_size=row["crew_size"],
        due=hours_of(as_date(due.day)),
        kind=due.kind,
        cost=row[f"{level}_material_cost"] + case.labour_cost_per_hour * hours,
    )


def _with_window(
    request: Request, due: Due, until: float, horizon: Horizon, not_before: datetime.date | None
) -> PlannedJob | None:
    """Half an interval each way. A job whose window has passed by `not_before` gets half an interval from then."""

    def begins(period: int) -> float:
        return request.begins.first_from(hours_of(horizon.date(period)))

    end = hours_of(horizon.date(horizon.periods))
    fitting = (period for period in reversed(range(horizon.periods)) if begins(period) + request.hours <= end)
    if (last_fitting := next(fitting, None)) is None:
        warn(f"{request.name} is due on {as_date(due.day)}, but is longer than the horizon, and is left out.")
        return None
    length = horizon.period_days
    due_at = (due.day - horizon.start.toordinal()) / length
    early = due.since / 2 / length
    late = until / 2 / length
    opens = max(math.ceil(((not_before or horizon.start) - horizon.start).days / length), 0)
    first = min(max(math.ceil(due_at - early), 0), last_fitting)
    last = max(math.floor(due_at + late if due_at + late >= opens else opens + late), first)
    latest = 24 * (begins(last) // 24)
    request = replace(request, earliest_start=hours_of(horizon.date(first)), latest_start=latest)
    unmoved = min(max(horizon.nearest_period(hours_of(as_date(due.day))), first), last, last_fitting)
    return PlannedJob(request, due, until, begins(unmoved))


def lateness_costs(
    case: MaintenanceCase, plan: pd.DataFrame, planned: Sequence[PlannedJob], tasks: Sequence[Task], horizon: Horizon
) -> Floats:
    """The tasks by periods. A failure costs its repair, and the lost load that the plan priced its outage at."""
    by_name = {job.request.name: job for job in planned}
    costs = np.zeros((len(tasks), horizon.periods))
    periods = np.arange(horizon.periods)
    prices = plan["price"].clip(lower=0).to_numpy()
    drawn = _hazards(case)
    stated = case.grid.components.frame.assign(failures_after_work=0.0)
    for j, task in enumerate(tasks):
        if job := by_name.get(task.request.names[-1]):
            k = job.request.components[0]
            row = case.grid.components.frame.iloc[k]
            if row["has_life"]:  # its failures do not depend on the day of its work
                continue
            hourly = case.labour_cost_per_hour + prices[k] / HOURS_PER_YEAR
            into_period = np.array([spans.min() for spans in task.work])[periods % len(task.work)]
            begins = horizon.origin + horizon.period_hours * periods + into_period
            days_late = begins // 24 - job.unmoved // 24
            years = job.due.since / DAYS_PER_YEAR, job.until / DAYS_PER_YEAR, days_late / DAYS_PER_YEAR
            ageing = _ageing(case.recovery, drawn[k] if k in drawn else stated.iloc[[k]], plan.iloc[k])
            failures = ageing.cost_of_moving(job.due.position, job.due.is_overhaul, *years)
            costs[j] = (row["repair_material_cost"] + hourly * row["repair_hours"]) * failures
    return costs


def _hazards(case: MaintenanceCase) -> dict[int, pd.DataFrame]:
    """For each component that is planned on a posterior, some of its draws."""
    found = {}
    for alike in possible_failures(case) if case.ageing.is_planned_on_draws.any() else ():
        for k, level in zip(alike.members.tolist(), alike.levels, strict=True):
            draws = alike.draws.scaled(level, level, level)
            found[k] = pd.DataFrame(draws.values.T[:LATENESS_DRAWS], columns=PARAMETERS)
    return found


def _ageing(recovery: Recovery, hazards: pd.DataFrame, plan: pd.Series) -> ServiceCycle:
    factors = service_factors(recovery, hazards, int(plan["cycle_ratio"]) - 1)
    alpha1, alpha2, beta, after_work = (
        hazards[[name]].to_numpy(float) for name in ("alpha1", "alpha2", "beta", "failures_after_work")
    )
    interval = plan["c_interval_days"] / DAYS_PER_YEAR
    return ServiceCycle(alpha1, alpha2, beta, after_work, interval, *(each.T[..., None] for each in factors))
