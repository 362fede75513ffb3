"""The report on a ROADEF instance's calendar, and the challenge's solution file."""

import math
from pathlib import Path

from gridrcm.reports.figures import count, figure
from gridrcm.reports.summary import STATUS_WORDS, Block, Columns, Summary, attachments, summarise
from gridrcm.studies.roadef import RoadefResult

PUBLISHED_PRECISION = 1e-9  # the best known values have ten digits
JOBS: Columns = {"job": ("Job", ""), "start_period": ("First period", "d"), "end_period": ("Last period", "d")}
PERIODS: Columns = {
    "period": ("Period", "d"),
    "jobs_running": ("Jobs", "d"),
    "scenarios": ("Scenarios", ",d"),
    "mean_risk": ("Mean risk", figure),
    "quantile_risk": ("Quantile", figure),
    "excess": ("Excess", figure),
}


@summarise.register
def _(result: RoadefResult) -> Summary:
    added = f" Your formulation adds {figure(result.added_term, 7)}." if result.added_term else ""
    lead = [
        f"The calendar of {count(len(result.jobs), 'job')} in {count(len(result.periods), 'period')} "
        f"has an objective of {figure(result.objective, 7)}.",
        f"Its mean risk is {figure(result.mean_risk, 7)}, with a weight of {result.alpha:g}. "
        f"The expected excess of the {result.quantile:g} quantile is {figure(result.expected_excess, 7)}.{added}",
        f"It is {STATUS_WORDS[result.status]}. {_bound(result)}",
        *_against_best_known(result),
    ]
    by_start = result.jobs.sort_values("start_period", kind="stable")
    return Summary(
        f"Outage calendar for the ROADEF instance {result.case}",
        lead,
        [Block("Jobs, by start", by_start, JOBS, is_key=True), Block("Risk by period", result.periods, PERIODS)],
        method=[f"Formulation {result.formulation}, solved by {result.solver}."] if result.formulation else [],
    )


def _bound(result: RoadefResult) -> str:
    if result.lower_bound is None:
        return "There is no bound."
    return f"The lower bound is {figure(result.lower_bound, 7)} (gap {result.gap:.2%})."


def _against_best_known(result: RoadefResult) -> list[str]:
    if (best := result.best_known) is None:
        return []
    ours = result.objective - (result.added_term or 0)
    known = f"the challenge's best known value, {figure(best, 7)}"
    if math.isclose(ours, best, rel_tol=PUBLISHED_PRECISION):
        return [f"It equals {known}."]
    side = "above" if ours > best else "below"
    return [f"It is {figure(100 * abs(ours / best - 1), 2)}% {side} {known}."]


@attachments.register
def _(result: RoadefResult, folder: Path) -> dict[str, bytes]:
    starts = zip(result.jobs["job"], result.jobs["start_period"], strict=True)
    return {"solution.txt": "".join(f"{job} {start}\n" for job, start in starts).encode()}
