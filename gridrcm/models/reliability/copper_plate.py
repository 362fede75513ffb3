"""The shortfall of capacity alone, exact over all states by convolution."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.cases.grid.operation import FailureMode

# Ten times HiGHS's feasibility tolerance, so that its rounding is never a loss of load.
SHED_TOLERANCE_MW = 1e-6
# 16 MB a table, which every evaluation passes over once for each unit.
MAX_CELLS = 2_000_000
# The measures of lost load, in the order that arrays hold them: MWh, hours, and rises of the load into a shortage.
ENERGY, HOURS, RISES = range(3)


def first_short_level(capacity_mw: Floats, peak_mw: float | Floats, curve: LoadCurve) -> Ints:
    """The lowest load level that each capacity cannot meet; one past the last if it meets them all."""
    return np.searchsorted(curve.levels, (capacity_mw + SHED_TOLERANCE_MW) / peak_mw, side="right")


def shortfall(capacity_mw: Floats, peak_mw: float | Floats, curve: LoadCurve) -> Floats:
    """For each capacity, a year's MWh short, hours short, and climbs of the load into shortage."""
    first_short = first_short_level(capacity_mw, peak_mw, curve)
    hours = curve.hours_below[-1] - curve.hours_below[first_short]
    demand = peak_mw * (curve.level_hours_below[-1] - curve.level_hours_below[first_short])
    return np.column_stack([demand - capacity_mw * hours, hours, curve.rises_into[first_short]])


def with_modes(up: Floats, down: Floats, components: int, probability: Floats) -> tuple[Floats, Floats]:
    """Up and down weights for every event. If only the components' are given, the failure modes' are appended."""
    if len(up) > components or not probability.size:
        return up, down
    return np.append(up, 1 - probability), np.append(down, probability)


@dataclass(frozen=True)
class CapacityDistribution:
    """A distribution of available capacity.

    `chance` is the probability of having less than each of `capacity_mw`, and `moment` is Σ probability × MW over the
    same outcomes.
    """

    capacity_mw: Floats
    chance: Floats
    moment: Floats

    def short(self, demand_mw: Floats) -> tuple[Floats, Floats]:
        """The mean MW short of each demand, and the chance of being short."""
        below = np.searchsorted(self.capacity_mw, demand_mw - SHED_TOLERANCE_MW)
        return demand_mw * self.chance[below] - self.moment[below], self.chance[below]


class _Event(NamedTuple):
    """A unit's own outage or a failure mode, and the MW that it takes from each of its units."""

    number: int
    units: list[int]
    taken_mw: Floats


class _Stage(NamedTuple):
    """One event's step of the convolution: the cell that each earlier cell goes to, without the event and with it."""

    event: int
    stay: Ints
    move: Ints
    cell_count: int


