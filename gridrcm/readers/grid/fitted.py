"""How a study joins a components table with the fit beside it."""

import math

import numpy as np
import pandas as pd

from gridrcm.readers.days import iso_dates
from gridrcm.readers.fitted import AGEING, DERATING, FACTORS, LAST_DATES, PRACTICE, RATES, last_job_days, match
from gridrcm.readers.grid.defaults import HAZARD_COLUMNS
from gridrcm.readers.tables import Table
from gridrcm.readers.tables.dates import UnsettledOrderError

OLDER_FIT = "older fit"  # in the place of a posterior's name, where a release without posteriors wrote the row
# Earlier releases wrote these into the components table. They now only show that a row was fitted.
OLDER_COLUMNS = ["beta_low", "beta_high", "age_factor_low", "age_factor_high", "pivot_age_years", "hazard_std_error"]


def mark_older_fits(frame: pd.DataFrame) -> None:
    is_older = frame[OLDER_COLUMNS].notna().any(axis=1) & (frame["posterior"] == "")
    frame.loc[is_older, "posterior"] = OLDER_FIT


def join_fit(table: Table, fitted: pd.DataFrame, knows_of_work: pd.Series) -> pd.DataFrame:
    """Put what the records measured in the place of the table's values, and return the fit's rows that were used.

    `knows_of_work` marks the rows for which the case itself shows that work is done.
    """
    frame = table.frame
    found = match(frame, fitted)
    takes_group = (frame["group"] == "") | (frame["posterior"] != "")
    frame.update(found.loc[takes_group[found.index], ["group"]])
    _join_rates(frame, found)
    _join_ageing(frame, found)
    _join_practice(frame, found, knows_of_work)
    _join_dates(table, found)
    frame[DERATING] = found[DERATING]
    return found


def _join_rates(frame: pd.DataFrame, found: pd.DataFrame) -> None:
    frame.update(found[RATES])
    is_measured = found[RATES].notna().any(axis=1)
    frame.loc[found.index[is_measured], "forced_outage_rate"] = np.nan  # so that it follows from the two


def _join_ageing(frame: pd.DataFrame, found: pd.DataFrame) -> None:
    """Records that are too few for a best fit do not replace a hazard that the user typed."""
    stated = frame.loc[found.index]
    was_fitted = stated["posterior"] != ""
    is_typed = stated[HAZARD_COLUMNS].notna().any(axis=1) & ~was_fitted
    takes_fit = (found["posterior"] != "") & (found["beta"].notna() | ~is_typed)
    frame.loc[found.index[takes_fit & was_fitted & stated["beta"].notna()], FACTORS] = np.nan
    frame.loc[found.index[takes_fit], AGEING] = found.loc[takes_fit, AGEING]
    frame.update(found.loc[takes_fit, FACTORS])


def _join_practice(frame: pd.DataFrame, found: pd.DataFrame, knows_of_work: pd.Series) -> None:
    """A log with no job at all may only leave jobs out, and does if the case knows of any."""
    omits_work = (found["jobs_in_log"] == 0) & knows_of_work[found.index]
    found.loc[omits_work, PRACTICE] = np.nan
    frame.update(found[PRACTICE])
    frame.loc[found.index[found["current_interval_days"] == math.inf], "current_cycle_ratio"] = np.nan


def _join_dates(table: Table, found: pd.DataFrame) -> None:
    """The later of two dates wins."""
    frame = table.frame
    logged = found[LAST_DATES].reindex(frame.index, fill_value="")
    if (logged == "").all(axis=None):
        return
    try:
        latest = iso_dates(last_job_days(table))
        frame[LAST_DATES] = latest
    except UnsettledOrderError as error:
        # 01/02/2021 has two readings. It stays as typed, unless the log's date is later than both.
        latest = iso_dates(np.max([last_job_days(table, order) for order in error.orders], axis=0))
    is_later = (logged != "") & (logged.to_numpy(str) >= latest)
    frame[LAST_DATES] = frame[LAST_DATES].mask(is_later, logged)
