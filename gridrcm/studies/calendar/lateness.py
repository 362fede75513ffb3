"""What it costs to move a plan's jobs from their due dates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.calendar.case import Horizon, Task
from gridrcm.cases.maintenance import MaintenanceCase, Recovery
from gridrcm.cases.posterior import PARAMETERS
from gridrcm.models.calendar.lateness import ServiceCycle
from gridrcm.models.maintenance.cycle import service_factors
from gridrcm.models.maintenance.possible_failures import possible_failures
from gridrcm.studies.calendar.planned import PlannedJob
from gridrcm.units import DAYS_PER_YEAR, HOURS_PER_YEAR

# The draws that are taken from a posterior. Each is costed for every job and day.
LATENESS_DRAWS = 64


def lateness_costs(
    case: MaintenanceCase, plan: pd.DataFrame, planned: Sequence[PlannedJob], tasks: Sequence[Task], horizon: Horizon
) -> Floats:
    """Tasks by periods: the cost of the extra failures, if the task starts then.

    A failure costs its repair, and lost load at the plan's marginal outage cost.
    """
    by_name = {job.request.name: job for job in planned}
    costs = np.zeros((len(tasks), horizon.periods))
    marginal_costs = plan["price"].clip(lower=0).to_numpy()
    drawn = _drawn_hazards(case)
    stated = case.grid.components.frame.assign(failures_after_work=0.0)
    for j, task in enumerate(tasks):
        job = by_name.get(task.request.names[-1])
        if job is None:
            continue
        k = job.request.components[0]
        row = case.grid.components.frame.iloc[k]
        if row["has_life"]:  # its failures do not depend on the day of its work
            continue
        cost_per_hour = case.labour_cost_per_hour + marginal_costs[k] / HOURS_PER_YEAR
        failure_cost = row["repair_material_cost"] + cost_per_hour * row["repair_hours"]
        hazards = drawn[k] if k in drawn else stated.iloc[[k]]
        cycle = _service_cycle(case.recovery, hazards, plan.iloc[k])
        extra_failures = cycle.cost_of_moving(
            job.due.position,
            job.due.is_overhaul,
            since=job.due.since / DAYS_PER_YEAR,
            until=job.until / DAYS_PER_YEAR,
            delays=_days_late(job, task, horizon) / DAYS_PER_YEAR,
        )
        costs[j] = failure_cost * extra_failures
    return costs


def _days_late(job: PlannedJob, task: Task, horizon: Horizon) -> Floats:
    """For a start in each period: the days after the job's start in the due-date calendar."""
    periods = np.arange(horizon.periods)
    hours_in_by_weekday = np.array([spans.min() for spans in task.work])
    hours_into_period = hours_in_by_weekday[periods % len(task.work)]
    begins = horizon.origin + horizon.period_hours * periods + hours_into_period
    return begins // 24 - job.unmoved // 24


def _drawn_hazards(case: MaintenanceCase) -> dict[int, pd.DataFrame]:
    """For each component that is planned on a posterior, some of its draws."""
    if not case.ageing.is_planned_on_draws.any():
        return {}
    found = {}
    for alike in possible_failures(case):
        for k, level in zip(alike.members.tolist(), alike.levels, strict=True):
            draws = alike.draws.scaled(level, level, level)
            found[k] = pd.DataFrame(draws.values.T[:LATENESS_DRAWS], columns=PARAMETERS)
    return found


def _service_cycle(recovery: Recovery, hazards: pd.DataFrame, plan: pd.Series) -> ServiceCycle:
    hazard_factors, age_factors = service_factors(recovery, hazards, int(plan["cycle_ratio"]) - 1)
    return ServiceCycle(
        alpha1=hazards[["alpha1"]].to_numpy(float),
        alpha2=hazards[["alpha2"]].to_numpy(float),
        beta=hazards[["beta"]].to_numpy(float),
        failures_after_work=hazards[["failures_after_work"]].to_numpy(float),
        interval=plan["c_interval_days"] / DAYS_PER_YEAR,
        hazard_factors=hazard_factors.T[..., None],
        age_factors=age_factors.T[..., None],
    )