class OutageTable:
    """The capacity outage table: every total of lost capacity, built up event by event.

    `unit_mw` is by component, and the failure modes are numbered after those. Totals are kept exactly while they are
    few. Beyond that, capacities are rounded to `step_mw`.
    """

    def __init__(
        self,
        unit_mw: Floats,
        modes: Sequence[FailureMode] = (),
        rounding: Callable[[Floats], Floats] = np.round,
        step_mw: float | None = None,
    ) -> None:
        self.unit_mw = unit_mw
        self.modes = modes
        self._probability = np.array([mode.probability for mode in modes])
        self._events = self._in_order()
        steps_mw = [step_mw] if step_mw else self._steps()
        for step in steps_mw:
            self.step_mw = step
            if self._build(rounding, limited=step_mw is None):
                break
        amounts_mw = np.concatenate([unit_mw, *(event.taken_mw for event in self._events)])
        rounded_mw = np.round(amounts_mw / step) * step
        self.is_exact = bool(np.allclose(rounded_mw, amounts_mw, rtol=0, atol=1e-8))

    def _in_order(self) -> list[_Event]:
        """A unit's own outage follows its last failure mode. The units with no mode come last, smallest first."""
        unit_mw = self.unit_mw

        def own_outage(unit: int) -> _Event:
            return _Event(unit, [unit], unit_mw[[unit]])

        units_of_mode = {}
        for m, mode in enumerate(self.modes):
            if units := [k for k in mode.components if unit_mw[k] > 0]:
                units_of_mode[m] = units
        mode_order = sorted(units_of_mode, key=units_of_mode.__getitem__)
        last_mode = {k: m for m in mode_order for k in units_of_mode[m]}
        events = []
        for m in mode_order:
            units = units_of_mode[m]
            taken_mw = np.minimum(unit_mw[units], self.modes[m].mw_out)
            events.append(_Event(len(unit_mw) + m, units, taken_mw))
            events += [own_outage(k) for k in units if last_mode[k] == m]
        by_size = np.argsort(unit_mw, kind="stable").tolist()
        return events + [own_outage(k) for k in by_size if unit_mw[k] > 0 and k not in last_mode]

    def _steps(self) -> Iterator[float]:
        """The steps in MW to try, finest first: one that rounds nothing, and then round numbers."""
        yield 1e-8
        finest = np.cumsum(np.sort(self.unit_mw)).sum() / MAX_CELLS
        for exponent in range(int(np.floor(np.log10(finest))), 12):
            for digit in (1, 2, 5):
                step = digit * 10.0**exponent
                if step >= finest:
                    yield step

    def _build(self, rounding: Callable[[Floats], Floats], limited: bool) -> bool:
        """False if the table is `limited` and would be too large at this step.

        A cell is a column, in whole steps: the total lost, and then what failure modes have taken so far from each
        unit that is still `waiting` for its own outage.
        """
        cells = np.zeros((1, 1), np.int64)
        all_cells = 0
        waiting: list[int] = []
        self.stages: list[_Stage] = []
        for event, units, taken_mw in self._events:
            taken = rounding(taken_mw / self.step_mw).astype(np.int64)
            if event >= len(self.unit_mw):
                capacity = rounding(self.unit_mw[units] / self.step_mw).astype(np.int64)
                waiting += [k for k in units if k not in waiting]
                new_rows = 1 + len(waiting) - len(cells)
                stay = np.pad(cells, ((0, new_rows), (0, 0)))
                move = stay.copy()
                rows = [1 + waiting.index(k) for k in units]
                move[rows] = np.minimum(stay[rows] + taken[:, None], capacity[:, None])
            else:
                own_row = [1 + i for i, k in enumerate(waiting) if k == event]
                stay = np.delete(cells, own_row, axis=0)
                move = stay.copy()
                stay[0] = cells[0] + cells[own_row].sum(axis=0)
                move[0] = cells[0] + taken
                waiting = [k for k in waiting if k != event]
            cells, place = _distinct_columns(np.hstack([stay, move]))
            all_cells += cells.shape[1]
            if limited and all_cells > MAX_CELLS:
                return False
            earlier = stay.shape[1]
            self.stages.append(_Stage(event, place[:earlier], place[earlier:], cells.shape[1]))
        self.lost_mw = cells[0] * self.step_mw
        return True

    def _forward(self, up: Floats, down: Floats) -> list[Floats]:
        """The weight of each cell, before the first stage and after each one."""
        weights: list[Any] = [np.ones(1)]
        up, down = with_modes(up, down, len(self.unit_mw), self._probability)
        for event, stay, move, cell_count in self.stages:
            if_up = np.bincount(stay, up[event] * weights[-1], cell_count)
            if_down = np.bincount(move, down[event] * weights[-1], cell_count)
            weights.append(if_up + if_down)
        return weights

    def supply(self, capacity_mw: float, unavailability: Floats) -> CapacityDistribution:
        """The distribution of what is left of this capacity."""
        chance = self._forward(1 - unavailability, unavailability)[-1][::-1]
        left_mw = np.maximum(capacity_mw - self.lost_mw[::-1], 0)
        is_possible = chance > 0
        left_mw = left_mw[is_possible]
        chance = chance[is_possible]
        chance_below = np.append(0, chance.cumsum())
        moment_below = np.append(0, (chance * left_mw).cumsum())
        return CapacityDistribution(left_mw, chance_below, moment_below)

    def expect(self, payoff: Floats, up: Floats, down: Floats) -> float:
        """`payoff` has an entry for each of `lost_mw`."""
        return float(self._forward(up, down)[-1] @ payoff)

    def partials(self, payoff: Floats, up: Floats, down: Floats) -> tuple[float, Floats, Floats]:
        """The expectation, and its derivatives by each component's up and down weights."""
        weights = self._forward(up, down)
        given = len(up)
        up, down = with_modes(up, down, len(self.unit_mw), self._probability)
        value = float(weights.pop() @ payoff)
        by_up, by_down = np.zeros((2, len(up)))
        for (event, stay, move, _), weight in zip(reversed(self.stages), reversed(weights), strict=True):
            if_up = payoff[stay]
            if_down = payoff[move]
            by_up[event] = weight @ if_up
            by_down[event] = weight @ if_down
            payoff = up[event] * if_up + down[event] * if_down
        return value, by_up[:given], by_down[:given]


def _distinct_columns(cells: Ints) -> tuple[Ints, Ints]:
    """The distinct columns in order, and each given column's place among them."""
    order = np.lexsort(cells) if len(cells) > 1 else np.argsort(cells[0], kind="stable")
    cells = cells.take(order, axis=1)
    place = np.empty(len(order), int)
    is_new = np.append(True, np.diff(cells).any(axis=0))
    place[order] = is_new.cumsum() - 1
    return cells.compress(is_new, axis=1), place
