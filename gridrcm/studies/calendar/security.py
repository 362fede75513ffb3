"""A calendar's N-1 verdict, and its violations as a table."""

from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from gridrcm.arrays import Ints
from gridrcm.errors import choose
from gridrcm.solvers.budget import Stage
from gridrcm.solvers.calendar.insecure_dates import InsecureDates
from gridrcm.solvers.calendar.risk import CalendarRisk
from gridrcm.solvers.calendar.security import Security, Tested, Violation
from gridrcm.solvers.reliability.worst_hours import TOLERANCE_MW
from gridrcm.studies.calendar.result import INSECURE, SecurityTest
from gridrcm.studies.states import StateSetup


def security_rule(risk: CalendarRisk, given: str | None) -> str:
    rule = given or risk.case.grid.settings.text("calendar_security", "keep")
    return choose("security", rule, ("keep", "report", "off"))


def security_of(risk: CalendarRisk, setup: StateSetup) -> Security:
    return Security(risk.case, setup.formulation, is_copper_plate=setup.copper_plate)


def tested_calendar(
    dates: InsecureDates, starts: Ints, deadline: float, *, are_in_conflict: bool
) -> tuple[SecurityTest, pd.DataFrame]:
    """If the N-1 rules `are_in_conflict`, no calendar avoids all that is left."""
    security = dates.security
    tested = security.test(starts, deadline)
    has_tried_other_dates = security.case.is_fixed or dates.learn(starts, tested.violations, Stage.PLAN.end(deadline))
    worst = _worst_of_each(tested.violations)
    is_avoidable = [dates.is_avoidable(violation, starts) for violation in worst]
    conflicting = []
    if are_in_conflict:
        jobs = {j for violation in compress(worst, is_avoidable) for j in violation.jobs}
        conflicting = dates.with_rivals(jobs)
        is_avoidable = [False] * len(worst)
    table = insecure_table(security, worst)
    table["is_avoidable"] = np.array(is_avoidable, bool)
    verdict = replace(
        verdict_of(security, tested),
        conflicting_jobs=_job_names(security, conflicting),
        has_tried_other_dates=has_tried_other_dates,
    )
    return verdict, table


def verdict_of(security: Security, tested: Tested) -> SecurityTest:
    if tested.violations:
        verdict = "fails"
    elif tested.is_complete:
        verdict = "passes"
    else:
        verdict = "not fully tested"
    return SecurityTest(
        ratings=security.ratings,
        periods_tested=tested.reached,
        periods_with_work=tested.periods,
        contingencies=security.contingencies.count,
        verdict=verdict,
    )


def _worst_of_each(violations: list[Violation]) -> list[Violation]:
    """One for each period and contingency, though the outages may change within a period."""
    worst: dict[tuple[int, int], Violation] = {}
    for violation in sorted(violations, key=lambda each: (each.period, -each.shed_mw)):
        worst.setdefault((violation.period, violation.contingency), violation)
    return list(worst.values())


def insecure_table(security: Security, violations: list[Violation]) -> pd.DataFrame:
    rows = [
        {
            "start": security.case.horizon.date(violation.period).isoformat(),
            "contingency": security.contingencies.losses[violation.contingency].name,
            "shed_mw": violation.shed_mw,
            "added_mw": violation.added_mw,
            "jobs": _job_names(security, violation.jobs),
        }
        for violation in violations
    ]
    return pd.DataFrame(rows, columns=INSECURE[:-1])


def without_repeats(insecure: pd.DataFrame) -> pd.DataFrame:
    """Load that is shed with no fault is shed under every contingency too. Only those that shed more say anything."""
    is_certain = insecure["contingency"] == "nothing"
    certain_mw = insecure["shed_mw"].where(is_certain, 0).groupby(insecure["start"]).transform("max")
    return insecure[is_certain | (insecure["shed_mw"] > certain_mw + TOLERANCE_MW)]


def _job_names(security: Security, jobs: list[int]) -> list[str]:
    return [task.request.name for j in jobs for task in security.case.jobs[j].tasks]
