"""The work that assets must have had before their log began."""

import numpy as np
import pandas as pd

from gridrcm.arrays import Ints
from gridrcm.cases.components import MAX_CYCLE_RATIO

# An asset with no logged work for this many of its group's intervals before the log began had work that was not logged.
UNLOGGED_INTERVALS = 3


def unlogged_work(assets: pd.DataFrame, events: pd.DataFrame, watched_years: float) -> pd.DataFrame:
    """Jobs at the group's usual interval and cycle ratio, counted back from each asset's first in the log.

    The tables are those of a `Group`, which was watched for so many asset-years.
    """
    assets = assets.reset_index(drop=True)
    start_age = assets["start_years"]
    jobs = events[events["event"] != "failure"]
    is_watched = jobs["age_years"] >= start_age.to_numpy()[jobs["asset"]]
    watched = jobs[is_watched]
    if 2 * len(watched) < len(assets) or not watched_years:  # too little work to show a practice
        return jobs[:0]
    interval_years = watched_years / len(watched)
    overhauls = (watched["event"] == "overhaul").sum()
    cycle_ratio = round(len(watched) / overhauls) if overhauls else np.inf

    # By asset: its age at the last job that is known from before the log, and at its first in the log.
    last_earlier = jobs[~is_watched].groupby("asset")["age_years"].max().reindex(assets.index, fill_value=0.0)
    first_watched = watched.groupby("asset")["age_years"].min().reindex(assets.index)
    # The jobs that are counted back must all lie before the log.
    counted_from = np.fmin(first_watched, start_age + 0.99 * interval_years)
    has_gap = (start_age - last_earlier > UNLOGGED_INTERVALS * interval_years) & assets["has_age"]

    # A row for each asset with a gap, and a column for each job back.
    asset = np.flatnonzero(has_gap)[:, None]
    jobs_back = np.arange(1, MAX_CYCLE_RATIO + 1)
    ages = counted_from.to_numpy()[asset] - jobs_back * interval_years
    jobs_to_overhaul = _services_before_first_overhaul(watched, assets.index)[asset] + jobs_back
    kinds = np.where(jobs_to_overhaul % cycle_ratio == 0, "overhaul", "service")
    kept = ages > last_earlier.to_numpy()[asset] + interval_years / 2
    owners = np.broadcast_to(asset, ages.shape)
    return pd.DataFrame({"asset": owners[kept], "event": kinds[kept], "age_years": ages[kept]})


def _services_before_first_overhaul(jobs: pd.DataFrame, assets: pd.Index) -> Ints:
    is_overhaul = jobs["event"] == "overhaul"
    is_before = is_overhaul.groupby(jobs["asset"]).cumsum() == 0
    counts = is_before.groupby(jobs["asset"]).sum()
    return counts.reindex(assets, fill_value=0).to_numpy()
