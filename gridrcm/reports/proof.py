"""Words for what was proven, which always name the states that it covers."""

from collections.abc import Collection, Mapping
from typing import Any

from gridrcm.cases.maintenance import SCHEDULED
from gridrcm.reports.summary import STATUS_WORDS
from gridrcm.solvers.reliability.coverage import Coverage
from gridrcm.solvers.result import Status

SCOPES = {
    Coverage.ALL_STATES: "over all states",
    Coverage.SAMPLE: "for this sample only",
    Coverage.DIFFERENCES: "at sampled marginal outage costs",
    Coverage.ORDER_LIMIT: "for the states within the order limit only",
    Coverage.COPPER_PLATE: "for the copper plate only",
}
ON_DATES = "Planned outages are costed on the dates of a quick calendar, so no plan is proven to be the cheapest."


def is_dated(options: Mapping[str, Any]) -> bool:
    return str(options.get("planned_outages")).lower() == SCHEDULED


def verdict(status: Status, covers: Coverage) -> str:
    if status != Status.OPTIMAL:
        return f"{STATUS_WORDS[status]}, judged {SCOPES[covers]}"
    return f"{STATUS_WORDS[status] if covers == Coverage.ALL_STATES else 'optimal'} {SCOPES[covers]}"


def verdict_on_all(statuses: Collection[Status], covers: Coverage) -> str:
    """A sentence on the plans of a sweep."""
    if unproven := sum(status != Status.OPTIMAL for status in statuses):
        return f"Plans not proven optimal: {unproven} of {len(statuses)}. Each status and gap holds {SCOPES[covers]}."
    return f"Each plan is {verdict(Status.OPTIMAL, covers)}."


def qualified(title: str, covers: Coverage) -> str:
    """A title that needs no qualifying only where all states are counted."""
    return title if covers == Coverage.ALL_STATES else f"{title}, {SCOPES[covers]}"
