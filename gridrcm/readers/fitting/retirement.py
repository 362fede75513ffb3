"""The failures that end an asset's life, however long the register takes to retire it."""

import numpy as np
import pandas as pd

from gridrcm.units import DAYS_PER_YEAR

# A retirement follows from a failure if it comes within this time, and within this share of the time between failures.
MOST_YEARS = 2.0
MOST_OF_A_GAP = 0.2
# An observation that just ends, with no retirement, must do so within this share of the group's longest.
MOST_OF_THE_WATCH = 0.02
# Records may also just stop at a failure. They are lifetimes only if this share of all failures is such a last one.
SHARE_IN_LIFETIMES = 0.9
LEAST_ENDED_LIVES = 3


def with_ended_lives(assets: pd.DataFrame, events: pd.DataFrame, retired_years: pd.Series) -> pd.DataFrame:
    """The assets, each observed up to any failure that ended its life, with `is_in_service` and `failures_end_life`.

    The last is true of a group in which most failures do. `retired_years` is the age that the register gives.
    """
    group = assets["group"]
    ages = events[events["event"] == "failure"].groupby("asset")["age_years"]
    last_failure = ages.max().reindex(assets.index)
    failures = ages.size().reindex(assets.index, fill_value=0).groupby(group).transform("sum")
    watched = (assets["end_years"] - assets["start_years"]).groupby(group)
    soon = np.minimum(MOST_YEARS, MOST_OF_A_GAP * watched.transform("sum") / failures)

    last_day = (assets["commissioned_day"] + DAYS_PER_YEAR * assets["end_years"]).groupby(group).transform("max")
    last_age = (last_day - assets["commissioned_day"]) / DAYS_PER_YEAR
    # Where a whole plant closes, or the log does, no failure is the cause.
    leaves_last = (retired_years - last_age).abs() < 1 / DAYS_PER_YEAR
    is_closure = leaves_last & (leaves_last.groupby(group).transform("sum") > 1)
    is_seen_to_the_end = last_age - assets["end_years"] < 1 / DAYS_PER_YEAR
    is_scrapped = (retired_years - last_failure <= soon) & ~is_closure
    ran_on = assets["end_years"] - last_failure
    is_seen_no_more = (ran_on <= np.minimum(soon, MOST_OF_THE_WATCH * watched.transform("max"))) & ~is_seen_to_the_end
    seems_ended = is_scrapped | is_seen_no_more | (ran_on <= 0)

    ended = seems_ended.groupby(group).transform("sum")
    scrapped = is_scrapped.groupby(group).transform("sum")
    are_most = (2 * scrapped > failures) | (ended >= SHARE_IN_LIFETIMES * failures)
    failures_end_life = are_most & (ended >= LEAST_ENDED_LIVES)
    is_ended = is_scrapped | (seems_ended & failures_end_life)
    return assets.assign(
        end_years=assets["end_years"].mask(is_ended, last_failure),
        is_in_service=~is_ended & ~(retired_years <= last_age + 1e-9),
        failures_end_life=failures_end_life,
    )
