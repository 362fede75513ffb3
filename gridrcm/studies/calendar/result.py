"""The result of `schedule`."""

from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from gridrcm.solvers.result import Status
from gridrcm.studies.result import Result


@dataclass(frozen=True)
class CalendarFigures:
    """Over the horizon, not scaled to a year. `lateness_cost` is None where no job is due."""

    objective: float
    eens_mwh: float
    eens_std_error: float
    lole_hours: float
    lole_std_error: float
    lateness_cost: float | None
    broken_rules: int


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ScheduleResult(Result):
    """A calendar, beside the `obvious` one. Indices are over the horizon, and `objective` is in `objective_unit`.

    `status` is `evaluated` where every start was fixed. `bound_covers` says in words what `lower_bound` holds for.
    `eens_saved_std_error` is that of the difference in EENS from the obvious calendar, on shared draws.

    jobs: job, name, element, index, start, end (its last day), days, kind, crew, fixed, due, obvious_start,
    lateness_cost, and its rules: earliest_start, latest_start, crew_size, after.
    periods: start, peak_load_mw, out_mw, out, eens_mwh, eens_std_error, lole_hours, obvious_eens_mwh.
    crews: crew, start, used, available. riskiest: start, eens_mwh, eens_std_error, cause.
    unavoidable: job, name, shed_mw, the least that it sheds with nothing else out.
    broken_rules: rule, jobs, start, message.
    """

    study: ClassVar[str] = "schedule"
    status: Status
    objective: float
    objective_unit: str
    lower_bound: float | None
    gap: float | None
    bound_covers: str | None
    formulation: str | None
    solver: str | None
    currency: str
    period_days: int
    eens_mwh: float
    eens_std_error: float
    lole_hours: float
    lole_std_error: float
    lateness_cost: float | None
    obvious: CalendarFigures
    eens_saved_std_error: float
    sampled_states: int
    jobs: pd.DataFrame
    periods: pd.DataFrame
    crews: pd.DataFrame
    riskiest: pd.DataFrame
    unavoidable: pd.DataFrame
    broken_rules: pd.DataFrame
