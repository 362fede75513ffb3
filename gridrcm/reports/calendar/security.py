"""What a report says of the N-1 test."""

import pandas as pd

from gridrcm.errors import listing
from gridrcm.reports.figures import count, figure
from gridrcm.reports.summary import DATE, Block, Columns
from gridrcm.solvers.result import Status
from gridrcm.studies.calendar.result import ScheduleResult, SecurityTest
from gridrcm.studies.calendar.security import without_repeats

PASSING = "after any one fault, no more load need be shed than without the work, if units can be redispatched at once"


def scope(test: SecurityTest) -> str:
    return f"{test.contingencies:,} contingencies; ratings: {test.ratings}"


def worst_case(insecure: pd.DataFrame) -> str:
    """Load that is shed for certain comes before any that needs a fault."""
    certain = insecure[insecure["contingency"] == "nothing"]
    worst = (certain if len(certain) else insecure).nlargest(1, "shed_mw").iloc[0]
    shed = f"{figure(worst['shed_mw'], 3)} MW"
    jobs = listing(worst["jobs"], 3)
    if len(certain):
        return f"Even with no fault, {shed} is shed during {jobs}."
    return f"At worst, losing {worst['contingency']} during {jobs} sheds {shed}."


def verdict(result: ScheduleResult) -> list[str]:
    if (test := result.security) is None:
        return []
    period = "week" if result.period_days > 1 else "day"
    if test.verdict == "passes":
        return [f"It passes the N-1 test ({scope(test)}): {PASSING}."]
    said = []
    if test.verdict == "fails":
        failing = count(result.insecure["start"].nunique(), period)
        said.append(f"The calendar fails the N-1 test in {failing} ({scope(test)}). {worst_case(result.insecure)}")
        said += _remedy(result, test, period)
    if test.periods_tested < test.periods_with_work:
        said.append(
            f"The calendar is not fully tested for N-1: the time limit allowed {test.periods_tested:,} of the "
            f"{count(test.periods_with_work, period)} with work. Give a longer --time-limit."
        )
    return said


def _remedy(result: ScheduleResult, test: SecurityTest, period: str) -> list[str]:
    if result.status == Status.EVALUATED:
        return []
    if test.conflicting_jobs:
        return [
            f"No calendar lets all of these pass: {listing(test.conflicting_jobs, 8)}. This one has the least "
            "violation found. Widen their windows, or add crews."
        ]
    if avoidable := result.insecure["start"][result.insecure["is_avoidable"]].nunique():
        step = "give a longer --time-limit" if result.options["security"] == "keep" else "use --security keep"
        return [f"Other dates might mend {count(avoidable, period)}: {step}."]
    if not test.has_tried_other_dates:
        return ["The time limit did not allow other dates to be tried for each violation."]
    return ["No other dates would avoid that."]


def violations(result: ScheduleResult) -> Block:
    found = without_repeats(result.insecure).sort_values(["is_avoidable", "shed_mw"], ascending=False, kind="stable")
    columns: Columns = {
        "start": ("Week from" if result.period_days > 1 else "Day", DATE),
        "contingency": ("On losing", ""),
        "shed_mw": ("MW shed", lambda mw: figure(mw, 3)),
        "jobs": ("Because of", ""),
    }
    if result.status != Status.EVALUATED:  # fixed jobs have no other dates
        columns = {**columns, "is_avoidable": ("Avoidable", "")}
    shown = found.assign(
        jobs=found["jobs"].map("; ".join), is_avoidable=found["is_avoidable"].map({True: "yes", False: "no"})
    )
    caption = "In the worst hour of the work, one more outage sheds more load than it would with no job."
    return Block("N-1 violations", shown, columns, caption, is_key=True)
