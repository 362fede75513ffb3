"""Today's practice as the log shows it: how often each asset gets work, and when it last did."""

import numpy as np
import pandas as pd

from gridrcm.cases.fitting.records import Records
from gridrcm.cases.grid.defaults import MAX_CYCLE_RATIO
from gridrcm.units import DAYS_PER_YEAR

PRACTICE = ["current_interval_days", "current_cycle_ratio"]
LAST_JOBS = {"last_service": "service", "last_overhaul": "overhaul"}
LEAST_JOBS = 3
SAME_JOB_DAYS = 4  # work that goes on the next day, or after a weekend
# An asset has a practice of its own if its mean lies this many standard errors from its group's.
CLEARLY = 3.0


def practice(records: Records) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each asset and a row for each group, with NaN for what the log does not show."""
    assets = records.assets
    jobs = records.events[records.events["event"] != "failure"]
    jobs = jobs.assign(group=assets["group"].to_numpy()[jobs["asset"]], is_overhaul=jobs["event"] == "overhaul")
    is_next = (jobs["asset"].diff() != 0) | (jobs["age_years"].diff() > SAME_JOB_DAYS / DAYS_PER_YEAR)
    logged, jobs = (
        jobs,
        jobs.assign(is_overhaul=jobs["is_overhaul"].groupby(is_next.cumsum()).transform("any"))[is_next],
    )
    # Work before the observation began may be logged only in part.
    watched = jobs[jobs["age_years"] >= assets["start_years"].to_numpy()[jobs["asset"]]]
    years = (assets["end_years"] - assets["start_years"]).groupby(assets["group"]).sum()
    counts = watched.groupby("group")["is_overhaul"].agg(["size", "sum"]).reindex(years.index)
    counts = counts.where(counts["size"] >= LEAST_JOBS)
    gaps = watched.assign(value=watched.groupby("asset")["age_years"].diff()).dropna(subset="value")
    # A log that is short beside the interval shows only the shortest gaps.
    gaps = gaps[gaps["group"].map(gaps.groupby("group")["value"].sum() / years) >= 0.5]
    own_years, usual_years = _own_and_usual(gaps, assets, years / counts["size"])
    overhauls = jobs.assign(number=np.arange(len(jobs)))[jobs["is_overhaul"]]
    steps = overhauls.groupby("asset")[["number", "age_years"]].diff()
    is_whole = steps["age_years"] <= 1.5 * steps["number"] * own_years.to_numpy()[overhauls["asset"]]
    cycles = overhauls.assign(value=steps["number"])[is_whole]
    own_ratio, usual_ratio = _own_and_usual(cycles, assets, counts["size"] / counts["sum"].where(counts["sum"] > 0))
    by_asset = _rounded(own_years, own_ratio)
    for column, event in LAST_JOBS.items():
        last = logged[logged["event"] == event].groupby("asset")["age_years"].max()
        days = np.floor((assets["commissioned_day"] + last * DAYS_PER_YEAR).round(6))
        by_asset[column] = pd.to_datetime(days, unit="D").dt.strftime("%Y-%m-%d")
    return assets[["asset", "group"]].join(by_asset), _rounded(usual_years, usual_ratio)


def _own_and_usual(seen: pd.DataFrame, assets: pd.DataFrame, by_counting: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The mean `value` of each asset, or its group's where chance explains the difference; and of each group."""
    usual = seen.groupby("group")["value"].mean().reindex(by_counting.index).fillna(by_counting)
    own = seen.groupby("asset")["value"].agg(["mean", "size", "var"]).reindex(assets.index)
    scatter = (own["var"] / own["mean"] ** 2).groupby(assets["group"]).transform("mean") ** 0.5
    of_group = assets["group"].map(usual).astype(float)
    is_own = (own["mean"] / of_group - 1).abs() > CLEARLY * scatter / own["size"] ** 0.5
    return own["mean"].where(is_own, of_group), usual


def _rounded(years: pd.Series, ratio: pd.Series) -> pd.DataFrame:
    days = (years * DAYS_PER_YEAR).clip(1, 100 * DAYS_PER_YEAR)
    return pd.DataFrame(dict(zip(PRACTICE, (days.round(), ratio.clip(1, MAX_CYCLE_RATIO).round()), strict=True)))
