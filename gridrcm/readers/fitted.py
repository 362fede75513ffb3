"""The table that `fit --into` keeps beside a components table or a register, and which of its rows is whose."""

from pathlib import Path

import pandas as pd

from gridrcm.cases.clocks import Times
from gridrcm.cases.components import MAX_BETA
from gridrcm.cases.names import name_key
from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError
from gridrcm.files import write_csv
from gridrcm.readers.days import iso_dates
from gridrcm.readers.posterior import FIT_AGAIN, file_beside, is_written_by_fit
from gridrcm.readers.practice import NEVER, PRACTICE_COLUMNS
from gridrcm.readers.tables import Table, integer, label, number, read_table, text
from gridrcm.readers.tables.dates import Order, read_date_columns

FORMAT = 1
FILE = "fitted.csv"
RATES = ["failure_rate_per_year", "repair_hours"]
FACTORS = ["age_factor", "hazard_factor"]
# These describe one fit together, so none may stay over from another.
AGEING = ["posterior", "beta", "alpha1", "alpha2", "rate_factor", "oldest_age_years"]
LIFE = ["life_beta", "life_scale_years"]
LIFE_DATES = ["commissioned", "log_end"]
PRACTICE = ["current_interval_days", "current_cycle_ratio"]
LAST_DATES = ["last_service", "last_overhaul"]
DERATING = ["derated_probability", "derated_share", "derated_hours"]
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
    number("life_beta", required=False, above=0, most=MAX_BETA),
    number("life_scale_years", required=False, above=0),
    number("age_years", required=False, least=0),
    *map(text, LIFE_DATES),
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
        frame[LAST_DATES] = iso_dates(last_job_days(table))
        frame[LIFE_DATES] = iso_dates(read_date_columns(table, LIFE_DATES).clock.T)
        table.refuse(frame[LIFE].isna().sum(axis=1) == 1, "life_beta", "needs life_scale_years too, or neither")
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
    keys = candidates.to_numpy()[candidates.index.get_indexer(ways.index), candidates.columns.get_indexer(ways)]
    return rows.loc[keys].set_axis(ways.index).assign(matched_by=ways)


def last_job_days(table: Table, order: Order | None = None) -> Times:
    return read_date_columns(table, LAST_DATES, order).clock.T
