"""Reading assets' lives and ages, as typed in a table or as fitted."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.components import MAX_BETA
from gridrcm.cases.lives import Lives
from gridrcm.cases.posterior import DRAWS, HazardDraws
from gridrcm.cases.rows import Rows, TableSource
from gridrcm.errors import listing
from gridrcm.messages import note, warn
from gridrcm.readers import fitted, posterior
from gridrcm.readers.days import EPOCH, MID_YEAR_DAYS, as_days, first_days_of_years
from gridrcm.readers.fitted import LIFE, LIFE_DATES, find_fitted, match, read_fitted
from gridrcm.readers.posterior import FIT_AGAIN, is_written_by_fit, read_posteriors
from gridrcm.readers.tables import Table, number, text
from gridrcm.readers.tables.dates import read_date_columns
from gridrcm.units import DAYS_PER_YEAR

LIFE_COLUMNS = [
    text("commissioned"),
    number("age_years", required=False, least=0),
    number("life_beta", required=False, above=0, most=MAX_BETA),
    number("life_scale_years", required=False, above=0),
    number("health_factor", required=False, above=0),
]
# In a grid's table: the fit that was joined with it, which may be its case's and not its own.
FIT_FILE = "fit_file"
# A register gives whole years, so a typed age and a date may lie this far apart and still agree.
AGES_AGREE_YEARS = 1.0


def read_lives(table: Rows, source: TableSource | None, as_of: datetime.date | None) -> Lives:
    """The lives of a table that has LIFE_COLUMNS, asset, group and name.

    `source` is the table's file, beside which a fit may lie. A fitted life comes before a typed one, and a typed age
    before the fit's. Ages are those on the day `as_of`: by default, the later of today and the end of the fitted log.
    """
    frame = table.frame
    _refuse_half_lives(table)
    path = find_fitted(source) or next(map(Path, filter(None, frame.get(FIT_FILE, []))), None)
    fit = _fit_by_row(frame, path)
    has_life = fit["life_beta"].notna().to_numpy() | frame["life_beta"].notna().to_numpy()
    present = max([today(), *map(datetime.date.fromisoformat, set(fit["log_end"]) - {""})])
    ages = _ages(table, fit, has_life, as_of or present, present)
    if has_life.any():
        note(f"Assets with a life are taken at their ages on {as_of or present}: {has_life.sum():,} of {len(frame):,}.")
    health = frame["health_factor"].fillna(1.0).to_numpy(float)
    return Lives(has_life, ages, health, *_draws(frame, fit, path))


def today() -> datetime.date:
    return datetime.date.today()


def _refuse_half_lives(table: Rows) -> None:
    frame = table.frame
    for column, other in (LIFE, LIFE[::-1]):
        table.refuse(frame[column].isna() & frame[other].notna(), column, f"is blank, and {other} is given; give both")


def _fit_by_row(frame: pd.DataFrame, path: Path | None) -> pd.DataFrame:
    """By position, with blanks where the fit has nothing."""
    rows = frame[["asset", "group", "name"]].reset_index(drop=True)
    found = pd.DataFrame() if path is None or rows.empty else match(rows, read_fitted(path).frame)
    numbers = found.reindex(index=rows.index, columns=[*LIFE, "rate_factor", "age_years"]).astype(float)
    words = found.reindex(index=rows.index, columns=["group", "posterior", *LIFE_DATES]).astype(object)
    return numbers.join(words.where(words.notna(), ""))


def _draws(frame: pd.DataFrame, fit: pd.DataFrame, path: Path | None) -> tuple[Floats, Floats]:
    """β and the scale, rows by draws."""
    is_fitted = fit["life_beta"].notna().to_numpy()
    posteriors = _posteriors(fit[is_fitted], path) if path and is_fitted.any() else {}
    count = DRAWS if posteriors else 1
    beta, scale = (np.where(is_fitted, fit[name], frame[name])[:, None].repeat(count, axis=1) for name in LIFE)
    for name, draws in posteriors.items():
        rows = (fit["posterior"] == name).to_numpy()
        beta[rows] = draws.beta
        scale[rows] = draws.scale_years
    factors = fit["rate_factor"].fillna(1.0).to_numpy()
    differs = is_fitted & (factors != 1)
    scale[differs] *= factors[differs, None] ** (-1 / beta[differs])
    return beta, scale


def _posteriors(fit: pd.DataFrame, fitted_path: Path) -> dict[str, HazardDraws]:
    path = fitted_path.with_name(fitted_path.name.removesuffix(fitted.FILE) + posterior.FILE)
    stored = read_posteriors(path) if is_written_by_fit(path) else {}
    if len(lost := fit["group"][~fit["posterior"].isin(list(stored))].unique()):
        warn(f"{path}: has no posterior for the life of {listing(lost)}, which is then taken as certain; {FIT_AGAIN}.")
    return {name: stored[name].draws for name in fit["posterior"].unique() if name in stored}


def _ages(table: Rows, fit: pd.DataFrame, has_life: Bools, day: datetime.date, present: datetime.date) -> Floats:
    frame = table.frame
    by_date = _years_since(table, frame["commissioned"].where(has_life, ""), day)
    typed = np.where(has_life, frame["age_years"], np.nan)
    # Beside a date, an age may also be the present one.
    miss = np.minimum(np.abs(typed - by_date), np.abs(typed - by_date + (day - present).days / DAYS_PER_YEAR))
    table.refuse(
        miss > AGES_AGREE_YEARS,
        "age_years",
        lambda row: (
            f"{row['age_years']:g} is not the age on {day} of an asset commissioned in {row['commissioned']}; "
            "correct one of the two, or leave it blank"
        ),
    )
    stated = np.where(np.isnan(by_date), typed, by_date)
    logged = _years_since(table, fit["commissioned"].where(has_life, ""), day)
    logged = np.where(np.isnan(logged), fit["age_years"], logged)
    if (differs := np.abs(stated - logged) > AGES_AGREE_YEARS).any():
        rows = listing(frame.index[differs].unique())
        warn(f"{table.source}, row {rows}: the age on {day} is not the one in the fitted log. The table's is used.")
    ages = np.where(np.isnan(stated) & has_life, logged, stated)
    is_ageless = has_life & np.isnan(ages)
    needed = "is blank, and a life needs an age; give it, or age_years"
    why = "The fit has none for an asset that is not in its log, has no date there, or is out of service"
    table.refuse(is_ageless & fit["life_beta"].notna(), "commissioned", f"{needed}. {why}")
    table.refuse(is_ageless, "commissioned", needed)
    return ages


def _years_since(table: Rows, commissioned: pd.Series, day: datetime.date) -> Floats:
    cells = commissioned.to_numpy()
    if (cells == "").all():
        return np.full(len(cells), np.nan)
    year_starts = first_days_of_years(cells.tolist())
    is_year = ~np.isnan(year_starts)
    dated = Table(table.source, table.frame.assign(commissioned=np.where(is_year, "", cells)))
    (dates,) = read_date_columns(dated, ["commissioned"]).clock
    earliest = np.where(is_year, year_starts, np.floor(as_days(dates)))
    days = (day - EPOCH).days - earliest
    for at in np.flatnonzero(days < 0):
        cause = f"{cells[at]} is after {day}, the day for which ages are wanted"
        raise table.error(table.frame.index[at], "commissioned", cause)
    return np.maximum(days - is_year * MID_YEAR_DAYS, 0) / DAYS_PER_YEAR
