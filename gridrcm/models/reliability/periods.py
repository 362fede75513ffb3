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
        end = horizon.periods * horizon.period_hours
        switches, out = _planned_outages(calendars, events, end)
        by_span = out.reshape(len(calendars) * len(switches), events)
        patterns, pattern_of_span = np.unique(by_span, axis=0, return_inverse=True)

        years, steps_a_year = horizon.steps.shape
        step_edges = np.linspace(0, end, steps_a_year + 1).round(6)
        edges = np.union1d(switches, step_edges)
        middles = (edges[1:] + edges[:-1]) / 2
        span = np.searchsorted(switches, middles) - 1
        pattern = pattern_of_span.reshape(len(calendars), -1)[:, span]
        period = (middles // horizon.period_hours).astype(int)
        step = (middles // horizon.step_hours).astype(int)
        # Each weather year has all the cells, with its share of their hours.
        return cls(
            period=np.tile(period, years),
            step=horizon.steps[:, step].ravel(),
            hours=np.tile(np.diff(edges) / years, years),
            pattern=np.tile(pattern, years),
            out=patterns,
        )

    def by_period(self, rates: Floats) -> Floats:
        """Calendars by periods by measures, from measures by calendars by cells."""
        totals = []
        for by_calendar in rates:
            totals.append([np.bincount(self.period, rate * self.hours) for rate in by_calendar])
        return np.transpose(totals, (1, 2, 0))


def _planned_outages(
    calendars: Sequence[Sequence[tuple[int, float, float]]], events: int, end: float
) -> tuple[Floats, Bools]:
    """The hours at which any outage begins or ends; and what is out from each on, as calendars by those by events."""
    tables = [np.reshape(calendar, (-1, 3)) for calendar in calendars]
    all_times = np.concatenate(tables)[:, 1:].ravel()
    switches = np.unique(np.clip([0, *all_times], 0, end).round(6))
    out = np.zeros((len(calendars), len(switches), events), bool)
    for calendar, table in enumerate(tables):
        spans = np.searchsorted(switches, table[:, 1:].round(6))
        for event, (first, last) in zip(table[:, 0], spans, strict=True):
            out[calendar, first:last, int(event)] = True
    return switches, out


class CapacityRisk:
    """The risk of a lack of capacity through a horizon, by convolution.

    `demand_mw` is the net load, slots by steps, and `unit_mw` the firm capacity that each event takes out.
    """

    def __init__(self, horizon: Horizon, forced: Floats, copper_plate: Reliability) -> None:
        self.horizon = horizon
        self.steps, self.hours = horizon.by_slot
        self.groups = copper_plate.groups
        self.table = copper_plate.table
        self.capacity_mw = copper_plate.firm_mw
        self.forced = self.groups.of_events(forced)
        firm_mw = self.table.unit_mw
        mode_mw = [np.minimum(firm_mw[list(mode.components)], mode.mw_out).sum() for mode in self.groups.modes]
        self.unit_mw = np.append(firm_mw, mode_mw)
        net_mw = self.groups.snapshots.net_mw
        self.demand_mw = net_mw[self.steps]
        peak_in_period = net_mw[horizon.by_period].argmax(axis=1)
        self.peak_steps = horizon.by_period[np.arange(horizon.periods), peak_in_period]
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
        short_mw, _ = supply.short(self.demand_mw + extra_mw)
        return (short_mw * self.hours).sum(axis=1)

    def energy_with(self, out: Bools) -> Floats:
        """The same with these events throughout."""
        return self.energy(self.supply(np.maximum(self.forced, out)), self.series_lost_mw(out, self.steps))

    def rates(self, timeline: Timeline) -> Floats:
        """The mean MW short, and the chance of being short; each calendars by cells."""
        # Patterns that differ only in their branches share one convolution.
        unit_patterns, place = np.unique(timeline.out & self.groups.takes_capacity, axis=0, return_inverse=True)
        unit_pattern_of_cell = place.ravel()[timeline.pattern]
        found = np.zeros((2, *timeline.pattern.shape))
        for number, out in enumerate(unit_patterns):
            calendar, cell = np.nonzero(unit_pattern_of_cell == number)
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
    """Each row is a run of the curve's levels, over which a state sheds `intercept_mw` + `slope_mw` × level."""

    curve: LoadCurve
    state: Ints
    lowest: Ints
    highest: Ints
    intercept_mw: Floats
    slope_mw: Floats

    def by_state(self, steps: Ints, hours: Floats) -> Floats:
        levels = self.curve.levels
        level_of_step = np.searchsorted(levels, self.groups.snapshots.curve.hourly[steps])
        hours_at_level = np.bincount(level_of_step, hours, len(levels)).astype(float)
        run_hours = self._sum_over_runs(hours_at_level)
        run_mwh = self.intercept_mw * run_hours + self.slope_mw * self._sum_over_runs(hours_at_level * levels)
        state_count = int((self.groups.sizes + 1).prod())
        return np.array([np.bincount(self.state, by_run, state_count) for by_run in (run_mwh, run_hours)])

    def _sum_over_runs(self, by_level: Floats) -> Floats:
        below = np.append(0, by_level.cumsum())
        return below[self.highest + 1] - below[self.lowest]


@dataclass(frozen=True)
class StatesBySnapshot(StateRisk):
    """`shed_mw` is distinct snapshots by states, and `place` gives the row for each step of the curve."""

    place: Ints
    shed_mw: Floats

    def by_state(self, steps: Ints, hours: Floats) -> Floats:
        shed_mw = self.shed_mw[self.place[steps]]
        return np.array([hours @ shed_mw, hours @ (shed_mw > SHED_TOLERANCE_MW)])
