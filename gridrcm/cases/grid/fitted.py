"""The table that `fit --into` keeps beside a components table, and how a study joins the two."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from gridrcm.cases.grid.defaults import HAZARD_COLUMNS, NEVER, PRACTICE_COLUMNS
from gridrcm.cases.lives import MAX_BETA
from gridrcm.cases.posterior import FIT_AGAIN, file_beside, is_written_by_fit
from gridrcm.cases.tables import Table, TableSource, integer, label, name_key, number, read_table, text
from gridrcm.cases.tables.dates import Order, Times, UnsettledOrderError, read_dates
from gridrcm.errors import InputError
from gridrcm.files import write_csv

FORMAT = 1
FILE = "fitted.csv"
OLDER_FIT = "older fit"  # in the place of a posterior's name, where a release without posteriors wrote the row
RATES = ["failure_rate_per_year", "repair_hours"]
FACTORS = ["age_factor", "hazard_factor"]
# These describe one fit together, so none may stay over from another.
AGEING = ["posterior", *HAZARD_COLUMNS, "rate_factor", "oldest_age_years"]
PRACTICE = ["current_interval_days", "current_cycle_ratio"]
LAST_DATES = ["last_service", "last_overhaul"]
DERATING = ["derated_probability", "derated_share", "derated_hours"]
# Earlier releases wrote these into the components table. They now only show that a row was fitted.
OLDER_COLUMNS = ["beta_low", "beta_high", "age_factor_low", "age_factor_high", "pivot_age_years", "hazard_std_error"]
COLUMNS = [
    integer("format"),
    text("asset"),
    label("group"),
    text("posterior"),
    *(number(name, required=False, least=0) for name in ("exposure_years", *RATES, "alpha1", "alpha2")),
    number("beta", required=False, above=0, most=MAX_BETA),
    number("age_factor", required=False, least=0, most=1),
    *(number(name, required=False, above=0) for name in ("hazard_factor", "rate_factor", "oldest_age_years")),
    *(column for column in PRACTICE_COLUMNS if column.name in PRACTICE),
    integer("jobs_in_log", required=False, least=0),
    *map(text, LAST_DATES),
    number("derated_probability", required=False, least=0, below=1),
    number("derated_share", required=False, least=0, most=1),
    number("derated_hours", required=False, least=0),
]
NAMES = [column.name for column in COLUMNS]


def find_fitted(*components: TableSource | None) -> Path | None:
    """The fit of the first of these tables that has one."""
    paths = (file_beside(source, FILE) for source in components)
    return next((path for path in paths if path and is_written_by_fit(path)), None)


def read_fitted(path: Path) -> Table:
    """A row for each asset, and one with no asset for each group. Its dates come back as YYYY-MM-DD."""
    formats = read_table(path, "fitted", [integer("format")], others="ignore", may_be_empty=True)
    formats.refuse(formats.frame["format"] != FORMAT, "format", f"this gridrcm reads format {FORMAT}; upgrade gridrcm")
    try:
        table = read_table(path, "fitted", COLUMNS, may_be_empty=True)
        frame = table.frame
        table.refuse(row_keys(frame).duplicated(), "asset", "is fitted twice")
        frame[LAST_DATES] = _iso(_read_days(table))
    except InputError as error:
        raise InputError(f"{error}. The fit is damaged; delete {path}, and {FIT_AGAIN}") from None
    return table


def write_fitted_table(rows: pd.DataFrame, path: Path) -> None:
    table = rows.assign(format=FORMAT)[NAMES]
    days = table["current_interval_days"].map("{:.0f}".format, na_action="ignore")
    table["current_interval_days"] = days.replace("inf", NEVER)
    write_csv(table, path, float_format="%.10g")


def row_keys(fitted: pd.DataFrame) -> pd.Series:
    """What each row of a fit is about."""
    return _keys("asset", fitted["asset"]).where(fitted["asset"] != "", _keys("group", fitted["group"]))


def _keys(kind: str, names: pd.Series) -> pd.Series:
    return pd.Series([f"{kind} {name_key(name)}" for name in names], names.index, object)


def match(components: pd.DataFrame, fitted: pd.DataFrame) -> pd.DataFrame:
    """The fit's row for each component that has one, and `matched_by`: its asset, or else its name, or its group."""
    rows = fitted.set_axis(row_keys(fitted))
    candidates = pd.DataFrame(
        {
            "asset": _keys("asset", components["asset"]),
            "name": _keys("asset", components["name"]).where(components["asset"] == ""),
            "group": _keys("group", components["group"]),
        }
    )
    is_known = candidates.isin(set(rows.index))
    ways = is_known.idxmax(axis=1)[is_known.any(axis=1)]
    keys = [candidates.at[row, way] for row, way in ways.items()]
    return rows.loc[keys].set_axis(ways.index).assign(matched_by=ways)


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
        latest = _iso(_read_days(table))
        frame[LAST_DATES] = latest
    except UnsettledOrderError as error:
        # 01/02/2021 has two readings. It stays as typed, unless the log's date is later than both.
        latest = _iso(np.max([_read_days(table, order) for order in error.orders], axis=0))
    is_later = (logged != "") & (logged.to_numpy(str) >= latest)
    frame[LAST_DATES] = frame[LAST_DATES].mask(is_later, logged)


def _read_days(table: Table, order: Order | None = None) -> Times:
    """Both columns are read together, so that one can settle whether the other has the day or the month first."""
    cells = table.frame[LAST_DATES].to_numpy()

    def fault(at: int, cause: str) -> InputError:
        row, column = divmod(at, len(LAST_DATES))
        return table.error(table.frame.index[row], LAST_DATES[column], cause)

    if not cells.size:
        return cells.astype("datetime64[D]")
    return read_dates(cells.ravel().tolist(), fault, order).clock.reshape(cells.shape)


def _iso(days: Times) -> np.ndarray:
    return np.where(np.isnat(days), "", np.datetime_as_string(days, "D"))
