"""Failure records: the assets that were observed, and what happened to each at what age."""

from dataclasses import dataclass

import pandas as pd

from gridrcm.units import DAYS_PER_YEAR

PARTIAL_COLUMNS = ["partial_outages", "partial_hours", "partial_equivalent_hours"]


@dataclass(frozen=True)
class Records:
    """Ages are in years of 365 days.

    `assets` has asset, group, start_years, end_years, commissioned_day (from 1970), has_age, length_km, is_in_service,
    failures_end_life and PARTIAL_COLUMNS. With no known age, ages count from a day before the log.

    `events` has asset (a position in `assets`), event, age_years and duration_hours, sorted by asset and age: a row for
    each full outage. Services and overhauls before an asset's start are kept, since they set its virtual age.
    `left_out` has row, asset and reason. `incidents` counts each group's failures, as one where they share an id.
    `is_of_failures_only` marks a log that, as read, could not have shown all planned work.
    """

    name: str
    assets: pd.DataFrame
    events: pd.DataFrame
    left_out: pd.DataFrame
    incidents: pd.Series
    is_dated: bool
    is_of_failures_only: bool
    last_day: float  # from 1970; NaN for a table of ages

    @property
    def last_ages(self) -> pd.Series:
        """Each asset's age at the end of the log, or when it left service. NaN where its age is not known."""
        assets = self.assets
        at_the_end = (self.last_day - assets["commissioned_day"]) / DAYS_PER_YEAR
        ages = at_the_end.where(assets["is_in_service"]).fillna(assets["end_years"])
        return ages.where(assets["has_age"])
