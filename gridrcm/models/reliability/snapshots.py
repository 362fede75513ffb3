"""Load and available MW through time, and the conditions that a state leaves to dispatch at such a time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.cases.grid.network import Network
from gridrcm.cases.grid.operation import Profiles

# In place of a branch's position, for a change that switches none.
NO_BRANCH = -1
# The same for one that switches several things at once.
SEVERAL_BRANCHES = -2
# Half of the draws favour the high loads, at which most is shed: 40 % of those fall in the top tenth of the hours.
PEAK_POWER = 4


@dataclass(frozen=True)
class Snapshots(Profiles):
    """A snapshot for each step of `curve`. Unless it `has_profiles`, a snapshot is just one level of all the loads."""

    curve: LoadCurve
    has_profiles: bool

    @classmethod
    def of(cls, network: Network, curve: LoadCurve, profiles: Profiles | None = None) -> Self:
        if profiles:
            return cls(profiles.levels, profiles.zone_load_mw, profiles.units, profiles.available_mw, curve, True)
        return cls(
            levels=curve.hourly[:, None],
            zone_load_mw=network.load_mw[None],
            units=np.zeros(0, int),
            available_mw=np.zeros((len(curve.hourly), 0)),
            curve=curve,
            has_profiles=False,
        )

    def __len__(self) -> int:
        return len(self.levels)

    def identity(self) -> list[Floats | Ints]:
        return [self.levels, self.zone_load_mw, self.units, self.available_mw]

    def load_mw(self, steps: Ints) -> Floats:
        """Nodes by steps."""
        return self.zone_load_mw.T @ self.levels[steps].T

    @cached_property
    def total_mw(self) -> Floats:
        return self.levels @ self.zone_load_mw.sum(axis=1)

    @cached_property
    def net_mw(self) -> Floats:
        """The load that is left to the firm units, if none with a series is out."""
        return self.total_mw - self.available_mw.sum(axis=1)

    def draw(self, uniform: Floats) -> tuple[Ints, Floats]:
        """Steps drawn towards the high net loads, and their weights."""
        steps, edges, weights = self._ranked
        at = np.minimum(np.searchsorted(edges, uniform), len(edges) - 1)
        return steps[at], weights[at]

    @cached_property
    def _ranked(self) -> tuple[Ints, Floats, Floats]:
        """Steps by rising net load, the chance of drawing each one or a lower, and the weight of such a draw."""
        if self.has_profiles:
            steps = np.argsort(self.net_mw, kind="stable")
            time_below = np.linspace(0, 1, len(self) + 1)
            # Wind leaves the risk in far fewer hours than load alone does, so each tenfold in rank is drawn alike.
            steps_above = len(self) * (1 - time_below)
            favoured_below = 1 - np.log1p(steps_above) / np.log1p(len(self))
        else:
            _, steps = np.unique(self.levels, return_index=True)
            time_below = self.curve.hours_below / self.curve.hours_below[-1]
            favoured_below = time_below ** (PEAK_POWER + 1)
        drawn_below = (time_below + favoured_below) / 2
        return steps, drawn_below[1:], np.diff(time_below) / np.diff(drawn_below)


class Condition(NamedTuple):
    """What one state leaves to dispatch: capacity and load by node, and the branches in service."""

    capacity_mw: Floats
    load_mw: Floats
    in_service: Bools


class Conditions(NamedTuple):
    """The same for many states. MW are nodes by states, and a single column of load stands for them all.

    `in_service` has a row for each topology, and `topology` gives each state's row. `series_lost_mw` is what each
    state takes from the units with a series, which no convolution counts.
    """

    capacity_mw: Floats
    load_mw: Floats
    in_service: Bools
    topology: Ints
    series_lost_mw: Floats

    @property
    def firm_lack_mw(self) -> Floats:
        """Each state's lack of capacity as the convolution sees it; negative where there is enough."""
        return self.load_mw.sum(axis=0) - self.capacity_mw.sum(axis=0) - self.series_lost_mw

    def amounts(self, states: Ints) -> tuple[Floats, Floats]:
        """The capacity and the load of these states."""
        load_mw = self.load_mw
        if load_mw.shape[1] > 1:
            load_mw = load_mw.take(states, axis=1)
        return self.capacity_mw.take(states, axis=1), load_mw

    def one(self, state: int) -> Condition:
        load_mw = self.load_mw[:, state % self.load_mw.shape[1]]
        return Condition(self.capacity_mw[:, state], load_mw, self.in_service[self.topology[state]])


class Changes(NamedTuple):
    """A state's neighbours: each has `added_mw` more capacity at a `node`, or a `branch` switched over."""

    node: Ints
    added_mw: Floats
    branch: Ints
    condition: Callable[[int], Condition]
