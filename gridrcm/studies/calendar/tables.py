"""A calendar and its risk as tables."""

import datetime
from functools import cache, partial

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.calendar.case import CalendarCase
from gridrcm.cases.grid.labels import identities, with_own_columns
from gridrcm.errors import listing
from gridrcm.models.reliability.copper_plate import ENERGY, HOURS, SHED_TOLERANCE_MW
from gridrcm.solvers.calendar.risk import CalendarRisk
from gridrcm.solvers.reliability.sampling.periods import Sampled

RISKIEST = 10


def _dates(case: CalendarCase, periods: Ints | range) -> list[str]:
    return [case.horizon.date(period).isoformat() for period in periods]


def jobs_table(case: CalendarCase, starts: Ints) -> pd.DataFrame:
    horizon, jobs, each = case.horizon, case.jobs, np.arange(len(starts))
    ends = [
        horizon.date(start + job.periods) - datetime.timedelta(days=1) for job, start in zip(jobs, starts, strict=True)
    ]
    components, rows = case.grid.components.frame, [job.component for job in jobs]
    named = identities(components).iloc[rows].reset_index(drop=True)
    named.insert(0, "job", [job.name for job in jobs])
    table = named.assign(
        start=_dates(case, starts),
        end=[end.isoformat() for end in ends],
        days=[job.periods * horizon.period_days for job in jobs],
        kind=[job.kind for job in jobs],
        crew=[job.crew for job in jobs],
        fixed=[job.is_fixed for job in jobs],
        due=["" if job.due is None else horizon.date(job.due).isoformat() for job in jobs],
        obvious_start=_dates(case, case.obvious),
        lateness_cost=np.nan if case.lateness is None else case.lateness[each, starts],
        **_rules_of_jobs(case),
    )
    return with_own_columns(table, components.iloc[rows])


def _rules_of_jobs(case: CalendarCase) -> dict[str, list[str]]:
    """As a jobs table states them, so that planning again from a result keeps them."""
    sizes = {j: use for limit in case.limits if limit.kind == "crew" for j, use in limit.uses.items()}
    sizes = {j: use[:1] if (use == use[0]).all() else use for j, use in sizes.items()}
    earliest, latest = ([str(job.stated_window[side] or "") for job in case.jobs] for side in (0, 1))
    return {
        "earliest_start": earliest,
        "latest_start": latest,
        "crew_size": [" ".join(f"{size:g}" for size in sizes.get(j, ())) for j in range(len(case.jobs))],
        "after": ["; ".join(case.jobs[i].name for i in job.after) for job in case.jobs],
    }


def periods_table(risk: CalendarRisk, starts: Ints, found: Sampled) -> pd.DataFrame:
    case, names = risk.case, np.array([job.name for job in risk.case.jobs], object)
    return pd.DataFrame(
        {
            "start": _dates(case, range(case.horizon.periods)),
            "peak_load_mw": risk.capacity.groups.snapshots.total_mw[case.horizon.by_period].max(axis=1),
            "out_mw": case.components_out(starts) @ risk.capacity.unit_mw,
            "out": [names[running].tolist() for running in case.running(starts)],
            "eens_mwh": found.mean[0, :, ENERGY],
            "eens_std_error": found.error[0, :, ENERGY],
            "lole_hours": found.mean[0, :, HOURS],
            "obvious_eens_mwh": found.mean[1, :, ENERGY],
        }
    )


def crews_table(case: CalendarCase, starts: Ints) -> pd.DataFrame:
    dates = _dates(case, range(case.horizon.periods))
    crews = [limit for limit in case.limits if limit.kind == "crew"]
    rows = [(crew.name, *row) for crew in crews for row in zip(dates, crew.used(starts), crew.available, strict=True)]
    return pd.DataFrame(rows, columns=["crew", "start", "used", "available"])


def riskiest_table(risk: CalendarRisk, starts: Ints, periods: pd.DataFrame, copper_mwh: Floats) -> pd.DataFrame:
    worst = periods[periods["eens_mwh"] > 0].nlargest(RISKIEST, "eens_mwh")
    causes = [_cause(risk, starts, t, copper_mwh[t] >= eens / 2) for t, eens in worst["eens_mwh"].items()]
    return worst[["start", "eens_mwh", "eens_std_error"]].assign(cause=causes).reset_index(drop=True)


def _cause(risk: CalendarRisk, starts: Ints, period: int, is_capacity: bool) -> str:
    case, unit_mw = risk.case, risk.capacity.unit_mw
    jobs = [job for job, is_running in zip(case.jobs, case.running(starts)[period], strict=True) if is_running]
    load = f"a peak {'net ' * bool(case.grid.profiles)}load of {risk.capacity.demand_mw[period].max():,.0f} MW"
    if is_capacity:
        units = sorted((job for job in jobs if unit_mw[job.component]), key=lambda job: -unit_mw[job.component])
        out = (
            f"{sum(unit_mw[job.component] for job in units):,.0f} MW out for {listing((job.name for job in units), 4)}"
        )
        return f"Too little capacity at {load}, with {out if units else 'no unit out for work'}."
    blamed = [job.name for job in risk.shedding_jobs(jobs, risk.capacity.peak_steps[period])]
    if blamed:
        return f"The network sheds load at {load} while {listing(blamed, 4)} {'is' if len(blamed) == 1 else 'are'} out."
    during = f"during {listing((job.name for job in jobs), 4)}" if jobs else "with no job under way"
    return f"Faults in the network at {load}, {during}."


def unavoidable_table(risk: CalendarRisk) -> pd.DataFrame:
    """Shedding rises with the load, so each job is tried where its highest load is least, of all starts."""
    case, rows, intact_mw = risk.case, [], cache(partial(risk.shed_mw, []))
    loads = risk.capacity.demand_mw.max(axis=1)
    for job in case.jobs:
        peaks = np.lib.stride_tricks.sliding_window_view(loads, job.periods).max(axis=1)
        level = risk.capacity.peak_steps[np.argmax(loads == (peaks if job.is_fixed else peaks[job.starts]).min())]
        shed_mw = risk.shed_mw([job.component], level) - intact_mw(level)
        if shed_mw > 100 * SHED_TOLERANCE_MW:
            rows.append((job.name, case.grid.components.frame["name"].iloc[job.component], shed_mw))
    return pd.DataFrame(rows, columns=["job", "name", "shed_mw"]).sort_values(
        "shed_mw", ascending=False, ignore_index=True
    )
