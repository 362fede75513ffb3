"""The jobs that a maintenance plan asks for within a horizon, and the cost of moving them."""

import datetime
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.calendar.case import Horizon
from gridrcm.cases.calendar.due import Due, as_date, falling_due
from gridrcm.cases.calendar.placing import own_periods
from gridrcm.cases.calendar.requests import MAX_JOBS, Request
from gridrcm.cases.calendar.working import hours_of
from gridrcm.cases.maintenance import MaintenanceCase, Recovery
from gridrcm.cases.posterior import PARAMETERS
from gridrcm.cases.tables import Table, name_key
from gridrcm.errors import InputError, listing
from gridrcm.messages import warn
from gridrcm.models.calendar.lateness import Ageing
from gridrcm.models.maintenance.cycle import service_factors
from gridrcm.models.maintenance.possible_failures import possible_failures
from gridrcm.studies.calendar.last_jobs import histories
from gridrcm.units import DAYS_PER_YEAR, HOURS_PER_YEAR

LATENESS_DRAWS = 64  # each is costed for every job and day


@dataclass(frozen=True)
class PlannedJob:
    """`until` is the days from its due date to that of the component's next job."""

    request: Request
    due: Due
    until: float


def planned_jobs(
    case: MaintenanceCase, plan: pd.DataFrame, horizon: Horizon, not_before: datetime.date | None, rows: Table | None
) -> list[PlannedJob]:
    """A job that `rows` fix before the planning begins is done, and its component's later jobs count from then."""
    table, today = case.grid.components, horizon.start.toordinal()
    end, labels = horizon.date(horizon.periods).toordinal(), _labels(table.frame)
    fixed = zip(rows.keys("job"), rows.frame["start"], strict=True) if rows else ()
    done = {
        key: start // 24 + 1
        for key, start in fixed
        if start < hours_of(max(not_before or horizon.start, horizon.start))
    }
    jobs: list[PlannedJob] = []
    overdue = []
    for k, (service, overhaul) in histories(table, plan, horizon).items():
        cycle = service, overhaul, plan["c_interval_days"].iloc[k], int(plan["cycle_ratio"].iloc[k])
        dues = falling_due(*cycle, today, lambda name, k=k: done.get(name_key(f"{labels[k]} {name}")))  # type: ignore[misc]
        coming = list(itertools.takewhile(lambda pair: pair[0].day < end - 0.5, itertools.pairwise(dues)))
        overdue += [labels[k]] * any(due.is_overdue for due, _ in coming)
        jobs += _jobs_of(case, k, labels[k], coming, horizon, not_before)
        if len(jobs) > MAX_JOBS:
            raise InputError(f"the plan has more jobs in this horizon than the size limit, {MAX_JOBS:,}; lower --days")
    if overdue:
        warn(f"Overdue when the horizon begins, and so taken as due on its first day: {listing(overdue)}.")
    return jobs


def _labels(components: pd.DataFrame) -> list[str]:
    """A name for each component that no other has."""
    rows = components.to_dict("records")
    names = [row["name"] + (f" circuit {row['circuit']}" if row["circuit"] else "") for row in rows]
    count = Counter(map(name_key, names))
    return [
        name if count[name_key(name)] == 1 else f"{name} ({row['element']} {row['index']})"
        for name, row in zip(names, rows, strict=True)
    ]


def _jobs_of(
    case: MaintenanceCase,
    k: int,
    label: str,
    coming: Sequence[tuple[Due, Due]],
    horizon: Horizon,
    not_before: datetime.date | None,
) -> Iterator[PlannedJob]:
    table = case.grid.components
    row, after = table.frame.iloc[k], tuple[str, ...]()
    for due, following in coming:
        name, hours = f"{label} {due.name}", row["a_hours" if due.is_overhaul else "c_hours"]
        request = Request(name, table.source, table.frame.index[k], (k,), hours, after=after, kind=due.kind)
        request = replace(request, due=hours_of(as_date(due.day)), crew=row["crew"], crew_size=row["crew_size"])
        if own_periods(request, horizon) > horizon.periods:
            warn(f"{name} is due on {as_date(due.day)}, but is longer than the horizon, and is left out.")
        elif hours:
            job = PlannedJob(request, due, following.day - due.day)
            yield replace(job, request=_with_window(job, horizon, not_before))
            after = (name_key(name),)


def _with_window(job: PlannedJob, horizon: Horizon, not_before: datetime.date | None) -> Request:
    """Half an interval each way. A job whose window has passed by `not_before` gets half an interval from then."""
    today, length = horizon.start.toordinal(), horizon.period_days
    due, early, late = (job.due.day - today) / length, job.due.since / 2 / length, job.until / 2 / length
    opens = max(math.ceil(((not_before or horizon.start) - horizon.start).days / length), 0)
    first = min(max(math.ceil(due - early), 0), horizon.periods - own_periods(job.request, horizon))
    last = math.floor(due + late if due + late >= opens else opens + late)
    earliest, latest = (hours_of(horizon.date(period)) for period in (first, max(first, last)))
    return replace(job.request, earliest_start=earliest, latest_start=latest)


def lateness_costs(
    case: MaintenanceCase,
    plan: pd.DataFrame,
    planned: Sequence[PlannedJob],
    names: Sequence[str],
    horizon: Horizon,
) -> Floats:
    """The named jobs by periods. A failure costs its repair, and the lost load that the plan priced its outage at."""
    by_name, costs = {job.request.name: job for job in planned}, np.zeros((len(names), horizon.periods))
    days = horizon.start.toordinal() + np.arange(horizon.periods) * horizon.period_days
    prices = plan["price"].clip(lower=0).to_numpy()
    drawn, stated = _hazards(case), case.grid.components.frame.assign(failures_after_work=0.0)
    for j, name in enumerate(names):
        if job := by_name.get(name):
            k, due = job.request.components[0], job.due
            row = case.grid.components.frame.iloc[k]
            hourly = case.labour_cost_per_hour + prices[k] / HOURS_PER_YEAR
            years = due.since / DAYS_PER_YEAR, job.until / DAYS_PER_YEAR, (days - due.day) / DAYS_PER_YEAR
            ageing = _ageing(case.recovery, drawn[k] if k in drawn else stated.iloc[[k]], plan.iloc[k])
            failures = ageing.cost_of_moving(due.position, due.is_overhaul, *years)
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


def _ageing(recovery: Recovery, hazards: pd.DataFrame, plan: pd.Series) -> Ageing:
    factors = service_factors(recovery, hazards, int(plan["cycle_ratio"]) - 1)
    alpha1, alpha2, beta, after_work = (
        hazards[[name]].to_numpy(float) for name in ("alpha1", "alpha2", "beta", "failures_after_work")
    )
    interval = plan["c_interval_days"] / DAYS_PER_YEAR
    return Ageing(alpha1, alpha2, beta, after_work, interval, *(each.T[..., None] for each in factors))
