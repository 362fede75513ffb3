"""The result of `schedule`."""

from dataclasses import dataclass, field
from typing import ClassVar

import pandas as pd

from gridrcm.solvers.result import Status
from gridrcm.studies.result import Result

INSECURE = ["start", "contingency", "shed_mw", "added_mw", "jobs", "is_avoidable"]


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


@dataclass(frozen=True)
class SecurityTest:
    """The N-1 test's `verdict` is 'passes', 'fails' or 'not fully tested'. The rest is what it covered.

    `conflicting_jobs` could each pass on some date, but it is proven that no calendar lets them all. Unless the test
    `has_tried_other_dates` for every violation, some that are not marked avoidable may be so.
    """

    ratings: str
    periods_tested: int
    periods_with_work: int
    contingencies: int
    verdict: str
    conflicting_jobs: list[str] = field(default_factory=list)
    has_tried_other_dates: bool = True


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ScheduleResult(Result):
    """The calendar that `schedule` found. Its figures are for the calendar's days, not for a year.

    Attributes:
        status: How sure the calendar is, as a Status. It is 'evaluated' where every start was fixed.
        objective: The value that was minimised.
        added_term: The part of it that your own formulation adds. It is None where there is none.
        objective_unit: Its unit: MWh, money or MW².
        lower_bound: No calendar has a lower objective. It is None where nothing is proven.
        gap: How far the bound is below the objective, as a share of it.
        bound_covers: What the bound holds for, in words.
        formulation: The formulation that was solved, if any.
        solver: Its solver.
        currency: The unit of all money here.
        period_days: The length of one period.
        eens_mwh: The expected energy not supplied.
        eens_std_error: The standard error of eens_mwh.
        eens_floor_mwh: None, unless the sample is too thin. EENS is then at least this, which is exact, and the
            sampled figures and their standard errors must not be quoted.
        lole_hours: The expected hours in which some load is cut off.
        lole_std_error: The standard error of lole_hours.
        lateness_cost: What it costs that jobs miss their due dates. It is None where no job is due.
        obvious: The same figures for the calendar that starts each job on its due date, or as early as it may.
        eens_saved_std_error: The standard error of the difference in EENS from the due-date calendar, in MWh.
        without_jobs: The same figures with no job at all. They are None where a job is due, or all are fixed.
        eens_added_std_error: The standard error of the difference in EENS from those, in MWh.
        timezone: That of the jobs' times, if the case states it.
        sampled_states: How many states were sampled.
        jobs: Each job's start and end (its last day), any times of day, and its rules.
        years: The jobs that start in each year: how many, their days and their cost.
        months: The same for each month and crew, with the jobs' names.
        periods: The load, the components out and the risk in each period.
        crews: How many of each crew are used and available in each period.
        riskiest: The periods with most EENS, and the cause.
        unavoidable: The jobs that shed load on any date, with the least shed_mw.
        broken_rules: Each rule that the calendar breaks.
        remaining_saving: Where the network is sampled: what mending the calendar on fresh states would save.
        security: The N-1 test's verdict, and what it covered. It is None where the test is off.
        insecure: Each N-1 violation: its period's start, contingency, shed_mw, jobs, and whether it is_avoidable.

    Example:
        >>> import pandas as pd
        >>> jobs = pd.DataFrame({"job": ["A"], "component": "G1", "duration_days": 3, "start": "2029-01-02"})
        >>> result = gridrcm.schedule("rbts", jobs=jobs, start="2029-01-01", days=7, copper_plate=True)
        >>> print(result.status, result.jobs["end"][0])
        evaluated 2029-01-04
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
    years: pd.DataFrame = field(default_factory=pd.DataFrame)
    months: pd.DataFrame = field(default_factory=pd.DataFrame)
    without_jobs: CalendarFigures | None = None
    eens_added_std_error: float | None = None
    timezone: str | None = None
    added_term: float | None = None
    eens_floor_mwh: float | None = None
    remaining_saving: float | None = None
    security: SecurityTest | None = None
    insecure: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=INSECURE))
