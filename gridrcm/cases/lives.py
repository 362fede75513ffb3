"""Assets that have a life: a Weibull hazard that grows from the day of commissioning, and that no work renews."""

import datetime
from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.days import EPOCH, MID_YEAR_DAYS, as_days, first_days_of_years
from gridrcm.cases.tables import Table, TableSource, number, text
from gridrcm.cases.tables.dates import read_dates
from gridrcm.units import DAYS_PER_YEAR

MAX_BETA = 20
LIFE_COLUMNS = [
    text("commissioned"),
    number("age_years", required=False, least=0),
    number("life_beta", required=False, above=0, most=MAX_BETA),
    number("life_scale_years", required=False, above=0),
    number("health_factor", required=False, above=0),
]
# A register gives whole years, so a typed age and a date may lie this far apart and still agree.
AGES_AGREE_YEARS = 1.0
# A hazard that falls with age is infinite at 0, so a new asset takes the middle of its first year.
YOUNGEST_YEARS = 0.5


@dataclass(frozen=True)
class Lives:
    """Each array is by row of the table, and NaN where the row has no life.

    `beta` and `scale_years` have a column for each draw. These are equally likely Weibull lives, and draws of one
    number belong together. A typed life repeats itself.
    """

    has_life: Bools
    age_years: Floats
    health_factor: Floats
    beta: Floats
    scale_years: Floats

    def rates(self) -> Floats:
        """Failures a year at the present age: the mean hazard of the draws, times the health factor."""
        age = self.age_years[:, None]
        age = np.where(self.beta < 1, np.maximum(age, YOUNGEST_YEARS), age)
        hazards = self.beta / self.scale_years * (age / self.scale_years) ** (self.beta - 1)
        return self.health_factor * hazards.mean(axis=1)


def read_lives(table: Table, source: TableSource | None, as_of: datetime.date | None) -> Lives:
    """The lives of a table that has LIFE_COLUMNS, asset, group and name.

    `source` is the table's file, beside which a fit may lie. Ages are those on the day `as_of`.
    """
    frame = table.frame
    _refuse_half_lives(table)
    has_life = frame["life_beta"].notna().to_numpy()
    day = as_of or datetime.date.today()
    return Lives(
        has_life,
        _ages(table, has_life, day),
        frame["health_factor"].fillna(1.0).to_numpy(float),
        frame[["life_beta"]].to_numpy(float),
        frame[["life_scale_years"]].to_numpy(float),
    )


def _refuse_half_lives(table: Table) -> None:
    frame = table.frame
    for column, other in (("life_beta", "life_scale_years"), ("life_scale_years", "life_beta")):
        table.refuse(frame[column].isna() & frame[other].notna(), column, f"is blank, and {other} is given; give both")


def _ages(table: Table, has_life: Bools, day: datetime.date) -> Floats:
    typed = np.where(has_life, table.frame["age_years"], np.nan)
    by_date = _years_since_commissioning(table, has_life, day)
    table.refuse(
        np.abs(typed - by_date) > AGES_AGREE_YEARS,
        "age_years",
        lambda row: (
            f"{row['age_years']:g} is not the age on {day} of an asset commissioned in {row['commissioned']}; "
            "correct one of the two, or leave it blank"
        ),
    )
    ages = np.where(np.isnan(typed), by_date, typed)
    table.refuse(has_life & np.isnan(ages), "commissioned", "is blank, and a life needs an age; give it, or age_years")
    return ages


def _years_since_commissioning(table: Table, has_life: Bools, day: datetime.date) -> Floats:
    cells = table.frame["commissioned"].where(has_life, "").to_numpy()
    if (cells == "").all():
        return np.full(len(cells), np.nan)
    year_starts = first_days_of_years(cells.tolist())
    is_year = ~np.isnan(year_starts)
    dates = read_dates(
        np.where(is_year, "", cells).tolist(),
        lambda at, cause: table.error(table.frame.index[at], "commissioned", cause),
    )
    earliest = np.where(is_year, year_starts, np.floor(as_days(dates.clock)))
    days = (day - EPOCH).days - earliest
    table.refuse(
        days < 0, "commissioned", lambda row: f"{row['commissioned']} is after {day}, the day for which ages are wanted"
    )
    return np.maximum(days - is_year * MID_YEAR_DAYS, 0) / DAYS_PER_YEAR
