"""The exact risk under planned outages: of a lack of capacity, or of a grid whose states are all solved."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.calendar.case import Horizon
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.models.reliability.copper_plate import SHED_TOLERANCE_MW, CapacityDistribution
from gridrcm.models.reliability.outages import OutageGroups
from gridrcm.models.reliability.solved_states import Reliability


@dataclass(frozen=True)
class Timeline:
    """Cells of time in which neither the snapshot nor any calendar's outages change.

    `pattern` is calendars by cells, and gives the row of `out` that says which events are planned.
    """

    period: Ints
    step: Ints
    hours: Floats
    pattern: Ints
    out: Bools

    @classmethod
    def of(cls, horizon: Horizon, events: int, calendars: Sequence[Sequence[tuple[int, float, float]]]) -> Self:
        """A calendar lists events, each with the hours at which it begins and ends."""
        end, outages = horizon.periods * horizon.period_hours, [np.reshape(each, (-1, 3)) for each in calendars]
        switches = np.unique(np.clip([0, *np.concatenate(outages)[:, 1:].ravel()], 0, end).round(6))
        out = np.zeros((len(calendars), len(switches), events), bool)
        for own, each in zip(out, outages, strict=True):
            for event, (first, last) in zip(each[:, 0], np.searchsorted(switches, each[:, 1:].round(6)), strict=True):
                own[first:last, int(event)] = True
        patterns, of_span = np.unique(out.reshape(len(calendars) * len(switches), events), axis=0, return_inverse=True)
        edges = np.union1d(switches, np.linspace(0, end, horizon.steps.shape[1] + 1).round(6))
        middles, years = (edges[1:] + edges[:-1]) / 2, len(horizon.steps)
        pattern = of_span.reshape(len(calendars), -1)[:, np.searchsorted(switches, middles) - 1]
        period, step = ((middles // length).astype(int) for length in (horizon.period_hours, horizon.step_hours))
        hours = np.tile(np.diff(edges) / years, years)
        return cls(np.tile(period, years), horizon.steps[:, step].ravel(), hours, np.tile(pattern, years), patterns)

    def by_period(self, rates: Floats) -> Floats:
        """Calendars by periods by measures, from measures by calendars by cells."""
        return np.transpose([[np.bincount(self.period, each * self.hours) for each in row] for row in rates], (1, 2, 0))


class CapacityRisk:
    """`demand_mw` is the net load, slots by steps, and `unit_mw` the firm capacity that each event takes out."""

    def __init__(self, horizon: Horizon, forced: Floats, copper_plate: Reliability) -> None:
        self.horizon, self.groups, (self.steps, self.hours) = horizon, copper_plate.groups, horizon.by_slot
        self.table, self.capacity_mw, self.forced = (
            copper_plate.table,
            copper_plate.firm_mw,
            self.groups.of_events(forced),
        )
        firm_mw, net_mw = self.table.unit_mw, self.groups.snapshots.net_mw
        by_mode = [np.minimum(firm_mw[list(mode.components)], mode.mw_out).sum() for mode in self.groups.modes]
        self.unit_mw, self.demand_mw = np.append(firm_mw, by_mode), net_mw[self.steps]
        self.peak_steps = horizon.by_period[np.arange(horizon.periods), net_mw[horizon.by_period].argmax(axis=1)]
        self.peak_mw = net_mw[self.peak_steps]

    def is_plain(self, event: int) -> bool:
        """Whether the MW that it takes out are the same at any time, whatever else is out."""
        shared = {k for mode in self.groups.modes for k in mode.components if self.groups.unit_mw[k]}
        return event < self.groups.component_count and event not in shared and not self.groups.has_series[event]

    def supply(self, unavailability: Floats) -> CapacityDistribution:
        return self.table.supply(self.capacity_mw, unavailability)

    def series_lost_mw(self, out: Bools, steps: Ints) -> Floats:
        """What these events take from the units with a series, at each of these steps."""
        return self.groups.series_lost_mw(self.groups.counts(out[None]), steps.ravel()).reshape(steps.shape)

    def energy(self, supply: CapacityDistribution, extra_mw: Floats | float = 0.0) -> Floats:
        """Each slot's EENS, with the load raised by so much."""
        return (supply.short(self.demand_mw + extra_mw)[0] * self.hours).sum(axis=1)

    def energy_with(self, out: Bools) -> Floats:
        """The same with these events throughout."""
        return self.energy(self.supply(np.maximum(self.forced, out)), self.series_lost_mw(out, self.steps))

    def rates(self, timeline: Timeline) -> Floats:
        """The mean MW short, and the chance of being short; each calendars by cells."""
        patterns, of_pattern = np.unique(timeline.out & self.groups.takes_capacity, axis=0, return_inverse=True)
        found, of_cell = np.zeros((2, *timeline.pattern.shape)), of_pattern.ravel()[timeline.pattern]
        for number, out in enumerate(patterns):
            calendar, cell = np.nonzero(of_cell == number)
            steps = timeline.step[cell]
            demand_mw = self.groups.snapshots.net_mw[steps] + self.series_lost_mw(out, steps)
            found[:, calendar, cell] = self.supply(np.maximum(self.forced, out)).short(demand_mw)
        return found


