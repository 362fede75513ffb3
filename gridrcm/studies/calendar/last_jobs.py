"""Each component's last service and overhaul, from which a plan's jobs fall due. Days are ordinals."""

import math

import numpy as np
import pandas as pd

from gridrcm.cases.calendar.case import Horizon
from gridrcm.cases.components import ELEMENTS
from gridrcm.cases.rows import Rows
from gridrcm.errors import listing
from gridrcm.messages import assume
from gridrcm.readers.calendar.due import LAST_DATES, last_days

# Multiples of the golden ratio spread evenly, and keep neighbours in the network, often twins, far apart.
GOLDEN = (math.sqrt(5) - 1) / 2
MOST_NAMED = 20


def missing_last_jobs(components: Rows, plan: pd.DataFrame) -> list[str]:
    """The lines of a refusal, or none if the table settles every due date."""
    lines = []
    for column, positions in _unsettled(components, plan).items():
        names = dict.fromkeys(components.frame["name"].iloc[positions])
        if names:
            lines.append(f"{components.source}, column '{column}': has no date for {listing(names, MOST_NAMED)}.")
    if lines:
        lines += [
            "  A plan's jobs fall due from last_service and last_overhaul, so fill them in. With no service since the "
            "overhaul, both are its date; with no overhaul yet, that is the date of commissioning.",
            "  Only for a study, whose dates nobody will work to: pass --last-jobs staggered",
        ]
    return lines


def histories(components: Rows, plan: pd.DataFrame, horizon: Horizon) -> dict[int, tuple[float, float]]:
    """For each component that the plan gives work, in the network's order. Dates that are missing are staggered."""
    frame = components.frame
    given = last_days(components)
    today = horizon.start.toordinal()
    end = horizon.date(horizon.periods).toordinal()
    for column, days in zip(LAST_DATES, zip(*given, strict=True), strict=True):
        is_late = [(day or 0) >= end for day in days]
        components.refuse(is_late, column, "is after the horizon ends; check it, and --start")
    for column, positions in _unsettled(components, plan).items():
        assume(column, "staggered", len(positions))
    found: dict[int, tuple[float, float]] = {}
    for rank, k in enumerate(_with_work(components, plan)):
        service, overhaul = given[k]
        interval = plan["c_interval_days"].iloc[k]
        ratio = int(plan["cycle_ratio"].iloc[k])
        if frame["gets_no_work"].iloc[k]:
            # No work is done today, so the first cycle begins with an overhaul, at once.
            last_service = service or overhaul or today - interval
            last_overhaul = overhaul or today - ratio * interval
            found[k] = last_service, last_overhaul
            continue
        if frame["current_cycle_ratio"].iloc[k] == 1:
            service = service or overhaul
            overhaul = overhaul or service
        found[k] = _staggered(service, overhaul, interval, ratio, today, rank)
    return found


def _with_work(components: Rows, plan: pd.DataFrame) -> list[int]:
    """Their positions, in an order that does not depend on that of the table's rows."""
    frame = components.frame
    has_interval = np.isfinite(plan["c_interval_days"].to_numpy())
    takes_time = (frame["a_hours"] + frame["c_hours"] > 0).to_numpy()
    has_work = has_interval & takes_time
    order = np.lexsort((frame["circuit"], frame["index"], frame["element"].map(ELEMENTS.index)))
    return [int(k) for k in order if has_work[k]]


def _unsettled(components: Rows, plan: pd.DataFrame) -> dict[str, list[int]]:
    """For each of the two columns, the components whose due dates rest on a blank in it."""
    frame = components.frame
    given = last_days(components)
    unsettled: dict[str, list[int]] = {column: [] for column in LAST_DATES}
    for k in _with_work(components, plan):
        service, overhaul = given[k]
        if frame["gets_no_work"].iloc[k]:
            continue
        if frame["current_cycle_ratio"].iloc[k] == 1 and (service or overhaul):
            continue  # every job is an overhaul today, so one date is both
        if service is None and plan["cycle_ratio"].iloc[k] > 1:
            unsettled["last_service"].append(k)
        if overhaul is None:
            unsettled["last_overhaul"].append(k)
    return unsettled


def _staggered(
    service: int | None, overhaul: int | None, interval: float, ratio: int, today: int, rank: int
) -> tuple[float, float]:
    """The last service and overhaul. One that is not known is spread over its cycle by the component's `rank`."""
    if service is not None:
        last_service: float = service
    elif overhaul is not None:  # its services since are taken to have kept to the plan
        intervals_since = max((today - 1 - overhaul) // interval, 0)
        last_service = overhaul + interval * min(intervals_since, ratio - 1)
    else:
        share_of_interval = (rank + 1) * GOLDEN % 1
        last_service = today - interval * share_of_interval
    if overhaul is None:
        return last_service, last_service - interval * (rank % ratio)
    return last_service, overhaul
