"""A group's records, as each kind of estimate may use them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.fitting import Records
from gridrcm.models.fitting.bursts import is_in_burst
from gridrcm.models.fitting.history import GroupHistory, build_history
from gridrcm.studies.fitting.unlogged import unlogged_work
from gridrcm.units import DAYS_PER_YEAR

COHORTS = 20  # the strata, by date of commissioning, where assets cannot each have their own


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
        years_with_length = self.years * ~np.isnan(lengths)
        if not years_with_length.any():
            return np.ones(len(lengths))
        km_years = np.nansum(lengths * years_with_length)
        return np.nan_to_num(lengths * years_with_length.sum() / km_years, nan=1.0)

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
        if self.failures_end_life:
            return self.from_new
        return self._history(self.events)

    @cached_property
    def completed(self) -> GroupHistory:
        """The same, with the work that must have gone before the log. Without it, old assets would seem not to age."""
        if self.failures_end_life:
            return self.history
        earlier = unlogged_work(self.assets, self.events, self.years.sum())
        if earlier.empty:
            return self.history
        events = pd.concat([earlier.assign(is_in_burst=False), self.events])
        return self._history(events.sort_values(["asset", "age_years"], kind="stable"))

    @cached_property
    def stratified(self) -> GroupHistory:
        """Each asset has its own level, so only its own failures' timing is evidence of age.

        That says nothing where a failure ends the observation. If most do, assets of one cohort share a level instead.
        """
        history = self.completed
        asset = history.failure_assets
        end_age = self.assets["end_years"].to_numpy()[asset]
        is_last_of_asset = np.diff(asset, append=-1) != 0
        ends_observation = is_last_of_asset & (history.failure_real_ages >= end_age - 1e-9)
        if 2 * ends_observation.sum() <= history.failures:
            return history.stratified(np.arange(len(self.assets)), kept_failures=~ends_observation)
        return history.stratified(self._cohorts(), kept_failures=np.ones(history.failures, bool))

    def _cohorts(self) -> Ints:
        """Cohorts of equal size, by date of commissioning, or else by the age at which the log begins."""
        commissioned = self.assets["commissioned_day"]
        order = commissioned if commissioned.notna().all() else self.assets["start_years"]
        rank = order.rank(method="min").to_numpy() - 1
        return (rank * COHORTS / len(rank)).astype(int)

    def _history(self, events: pd.DataFrame) -> GroupHistory:
        events = events[~events["is_in_burst"]]
        asset = events["asset"].to_numpy(np.intp)
        age = events["age_years"].to_numpy(float)
        is_failure = (events["event"] == "failure").to_numpy(bool)
        is_service = (events["event"] == "service").to_numpy(bool)
        is_overhaul = ~is_failure & ~is_service
        # If an asset's commissioning is not known, its virtual age is known only from its first overhaul on.
        known_from = np.where(self.assets["has_age"], -np.inf, np.inf)
        np.minimum.at(known_from, asset[is_overhaul], age[is_overhaul])
        kept: Bools = ~is_failure | (age > known_from[asset])
        end = self.assets["end_years"].to_numpy(float)
        start = np.clip(known_from, self.assets["start_years"].to_numpy(float), end)
        return build_history(start, end, self.weights, asset[kept], age[kept], is_failure[kept], is_service[kept])


def split_groups(records: Records) -> Iterator[Group]:
    events = _with_bursts(records)
    group_of_asset, names = pd.factorize(records.assets["group"])
    asset_of_event = events["asset"].to_numpy(np.intp)
    assets_by_group = pd.Series(group_of_asset).groupby(group_of_asset).indices
    events_by_group = pd.Series(asset_of_event).groupby(group_of_asset[asset_of_event]).indices
    for group, members in assets_by_group.items():
        rows = events_by_group.get(group, np.zeros(0, np.intp))
        place_in_group = np.searchsorted(members, asset_of_event[rows])
        own_events = events.iloc[rows].assign(asset=place_in_group)
        yield Group(str(names[group]), records.assets.iloc[members], own_events)


def _with_bursts(records: Records) -> pd.DataFrame:
    """The events with their `day` and `is_in_burst`. A storm strikes every group, so the whole log is searched."""
    assets = records.assets
    events = records.events
    if not records.is_dated:
        return events.assign(day=np.nan, is_in_burst=False)
    commissioned = assets["commissioned_day"].to_numpy()
    moments = commissioned[events["asset"]] + DAYS_PER_YEAR * events["age_years"].to_numpy()
    days = np.floor(moments.round(6))  # round-off must not move midnight to the day before
    first_day = (commissioned + DAYS_PER_YEAR * assets["start_years"]).min()
    last_day = (commissioned + DAYS_PER_YEAR * assets["end_years"]).max()
    is_failure = (events["event"] == "failure").to_numpy()
    in_burst = np.zeros(len(events), bool)
    in_burst[is_failure] = is_in_burst(days[is_failure], first_day, last_day)
    return events.assign(day=days, is_in_burst=in_burst)