@dataclass(frozen=True)
class StateRisk(ABC):
    """What every state sheds. States are numbered by their groups' counts, the last group changing fastest."""

    groups: OutageGroups
    forced: Floats

    @abstractmethod
    def by_state(self, steps: Ints, hours: Floats) -> Floats:
        """Energy and hours by states, were the state to last through these steps, each for so many hours."""

    def indices(self, timeline: Timeline) -> Floats:
        """Calendars by periods by EENS and LOLE."""
        found = np.zeros((len(timeline.pattern), timeline.period.max() + 1, 2))
        for calendar, patterns in enumerate(timeline.pattern):
            for period, pattern in np.unique([timeline.period, patterns], axis=1).T:
                cells = (timeline.period == period) & (patterns == pattern)
                chances = self.groups.count_probabilities(np.maximum(self.forced, timeline.out[pattern]))
                values = self.by_state(timeline.step[cells], timeline.hours[cells])
                for size, chance in zip(self.groups.sizes[::-1], chances[::-1], strict=True):
                    values = values.reshape(-1, size + 1) @ chance[: size + 1]
                found[calendar, period] += values.ravel()
        return found


@dataclass(frozen=True)
class StatesByLevel(StateRisk):
    """A row a run of the curve's levels, over which a state sheds `intercept_mw` + `slope_mw` × level."""

    curve: LoadCurve
    state: Ints
    lowest: Ints
    highest: Ints
    intercept_mw: Floats
    slope_mw: Floats

    def by_state(self, steps: Ints, hours: Floats) -> Floats:
        levels = self.curve.levels
        at_level = np.bincount(np.searchsorted(levels, self.groups.snapshots.curve.hourly[steps]), hours, len(levels))
        sums = (np.append(0, amounts.cumsum()) for amounts in (at_level, at_level * levels))
        within, level_hours = (below[self.highest + 1] - below[self.lowest] for below in sums)
        amounts = self.intercept_mw * within + self.slope_mw * level_hours, within
        return np.array([np.bincount(self.state, each, int((self.groups.sizes + 1).prod())) for each in amounts])


@dataclass(frozen=True)
class StatesBySnapshot(StateRisk):
    """`shed_mw` is distinct snapshots by states, and `place` gives the row for each step of the curve."""

    place: Ints
    shed_mw: Floats

    def by_state(self, steps: Ints, hours: Floats) -> Floats:
        shed_mw = self.shed_mw[self.place[steps]]
        return np.array([hours @ shed_mw, hours @ (shed_mw > SHED_TOLERANCE_MW)])
