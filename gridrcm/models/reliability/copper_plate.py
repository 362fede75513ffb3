"""The shortfall of capacity alone, exact over all states by convolution."""

from collections.abc import Callable, Iterator

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.grid.load_curve import LoadCurve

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


class OutageTable:
    """Every total of lost capacity, built up unit by unit.

    Totals are kept exactly while they are few. Beyond that, capacities are rounded to `step_mw`.
    """

    def __init__(
        self, unit_mw: Floats, rounding: Callable[[Floats], Floats] = np.round, step_mw: float | None = None
    ) -> None:
        self.unit_mw = unit_mw
        self._units = np.array([k for k in np.argsort(unit_mw, kind="stable") if unit_mw[k] > 0], int)
        for step in [step_mw] if step_mw else self._steps():
            self.step_mw = step
            if self._build(rounding(unit_mw / step).astype(np.int64), limited=step_mw is None):
                break
        self.is_exact = bool(np.allclose(np.round(unit_mw / step) * step, unit_mw, rtol=0, atol=1e-8))

    def _steps(self) -> Iterator[float]:
        yield 1e-8
        finest = np.cumsum(self.unit_mw[self._units]).sum() / MAX_CELLS
        for exponent in range(int(np.floor(np.log10(finest))), 12):
            yield from (step for digit in (1, 2, 5) if (step := digit * 10.0**exponent) >= finest)

    def _build(self, steps: Ints, limited: bool) -> bool:
        totals, cells = np.zeros(1, np.int64), 0
        self._stages: list[tuple[int, Ints, Ints, int]] = []
        for k in self._units:
            merged = np.sort(np.concatenate([totals, totals + steps[k]]), kind="stable")
            merged = merged[np.append(True, np.diff(merged) > 0)]
            if (cells := cells + len(merged)) > MAX_CELLS and limited:
                return False
            self._stages.append(
                (k, np.searchsorted(merged, totals), np.searchsorted(merged, totals + steps[k]), len(merged))
            )
            totals = merged
        self.lost_mw = totals * self.step_mw
        return True

    def _forward(self, up: Floats, down: Floats) -> list[Floats]:
        weights = [np.ones(1)]
        for k, stay, move, size in self._stages:
            step = np.zeros(size)
            step[stay] = up[k] * weights[-1]
            step[move] += down[k] * weights[-1]
            weights.append(step)
        return weights

    def distribution(self, up: Floats, down: Floats) -> Floats:
        """The chance of each of `lost_mw`."""
        return self._forward(up, down)[-1]

    def expect(self, payoff: Floats, up: Floats, down: Floats) -> float:
        """`payoff` has an entry for each of `lost_mw`."""
        return float(self._forward(up, down)[-1] @ payoff)

    def partials(self, payoff: Floats, up: Floats, down: Floats) -> tuple[float, Floats, Floats]:
        """The expectation, and its derivatives by each component's up and down weights."""
        weights = self._forward(up, down)
        value = float(weights.pop() @ payoff)
        by_up, by_down = np.zeros((2, len(up)))
        for (k, stay, move, _), weight in zip(reversed(self._stages), reversed(weights), strict=True):
            if_up, if_down = payoff[stay], payoff[move]
            by_up[k], by_down[k] = weight @ if_up, weight @ if_down
            payoff = up[k] * if_up + down[k] * if_down
        return value, by_up, by_down
