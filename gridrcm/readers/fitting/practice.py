"""Today's practice as the log shows it: how often each asset gets work now, and when it last did."""

import math

import numpy as np
import pandas as pd

from gridrcm.cases.components import MAX_CYCLE_RATIO
from gridrcm.cases.fitting import Records
from gridrcm.readers.fitting.recent import scatter_of, since_last_change
from gridrcm.readers.practice import MAX_INTERVAL_DAYS
from gridrcm.units import DAYS_PER_YEAR

LAST_JOBS = {"last_service": "service", "last_overhaul": "overhaul"}
LEAST_JOBS = 3
SAME_JOB_DAYS = 4  # work that goes on the next day, or after a weekend
# An asset has a practice of its own if its mean lies this many standard errors from its group's.
CLEARLY = 3.0
# No work is done on an asset that had none for this long, and for this many of its earlier intervals.
IDLE_YEARS = 5
IDLE_INTERVALS = 3
IDLE_ASSET_YEARS = 10  # of a group that had none at all
# A cycle that is still open, and this much longer than the last ones, shows that they have been given up.
OVERRUN = 1.5


def practice(records: Records) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each asset and a row for each group, with NaN for what the log does not show, and inf for never."""
    assets = records.assets
    logged = records.events[records.events["event"] != "failure"]
    jobs = _whole_jobs(logged, assets)
    # Work before the observation began may be logged only in part.
    watched = jobs[jobs["age_years"] >= assets["start_years"].to_numpy()[jobs["asset"]]]
    gaps = watched.assign(value=watched.groupby("asset")["age_years"].diff()).dropna(subset="value")
    idle_years = _idle_years(assets, watched, gaps)
    years = (assets["end_years"] - assets["start_years"] - idle_years.fillna(0)).groupby(assets["group"]).sum()
    counts = watched.groupby("group")["is_overhaul"].agg(["size", "sum"]).reindex(years.index)
    counts = counts.where(counts["size"] >= LEAST_JOBS)

    # A log that is short beside the interval shows only the shortest gaps.
    gaps = gaps[gaps["group"].map(gaps.groupby("group")["value"].sum() / years) >= 0.5]
    own_years, usual_years = _own_and_usual(gaps, assets, years / counts["size"])
    jobs_an_overhaul = counts["size"] / counts["sum"].where(counts["sum"] > 0)
    own_ratio, usual_ratio = _own_and_usual(_cycles(jobs, own_years), assets, jobs_an_overhaul)

    by_asset = _rounded(own_years, _with_open_cycle(own_ratio, jobs))
    by_group = _rounded(usual_years, usual_ratio).assign(jobs_in_log=len(jobs))
    if len(jobs) or not records.is_of_failures_only:
        is_idle = idle_years.notna()
        by_asset.loc[is_idle] = [math.inf, np.nan]
        by_group.loc[is_idle.groupby(assets["group"]).all(), by_asset.columns] = [math.inf, np.nan]
    for column, event in LAST_JOBS.items():
        last = logged[logged["event"] == event].groupby("asset")["age_years"].max()
        days = np.floor((assets["commissioned_day"] + last * DAYS_PER_YEAR).round(6))
        by_asset[column] = pd.to_datetime(days, unit="D").dt.strftime("%Y-%m-%d")
    return assets[["asset", "group"]].join(by_asset), by_group


def _whole_jobs(logged: pd.DataFrame, assets: pd.DataFrame) -> pd.DataFrame:
    """Rows within a few days are one job, and an overhaul if any is."""
    is_next = (logged["asset"].diff() != 0) | (logged["age_years"].diff() > SAME_JOB_DAYS / DAYS_PER_YEAR)
    is_overhaul = (logged["event"] == "overhaul").groupby(is_next.cumsum()).transform("any")
    jobs = logged.assign(group=assets["group"].to_numpy()[logged["asset"]], is_overhaul=is_overhaul)[is_next]
    return jobs.assign(number=np.arange(len(jobs)))


def _cycles(jobs: pd.DataFrame, own_years: pd.Series) -> pd.DataFrame:
    """The jobs from one overhaul to the next, where none seems to be missing from the log."""
    overhauls = jobs[jobs["is_overhaul"]]
    steps = overhauls.groupby("asset")[["number", "age_years"]].diff()
    is_whole = steps["age_years"] <= OVERRUN * steps["number"] * own_years.to_numpy()[overhauls["asset"]]
    return overhauls.assign(value=steps["number"])[is_whole]


def _with_open_cycle(ratio: pd.Series, jobs: pd.DataFrame) -> pd.Series:
    last_overhaul = jobs[jobs["is_overhaul"]].groupby("asset")["number"].max()
    services_since = (jobs.groupby("asset")["number"].max() - last_overhaul).reindex(ratio.index)
    return ratio.mask(services_since > OVERRUN * ratio, services_since + 1)


def _own_and_usual(seen: pd.DataFrame, assets: pd.DataFrame, by_counting: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The recent mean `value` of each asset, or its group's where chance explains the difference; and of each group."""
    scatter = assets["group"].map(scatter_of(seen)).astype(float)
    seen = since_last_change(seen)
    usual = seen.groupby("group")["value"].mean().reindex(by_counting.index).fillna(by_counting)
    own = seen.groupby("asset")["value"].agg(["mean", "size", "var"]).reindex(assets.index)
    recent_scatter = (own["var"] / own["mean"] ** 2).groupby(assets["group"]).transform("mean") ** 0.5
    of_group = assets["group"].map(usual).astype(float)
    is_own = (own["mean"] / of_group - 1).abs() > CLEARLY * recent_scatter.fillna(scatter) / own["size"] ** 0.5
    return own["mean"].where(is_own, of_group), usual


def _idle_years(assets: pd.DataFrame, watched: pd.DataFrame, gaps: pd.DataFrame) -> pd.Series:
    """The years since the last job of each asset that gets no work, and NaN for the others."""
    last_job = watched.groupby("asset")["age_years"].max().reindex(assets.index)
    waited = assets["end_years"] - last_job.fillna(assets["start_years"])
    # Gaps show a group's pace only if most of its jobs are on assets that had several.
    is_repeated = watched.groupby("asset")["age_years"].transform("size") >= LEAST_JOBS
    has_pace = is_repeated.groupby(watched["group"]).mean() > 0.5
    pace = assets["group"].map(gaps.groupby("group")["value"].mean().where(has_pace)).astype(float)
    longest_gap = gaps.groupby("asset")["value"].max().reindex(assets.index, fill_value=0)
    has_stopped = (waited >= IDLE_YEARS) & (waited > IDLE_INTERVALS * np.maximum(pace, longest_gap))
    in_group = waited.groupby(assets["group"])
    is_long = (in_group.transform("max") >= IDLE_YEARS) & (in_group.transform("sum") >= IDLE_ASSET_YEARS)
    return waited.where(has_stopped | (is_long & ~assets["group"].isin(watched["group"])))


def _rounded(years: pd.Series, ratio: pd.Series) -> pd.DataFrame:
    days = (years * DAYS_PER_YEAR).clip(1, MAX_INTERVAL_DAYS)
    ratio = ratio.clip(1, MAX_CYCLE_RATIO)
    return pd.DataFrame({"current_interval_days": days.round(), "current_cycle_ratio": ratio.round()}, dtype=float)
