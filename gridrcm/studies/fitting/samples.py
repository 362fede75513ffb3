"""A group's records, as each kind of estimate may use them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.components import MAX_CYCLE_RATIO
from gridrcm.cases.fitting import Records
from gridrcm.models.fitting.bursts import is_in_burst
from gridrcm.models.fitting.history import GroupHistory, build_history
from gridrcm.units import DAYS_PER_YEAR

# An asset with no logged work for this many of its group's intervals before the log began had work that was not logged.
UNLOGGED_INTERVALS = 3
COHORTS = 20


@dataclass(frozen=True)
class Group:
    """The tables of `Records`, with `asset` a position in this group, and each event's `day` and `is_in_burst`."""

    name: str
    assets: pd.DataFrame
    events: pd.DataFrame

    @cached_property
    def failures(self) -> pd.DataFrame:
        return self.events[self.events["event"] == "failure"]

    @cached_property
    def calm_failures(self) -> pd.DataFrame:
        return self.failures[~self.failures["is_in_burst"]]

    @cached_property
    def burst_failures(self) -> pd.DataFrame:
        return self.failures[self.failures["is_in_burst"]]

    @cached_property
    def years(self) -> Floats:
        return (self.assets["end_years"] - self.assets["start_years"]).to_numpy(float)

    @cached_property
    def weights(self) -> Floats:
        """Each asset's length over the group's mean, or 1 where it has none."""
        lengths = self.assets["length_km"].to_numpy(float)
        if not (years := self.years * ~np.isnan(lengths)).any():
            return np.ones(len(lengths))
        return np.nan_to_num(lengths * years.sum() / np.nansum(lengths * years), nan=1.0)

    @cached_property
    def failures_end_life(self) -> bool:
        return bool(self.assets["failures_end_life"].any())

    @cached_property
    def from_new(self) -> GroupHistory:
        """With ages counted from commissioning, whatever work was done."""
        return self._history(self.failures)

    @cached_property
    def history(self) -> GroupHistory:
        """As logged, for the time in which ages are known, and without bursts."""
        return self.from_new if self.failures_end_life else self._history(self.events)

    @cached_property
    def completed(self) -> GroupHistory:
        """The same, with the work that must have gone before the log. Without it, old assets would seem not to age."""
        if self.failures_end_life or (earlier := _unlogged_work(self)).empty:
            return self.history
        return self._history(
            pd.concat([earlier.assign(is_in_burst=False), self.events]).sort_values(
                ["asset", "age_years"], kind="stable"
            )
        )

    @cached_property
    def stratified(self) -> GroupHistory:
        """Each asset has its own level, so only its own failures' timing is evidence of age.

        That says nothing where a failure ends the observation. If most do, assets of one cohort share a level instead.
        """
        history = self.completed
        asset = history.owner[history.failure_stretch]
        age = history.begins[history.failure_stretch] + history.failure_since
        is_last = (age >= self.assets["end_years"].to_numpy()[asset] - 1e-9) & (np.diff(asset, append=-1) != 0)
        if 2 * is_last.sum() <= len(is_last):
            return history.stratified(np.arange(len(self.assets)), ~is_last)
        born = self.assets["commissioned_day"]
        cohort = (born if born.notna().all() else self.assets["start_years"]).rank(method="min").to_numpy() - 1
        return history.stratified((cohort * COHORTS / len(cohort)).astype(int), np.ones(len(is_last), bool))

    def _history(self, events: pd.DataFrame) -> GroupHistory:
        events = events[~events["is_in_burst"]]
        start, end = (self.assets[column].to_numpy(float) for column in ("start_years", "end_years"))
        asset, age = events["asset"].to_numpy(np.intp), events["age_years"].to_numpy(float)
        is_failure, is_service = ((events["event"] == kind).to_numpy(bool) for kind in ("failure", "service"))
        # An overhaul is the first that is known of an asset's age, if its commissioning is not.
        known_from, is_overhaul = np.where(self.assets["has_age"], -np.inf, np.inf), ~is_failure & ~is_service
        np.minimum.at(known_from, asset[is_overhaul], age[is_overhaul])
        kept: Bools = ~is_failure | (age > known_from[asset])
        start = np.clip(known_from, start, end)
        return build_history(start, end, self.weights, asset[kept], age[kept], is_failure[kept], is_service[kept])


def split_groups(records: Records) -> Iterator[Group]:
    assets, events = records.assets, _with_bursts(records)
    codes, names = pd.factorize(assets["group"])
    asset = events["asset"].to_numpy(np.intp)
    rows_of = pd.Series(asset).groupby(codes[asset]).indices
    for code, members in pd.Series(codes).groupby(codes).indices.items():
        rows = rows_of.get(code, np.zeros(0, np.intp))
        own = events.iloc[rows].assign(asset=np.searchsorted(members, asset[rows]))
        yield Group(str(names[code]), assets.iloc[members], own)


def _with_bursts(records: Records) -> pd.DataFrame:
    """A storm strikes every group, so the whole log is searched at once."""
    assets, events = records.assets, records.events
    if not records.is_dated:
        return events.assign(day=np.nan, is_in_burst=False)
    born, is_failure = assets["commissioned_day"].to_numpy(), (events["event"] == "failure").to_numpy()
    days = np.floor((born[events["asset"]] + DAYS_PER_YEAR * events["age_years"].to_numpy()).round(6))
    first, last = (born + DAYS_PER_YEAR * assets[column] for column in ("start_years", "end_years"))
    found = np.zeros(len(events), bool)
    found[is_failure] = is_in_burst(days[is_failure], first.min(), last.max())
    return events.assign(day=days, is_in_burst=found)


def _unlogged_work(group: Group) -> pd.DataFrame:
    """Jobs at the group's usual intervals, counted back from each asset's first in the log."""
    assets, jobs = group.assets.reset_index(drop=True), group.events[group.events["event"] != "failure"]
    start, is_watched = assets["start_years"], jobs["age_years"] >= assets["start_years"].to_numpy()[jobs["asset"]]
    watched = jobs[is_watched]
    if 2 * len(watched) < len(assets) or not group.years.any():
        return jobs[:0]
    interval, is_overhaul = group.years.sum() / len(watched), watched["event"] == "overhaul"
    last = jobs[~is_watched].groupby("asset")["age_years"].max().reindex(assets.index, fill_value=0.0)
    at = np.flatnonzero((start - last > UNLOGGED_INTERVALS * interval) & assets["has_age"])[:, None]
    first = np.fmin(watched.groupby("asset")["age_years"].min().reindex(assets.index), start + 0.99 * interval)
    before_overhaul = (is_overhaul.groupby(watched["asset"]).cumsum() == 0).groupby(watched["asset"]).sum()
    back = np.arange(1, MAX_CYCLE_RATIO + 1)
    ages = first.to_numpy()[at] - back * interval
    place = before_overhaul.reindex(assets.index, fill_value=0).to_numpy()[at] + back
    ratio = round(len(watched) / is_overhaul.sum()) if is_overhaul.any() else np.inf
    kept = ages > last.to_numpy()[at] + interval / 2
    kinds = np.where(place % ratio == 0, "overhaul", "service")
    return pd.DataFrame({"asset": (at + 0 * back)[kept], "event": kinds[kept], "age_years": ages[kept]})
