"""What the report says of outage requests."""

import math
from typing import Any

from gridrcm.errors import listing
from gridrcm.reports.calendar.security import PASSING
from gridrcm.reports.figures import count, estimate, figure
from gridrcm.reports.summary import DATE, Block, Columns, Summary, summarise
from gridrcm.studies.check.result import CheckResult

MOST_REASONS = 3  # of one request in the lead; the tables have them all


@summarise.register
def _(result: CheckResult) -> Summary:
    refused_first = result.requests.sort_values("can_be_granted", kind="stable")
    lead = [line for request in refused_first.itertuples() for line in _answer(request, result)]
    for conflict in result.conflicts.itertuples():
        lead.append(f"Each passes alone, but not together: {listing(conflict.jobs, 8)}.")
        lead += _reasons(conflict.reasons)
    lead.append(
        f"Checked against {count(result.approved_jobs, 'approved outage')} and {result.contingencies:,} contingencies "
        f"(ratings: {result.ratings}). Yes means that no rule is broken, and that {PASSING}."
    )
    return Summary(_first_line(result), lead, _blocks(result))


def _first_line(result: CheckResult) -> str:
    jobs, is_granted = result.requests["job"], result.requests["can_be_granted"]
    parts = [f"No: {listing(jobs[~is_granted], 20)}."] if not is_granted.all() else []
    if is_granted.any():
        parts.append(f"Yes: {listing(jobs[is_granted], 20)}.")
    parts += [f"Not together: {listing(party, 8)}." for party in result.conflicts["jobs"]]
    return " ".join(parts)


def _answer(request: Any, result: CheckResult) -> list[str]:
    risk = "The sample is too thin to say what EENS it adds."
    if not math.isnan(request.added_eens_mwh):
        amount = estimate(abs(request.added_eens_mwh), request.added_eens_std_error, 3)
        risk = f"It {'lowers EENS by' if request.added_eens_mwh < 0 else 'adds an EENS of'} {amount} MWh."
    if request.can_be_granted:
        return [f"{request.job} can be granted from {request.start}. {risk}"]
    if request.other_starts:
        offer = f"The nearest starts that could be granted: {', '.join(request.other_starts)}."
    elif request.is_search_complete:
        offer = f"No other start within {count(result.options['within_days'], 'day')} could be granted."
    else:
        offer = "The time limit ended the search for other starts."
    return [f"{request.job} cannot be granted from {request.start}. {risk}", *_reasons(request.reasons), f"  {offer}"]


def _reasons(reasons: list[str]) -> list[str]:
    lines = [f"  {reason}" for reason in reasons[:MOST_REASONS]]
    if len(reasons) > MOST_REASONS:
        lines.append(f"  ... and {count(len(reasons) - MOST_REASONS, 'more reason')}.")
    return lines


def _blocks(result: CheckResult) -> list[Block]:
    insecure: Columns = {
        "request": ("Request", ""),
        "start": ("From", DATE),
        "contingency": ("On losing", ""),
        "shed_mw": ("MW shed", lambda mw: figure(mw, 3)),
        "added_mw": ("Of which added", lambda mw: figure(mw, 3)),
        "jobs": ("Because of", ""),
    }
    rules: Columns = {"request": ("Request", ""), "start": ("From", DATE), "message": ("What is wrong", "")}
    nearby: Columns = {"job": ("Job", ""), "start": ("From", DATE), "back_in_service": ("Back in service", DATE)}
    violations = result.insecure.assign(jobs=result.insecure["jobs"].map("; ".join))
    return [
        Block("N-1 violations that the requests add", violations, insecure),
        Block("Rules that the requests break", result.broken_rules, rules),
        Block("Approved outages within four weeks", result.nearby, nearby),
    ]
