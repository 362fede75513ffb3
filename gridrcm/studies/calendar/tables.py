"""A calendar and its risk as tables."""

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.calendar.case import CalendarCase
from gridrcm.errors import listing
from gridrcm.models.reliability.copper_plate import ENERGY, HOURS, SHED_TOLERANCE_MW
from gridrcm.models.reliability.periods import Timeline
from gridrcm.solvers.calendar.hard_hours import HardHours
from gridrcm.solvers.calendar.risk import CalendarRisk
from gridrcm.solvers.reliability.sampling.fresh import SampledIndices

RISKIEST = 10
# A lesser cause is named too if it has this share of a period's EENS.
NOTABLE_SHARE = 0.25


def _dates(case: CalendarCase, periods: Ints | range) -> list[str]:
    return [case.horizon.date(period).isoformat() for period in periods]


def periods_table(risk: CalendarRisk, starts: Ints, found: SampledIndices) -> pd.DataFrame:
    case, names = risk.case, np.array([job.name for job in risk.case.jobs], object)
    return pd.DataFrame(
        {
            "start": _dates(case, range(case.horizon.periods)),
            "peak_load_mw": risk.capacity.groups.snapshots.total_mw[case.horizon.by_period].max(axis=1),
            "out_mw": (case.components_out(starts) @ risk.capacity.unit_mw)
            .reshape(case.horizon.periods, -1)
            .max(axis=1),
            "out": [names[running].tolist() for running in case.running(starts)],
            "eens_mwh": found.mean[0, :, ENERGY],
            "eens_std_error": found.error[0, :, ENERGY],
            "lole_hours": found.mean[0, :, HOURS],
            "obvious_eens_mwh": found.mean[1, :, ENERGY],
        }
        | ({"without_jobs_eens_mwh": found.mean[2, :, ENERGY]} if len(found.mean) > 2 else {})
    )


def crews_table(case: CalendarCase, starts: Ints) -> pd.DataFrame:
    dates = _dates(case, range(case.horizon.periods))
    crews = [limit for limit in case.limits if limit.kind == "crew"]
    rows = [(crew.name, *row) for crew in crews for row in zip(dates, crew.used(starts), crew.available, strict=True)]
    return pd.DataFrame(rows, columns=["crew", "start", "used", "available"])


def riskiest_table(risk: CalendarRisk, starts: Ints, periods: pd.DataFrame, copper_mwh: Floats) -> pd.DataFrame:
    worst = periods[periods["eens_mwh"] > 0].nlargest(RISKIEST, "eens_mwh")
    timeline = Timeline.of(risk.case.horizon, risk.case.event_count, [[each[1:] for each in risk.case.outages(starts)]])
    hard = HardHours(risk.case, risk.periods)
    causes = [
        _cause(risk, starts, period, copper_mwh[period] / eens, *hard.worst_moment(timeline, period))
        for period, eens in worst["eens_mwh"].items()
    ]
    return worst[["start", "eens_mwh", "eens_std_error"]].assign(cause=causes).reset_index(drop=True)


def _cause(risk: CalendarRisk, starts: Ints, period: int, capacity_share: float, events: Bools, step: int) -> str:
    """The work adds most to the load shed under these `events`, at this `step`."""
    case, unit_mw = risk.case, risk.capacity.unit_mw
    jobs = [job for job, is_running in zip(case.jobs, case.running(starts)[period], strict=True) if is_running]
    load = f"a peak {'net ' * bool(case.grid.profiles)}load of {risk.capacity.peak_mw[period]:,.0f} MW"
    during = f"during {listing((job.name for job in jobs), 4)}" if jobs else "with no job under way"
    if capacity_share >= 1 / 2:
        takes_capacity = risk.capacity.groups.takes_capacity
        units = [job for job in jobs if takes_capacity[job.events].any()]
        units.sort(key=lambda job: -unit_mw[job.events].sum())
        out_mw = unit_mw[list({event for job in units for event in job.events})].sum()
        out = f"{out_mw:,.0f} MW out" if out_mw else "wind or sun out"
        out = f"{out} for {listing((job.name for job in units), 4)}" if units else "no unit out for work"
        cause = f"Too little capacity at {load}, with {out}."
        if capacity_share > 1 - NOTABLE_SHARE:
            return cause
        return f"{cause} The network causes {1 - capacity_share:.0%}, {during}."
    blamed = [job.name for job in risk.shedding_jobs([job for job in jobs if events[job.events].any()], step)]
    if blamed:
        load = f"a load of {risk.capacity.groups.snapshots.total_mw[step]:,.0f} MW"
        return f"The network sheds load at {load} while {listing(blamed, 4)} {'is' if len(blamed) == 1 else 'are'} out."
    return f"Faults in the network at {load}, {during}."


def unavoidable_table(risk: CalendarRisk) -> pd.DataFrame:
    case = risk.case
    added_mw = HardHours(case, risk.periods).unavoidable_mw()
    names = case.grid.components.frame["name"].tolist()
    rows = [
        (job.name, names[job.component], mw)
        for job, mw in zip(case.jobs, added_mw.tolist(), strict=True)
        if mw > 100 * SHED_TOLERANCE_MW
    ]
    return pd.DataFrame(rows, columns=["job", "name", "shed_mw"]).sort_values(
        "shed_mw", ascending=False, ignore_index=True
    )
