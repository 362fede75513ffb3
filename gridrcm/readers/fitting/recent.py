"""Which of a log's intervals belong to today's practice: those since it last changed.

A table here has `asset`, `group` and a positive `value`, such as the gap before a job, in the order of time.
"""

import numpy as np
import pandas as pd

# A change is the split with the largest t statistic, if that exceeds this. It is high because every split is tried.
CLEAR_CHANGE = 3.5
# The share of the later values that must lie nearer their own mean than the earlier one, so one odd job is no change.
AGREEMENT = 0.75
LEAST_SCATTER = 0.05  # jobs move by a few weeks without any change of practice
MEDIAN_STEP = 0.954  # the median of |x − y| for two standard normal values


def scatter_of(seen: pd.DataFrame) -> pd.Series:
    """Each group's standard deviation of log values, from successive ones, so that a change hardly adds to it."""
    steps = seen.assign(log=np.log(seen["value"])).groupby("asset")["log"].diff().abs()
    return (steps.groupby(seen["group"]).median() / MEDIAN_STEP).clip(lower=LEAST_SCATTER)


def since_last_change(seen: pd.DataFrame) -> pd.DataFrame:
    """A group's assets may change together, which shows sooner, or one by one."""
    seen = seen.assign(
        log=np.log(seen["value"]),
        back=seen.groupby("asset").cumcount(ascending=False),
        scatter=seen["group"].map(scatter_of(seen)).astype(float),
    )
    for by in ("group", "asset"):
        while len(seen) and (is_old := _is_before_change(seen, by)).any():
            seen = seen[~is_old]
    return seen


def _is_before_change(seen: pd.DataFrame, by: str) -> pd.Series:
    level = seen["log"] - seen.groupby("asset")["log"].transform("mean")
    steps = level.groupby([seen[by], seen["back"]]).agg(["sum", "size"])
    later = steps.groupby(by).cumsum()
    earlier = steps.groupby(by).transform("sum") - later
    splits = pd.DataFrame({"later": later["sum"] / later["size"], "earlier": earlier["sum"] / earlier["size"]})
    change = splits["later"] - splits["earlier"]
    splits["evidence"] = change.abs() / (1 / later["size"] + 1 / earlier["size"]) ** 0.5
    # One value shows only a longer interval, and only where it is all that the group has: a step that has been taken.
    is_enough = (later["size"] > 1) | ((change > 0) & (by == "group"))
    splits = splits[is_enough & (earlier["size"] > 0)].reset_index()
    best = splits.sort_values("evidence").groupby(by).last().reindex(seen[by]).set_axis(seen.index)

    is_later = seen["back"] <= best["back"]
    agrees = (level - best["later"]).abs() < (level - best["earlier"]).abs()
    agreement = agrees.astype(float).where(is_later).groupby(seen[by]).transform("mean")
    return ~is_later & (best["evidence"] > CLEAR_CHANGE * seen["scatter"]) & (agreement >= AGREEMENT)
