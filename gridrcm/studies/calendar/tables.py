"""A calendar and its risk as tables."""

from itertools import compress

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.calendar.case import CalendarCase, Job
from gridrcm.errors import listing
from gridrcm.models.reliability.copper_plate import ENERGY, HOURS, SHED_TOLERANCE_MW
from gridrcm.models.reliability.periods import Timeline
from gridrcm.solvers.calendar.hard_hours import HardHours
from gridrcm.solvers.calendar.risk import CalendarRisk, timed_events
from gridrcm.solvers.reliability.sampling.fresh import SampledIndices

# The place of each calendar among those that are evaluated together. The last is not always there.
CHOSEN = 0
DUE_DATE = 1
WITHOUT_JOBS = 2
# The number of periods whose risk is explained.
RISKIEST = 10
# A lesser cause is named too if it has this share of a period's EENS.
NOTABLE_SHARE = 0.25


def _dates(case: CalendarCase, periods: Ints | range) -> list[str]:
    return [case.horizon.date(period).isoformat() for period in periods]


def periods_table(risk: CalendarRisk, starts: Ints, found: SampledIndices) -> pd.DataFrame:
    case = risk.case
    names = np.array([job.name for job in case.jobs], object)
    load_mw = risk.capacity.groups.snapshots.total_mw[case.horizon.by_period]
    out_by_slot_mw = case.components_out(starts) @ risk.capacity.unit_mw
    columns = {
        "start": _dates(case, range(case.horizon.periods)),
        "peak_load_mw": load_mw.max(axis=1),
        "out_mw": out_by_slot_mw.reshape(case.horizon.periods, -1).max(axis=1),
        "out": [names[running].tolist() for running in case.running(starts)],
        "eens_mwh": found.mean[CHOSEN, :, ENERGY],
        "eens_std_error": found.error[CHOSEN, :, ENERGY],
        "lole_hours": found.mean[CHOSEN, :, HOURS],
        "obvious_eens_mwh": found.mean[DUE_DATE, :, ENERGY],
    }
    if len(found.mean) > WITHOUT_JOBS:
        columns["without_jobs_eens_mwh"] = found.mean[WITHOUT_JOBS, :, ENERGY]
    return pd.DataFrame(columns)


def crews_table(case: CalendarCase, starts: Ints) -> pd.DataFrame:
    dates = _dates(case, range(case.horizon.periods))
    rows = []
    for limit in case.limits:
        if limit.kind == "crew":
            by_period = zip(dates, limit.used(starts), limit.available, strict=True)
            rows += [(limit.name, date, used, available) for date, used, available in by_period]
    return pd.DataFrame(rows, columns=["crew", "start", "used", "available"])


def riskiest_table(risk: CalendarRisk, starts: Ints, periods: pd.DataFrame, copper_mwh: Floats) -> pd.DataFrame:
    case = risk.case
    worst = periods[periods["eens_mwh"] > 0].nlargest(RISKIEST, "eens_mwh")
    timeline = Timeline.of(case.horizon, case.event_count, [timed_events(case, starts)])
    hard_hours = HardHours(case, risk.periods)
    running = case.running(starts)
    causes = []
    for period, eens_mwh in worst["eens_mwh"].items():
        jobs = list(compress(case.jobs, running[period]))
        capacity_share = copper_mwh[period] / eens_mwh
        if capacity_share >= 1 / 2:
            causes.append(_capacity_cause(risk, jobs, period, capacity_share))
        else:
            events, step = hard_hours.worst_moment(timeline, period)
            causes.append(_network_cause(risk, jobs, period, events, step))
    return worst[["start", "eens_mwh", "eens_std_error"]].assign(cause=causes).reset_index(drop=True)


def _capacity_cause(risk: CalendarRisk, jobs: list[Job], period: int, capacity_share: float) -> str:
    cause = f"Too little capacity at {_peak_load(risk, period)}, with {_units_out(risk, jobs)}."
    if capacity_share > 1 - NOTABLE_SHARE:
        return cause
    return f"{cause} The network causes {1 - capacity_share:.0%}, {_during(jobs)}."


def _network_cause(risk: CalendarRisk, jobs: list[Job], period: int, events: Bools, step: int) -> str:
    """The work adds most to the load shed under these `events`, at this `step`."""
    under_way_then = [job for job in jobs if events[job.events].any()]
    blamed = risk.shedding_jobs(under_way_then, step)
    if not blamed:
        return f"Faults in the network at {_peak_load(risk, period)}, {_during(jobs)}."
    load_mw = risk.capacity.groups.snapshots.total_mw[step]
    verb = "is" if len(blamed) == 1 else "are"
    return f"The network sheds load at a load of {load_mw:,.0f} MW while {_names(blamed)} {verb} out."


def _units_out(risk: CalendarRisk, jobs: list[Job]) -> str:
    unit_mw = risk.capacity.unit_mw
    takes_capacity = risk.capacity.groups.takes_capacity
    on_units = [job for job in jobs if takes_capacity[job.events].any()]
    if not on_units:
        return "no unit out for work"
    on_units.sort(key=lambda job: -unit_mw[job.events].sum())
    events = {event for job in on_units for event in job.events}
    out_mw = unit_mw[list(events)].sum()
    amount = f"{out_mw:,.0f} MW" if out_mw else "wind or sun"
    return f"{amount} out for {_names(on_units)}"


def _peak_load(risk: CalendarRisk, period: int) -> str:
    load = "net load" if risk.case.grid.profiles else "load"
    return f"a peak {load} of {risk.capacity.peak_mw[period]:,.0f} MW"


def _during(jobs: list[Job]) -> str:
    return f"during {_names(jobs)}" if jobs else "with no job under way"


def _names(jobs: list[Job]) -> str:
    return listing((job.name for job in jobs), 4)


def unavoidable_table(risk: CalendarRisk) -> pd.DataFrame:
    case = risk.case
    added_mw = HardHours(case, risk.periods).unavoidable_mw()
    names = case.grid.components.frame["name"].tolist()
    rows = [
        (job.name, names[job.component], mw)
        for job, mw in zip(case.jobs, added_mw.tolist(), strict=True)
        if mw > 100 * SHED_TOLERANCE_MW
    ]
    table = pd.DataFrame(rows, columns=["job", "name", "shed_mw"])
    return table.sort_values("shed_mw", ascending=False, ignore_index=True)
