"""Load through time, as a share of the network's load."""

import datetime
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.clocks import Zone, zone_of
from gridrcm.units import HOURS_PER_YEAR


@dataclass(frozen=True)
class LoadCurve:
    """`hourly` is chronological and peaks at 1; each value stands for `hours_each` hours of a year.

    The values lie `step_hours` apart from `start`, which is None where the profile has no dates. A curve with
    `slots` has had a long gap left out, so its later values lie further on than their places say.

    The steps are even in true time. `clock` is what the grid's clocks show at each, in seconds from 1970, and `utc`
    is its instant, where the profile states that.
    """

    hourly: Floats
    hours_each: float = 1.0
    step_hours: float = 1.0
    start: datetime.datetime | None = None
    slots: Ints | None = None  # in a broken curve, each value's steps from the first
    first_weekday: int | None = None  # of a curve that has weekdays but no dates; Monday is 0
    is_assumed: bool = False  # the shape is not the grid's own, and nobody chose it: it must not decide dates
    source: str = "the load profile"
    unplaced: str = ""  # why the values have no known place in the year, so that every study refuses them
    clock: Ints | None = None
    utc: Ints | None = None

    @cached_property
    def zone(self) -> Zone:
        """One whose clocks are the curve's, where its instants are known."""
        if self.utc is None or self.clock is None:
            return None
        return zone_of(self.utc.astype("datetime64[s]"), (self.clock - self.utc).astype("timedelta64[s]"))

    @property
    def is_on_utc(self) -> bool:
        """Unless the case states its zone, this says nothing of the local time of day."""
        return self.utc is not None and bool((self.utc == self.clock).all())

    @property
    def span_hours(self) -> float:
        return round(float(self.steps_from_first[-1] + 1) * self.step_hours, 6)

    @property
    def is_typical(self) -> bool:
        """One day or one week with no dates stands for every day or week of the year."""
        return self.start is None and not self.unplaced and self.span_hours in (24, 168)

    @property
    def is_levels(self) -> bool:
        """A few values with no dates are load levels, each of which lasts an equal share of the year."""
        return self.start is None and not self.unplaced and self.span_hours < 24

    @property
    def steps_from_first(self) -> Ints:
        if self.slots is None:
            return np.arange(len(self.hourly))
        return self.slots

    @property
    def year_hours(self) -> float:
        return len(self.hourly) * self.hours_each

    @cached_property
    def levels(self) -> Floats:
        """The distinct values, ascending."""
        return np.unique(self.hourly)

    @cached_property
    def hours_below(self) -> Floats:
        """Entry i is the time spent at the i lowest levels."""
        _, counts = np.unique(self.hourly, return_counts=True)
        return np.concatenate([[0], np.cumsum(counts * self.hours_each)])

    @cached_property
    def level_hours_below(self) -> Floats:
        """The same, with each hour weighted by its level."""
        hours_at_level = np.diff(self.hours_below)
        return np.concatenate([[0], np.cumsum(hours_at_level * self.levels)])

    def mean_level(self, lowest: Ints, highest: Ints) -> Floats:
        """The time-weighted mean of each run of levels, both ends included."""
        level_hours = self.level_hours_below[highest + 1] - self.level_hours_below[lowest]
        return level_hours / (self.hours_below[highest + 1] - self.hours_below[lowest])

    @cached_property
    def rises_into(self) -> Floats:
        """Entry i is how often a year the load climbs from below level i to it or above."""
        rank = np.searchsorted(self.levels, self.hourly)
        before = np.roll(rank, 1)
        is_rising = rank > before
        # A rise crosses the levels after the one that it leaves, up to the one that it reaches.
        size = len(self.levels) + 1
        first_crossed = np.bincount(before[is_rising] + 1, minlength=size)
        first_not_crossed = np.bincount(rank[is_rising] + 1, minlength=size)
        crossings = np.cumsum(first_crossed - first_not_crossed)
        return crossings * self.hours_each / self.step_hours


CONSTANT_PEAK = LoadCurve(np.ones(1), HOURS_PER_YEAR)
