"""The shortfall of capacity alone, exact over all states by convolution."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.cases.grid.operation import FailureMode

# Ten times HiGHS's feasibility tolerance, so that its rounding is never a loss of load.
SHED_TOLERANCE_MW = 1e-6
# 16 MB a table, which every evaluation passes over once for each unit.
MAX_CELLS = 2_000_000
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
    """Weights for every event, from those or from the components' alone."""
    if len(up) > components or not probability.size:
        return up, down
    return np.append(up, 1 - probability), np.append(down, probability)


@dataclass(frozen=True)
class CapacityDistribution:
    """A distribution of available capacity. `chance` and `moment` are its sums below each of `capacity_mw`."""

    capacity_mw: Floats
    chance: Floats
    moment: Floats

    def short(self, demand_mw: Floats) -> tuple[Floats, Floats]:
        """The mean MW short of each demand, and the chance of being short."""
        below = np.searchsorted(self.capacity_mw, demand_mw - SHED_TOLERANCE_MW)
        return demand_mw * self.chance[below] - self.moment[below], self.chance[below]


class OutageTable:
    """Every total of lost capacity, built up event by event. `unit_mw` is by component, and the modes follow those.

    Totals are kept exactly while they are few. Beyond that, capacities are rounded to `step_mw`.
    """

    def __init__(
        self,
        unit_mw: Floats,
        modes: Sequence[FailureMode] = (),
        rounding: Callable[[Floats], Floats] = np.round,
        step_mw: float | None = None,
    ) -> None:
        self.unit_mw, self.modes, self._probability = unit_mw, modes, np.array([mode.probability for mode in modes])
        self._events = self._in_order()
        for step in [step_mw] if step_mw else self._steps():
            self.step_mw = step
            if self._build(rounding, limited=step_mw is None):
                break
        amounts = np.concatenate([unit_mw, *(mw for _, _, mw in self._events)])
        self.is_exact = bool(np.allclose(np.round(amounts / step) * step, amounts, rtol=0, atol=1e-8))

    def _in_order(self) -> list[tuple[int, list[int], Floats]]:
        """Each event, its units, and the MW that it takes from each. A unit's own outage follows its last mode."""
        unit_mw, events = self.unit_mw, []
        hits = {m: [k for k in mode.components if unit_mw[k] > 0] for m, mode in enumerate(self.modes)}
        order = sorted((m for m in hits if hits[m]), key=hits.__getitem__)
        last = {k: m for m in order for k in hits[m]}
        for m in order:
            events.append((len(unit_mw) + m, hits[m], np.minimum(unit_mw[hits[m]], self.modes[m].mw_out)))
            events += [(k, [k], unit_mw[[k]]) for k in hits[m] if last[k] == m]
        others = (k for k in np.argsort(unit_mw, kind="stable").tolist() if unit_mw[k] > 0 and k not in last)
        return events + [(k, [k], unit_mw[[k]]) for k in others]

    def _steps(self) -> Iterator[float]:
        yield 1e-8
        finest = np.cumsum(np.sort(self.unit_mw)).sum() / MAX_CELLS
        for exponent in range(int(np.floor(np.log10(finest))), 12):
            yield from (step for digit in (1, 2, 5) if (step := digit * 10.0**exponent) >= finest)

    def _build(self, rounding: Callable[[Floats], Floats], limited: bool) -> bool:
        """A cell is a column: the total, then what each unit that still awaits its own outage has lost so far."""
        cells, count, waiting = np.zeros((1, 1), np.int64), 0, list[int]()
        self.stages: list[tuple[int, Ints, Ints, int]] = []
        for event, units, mw in self._events:
            taken, most = (rounding(each / self.step_mw).astype(np.int64) for each in (mw, self.unit_mw[units]))
            if event >= len(self.unit_mw):
                waiting += [k for k in units if k not in waiting]
                stay = np.pad(cells, ((0, 1 + len(waiting) - len(cells)), (0, 0)))
                move, rows = stay.copy(), [1 + waiting.index(k) for k in units]
                move[rows] = np.minimum(stay[rows] + taken[:, None], most[:, None])
            else:
                row = [1 + i for i, k in enumerate(waiting) if k == event]
                stay, move = np.delete(cells, row, axis=0), np.delete(cells, row, axis=0)
                stay[0], move[0] = cells[0] + cells[row].sum(axis=0), cells[0] + taken
                waiting = [k for k in waiting if k != event]
            cells, place = _distinct_columns(np.hstack([stay, move]))
            if (count := count + cells.shape[1]) > MAX_CELLS and limited:
                return False
            self.stages.append((event, place[: stay.shape[1]], place[stay.shape[1] :], cells.shape[1]))
        self.lost_mw = cells[0] * self.step_mw
        return True

    def _forward(self, up: Floats, down: Floats) -> list[Floats]:
        weights: list[Any] = [np.ones(1)]
        up, down = with_modes(up, down, len(self.unit_mw), self._probability)
        for k, stay, move, size in self.stages:
            weights.append(
                np.bincount(stay, up[k] * weights[-1], size) + np.bincount(move, down[k] * weights[-1], size)
            )
        return weights

    def supply(self, capacity_mw: float, unavailability: Floats) -> CapacityDistribution:
        chance = self._forward(1 - unavailability, unavailability)[-1][::-1]
        left_mw, chance = np.maximum(capacity_mw - self.lost_mw[::-1], 0)[chance > 0], chance[chance > 0]
        return CapacityDistribution(left_mw, np.append(0, chance.cumsum()), np.append(0, (chance * left_mw).cumsum()))

    def expect(self, payoff: Floats, up: Floats, down: Floats) -> float:
        """`payoff` has an entry for each of `lost_mw`."""
        return float(self._forward(up, down)[-1] @ payoff)

    def partials(self, payoff: Floats, up: Floats, down: Floats) -> tuple[float, Floats, Floats]:
        """The expectation, and its derivatives by each component's up and down weights."""
        weights, given = self._forward(up, down), len(up)
        up, down = with_modes(up, down, len(self.unit_mw), self._probability)
        value = float(weights.pop() @ payoff)
        by_up, by_down = np.zeros((2, len(up)))
        for (k, stay, move, _), weight in zip(reversed(self.stages), reversed(weights), strict=True):
            if_up, if_down = payoff[stay], payoff[move]
            by_up[k], by_down[k] = weight @ if_up, weight @ if_down
            payoff = up[k] * if_up + down[k] * if_down
        return value, by_up[:given], by_down[:given]


def _distinct_columns(cells: Ints) -> tuple[Ints, Ints]:
    """Them, in order, and each column's place among them."""
    order = np.lexsort(cells) if len(cells) > 1 else np.argsort(cells[0], kind="stable")
    cells, place = cells.take(order, axis=1), np.empty(len(order), int)
    is_new = np.append(True, np.diff(cells).any(axis=0))
    place[order] = is_new.cumsum() - 1
    return cells.compress(is_new, axis=1), place
