"""A component's yearly figures as functions of its interval: what methods ask of them, and the closed form."""

from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.errors import InputError


class CostCurve(Protocol):
    """A yearly figure in cells, components by cycle ratios: column j is for N = j + 1. Intervals are in years."""

    def __call__(self, interval: Floats) -> Floats: ...

    def slope(self, interval: Floats) -> Floats: ...

    def __add__(self, other: Self) -> Self: ...

    def __rmul__(self, factor: float | Floats) -> Self:
        """Scale by a number, or by one number a component."""

    def at_ratios(self, ratios: Ints) -> Self:
        """One curve a component."""

    def cells(self, components: Ints, columns: Ints) -> Self: ...

    def held_at(self, values: Floats, held: Bools) -> Self:
        """Constant in the held cells, at each component's value."""

    def with_constant_column(self, values: Floats) -> Self: ...

    def lowest(self, shortest: Floats, longest: Floats) -> tuple[Floats, Floats]:
        """The interval that minimises each curve within its limits, and the minimum. Ties go to the longest."""

    def span_below(
        self, ceiling: Floats, allowed: Bools, shortest: Floats, longest: Floats
    ) -> tuple[Bools, Floats, Floats]:
        """The allowed cells that come down to the ceiling, and limits that hold every interval at which they do."""


def with_rounding(ceiling: Floats) -> Floats:
    return ceiling + 1e-12 * np.abs(ceiling)


def yearly(inverse: Any, constant: Any, wear: Any, power: Any, interval: Any) -> Any:
    """K / T + c + F T^(β−1), for numbers, arrays or Pyomo variables."""
    return inverse / interval + constant + wear * interval**power


@dataclass(frozen=True)
class Curve:
    """The `CostCurve` of the built-in hazard: coefficients of `yearly`."""

    inverse: Floats
    constant: Floats
    wear: Floats
    power: Floats

    __array_ufunc__ = None  # lets an array on the left of * defer to __rmul__

    def __call__(self, interval: Floats) -> Floats:
        return yearly(self.inverse, self.constant, self.wear, self.power, interval)

    def slope(self, interval: Floats) -> Floats:
        return self.power * self.wear * interval ** (self.power - 1) - self.inverse / interval**2

    def __add__(self, other: Self) -> Self:
        return replace(
            self,
            inverse=self.inverse + other.inverse,
            constant=self.constant + other.constant,
            wear=self.wear + other.wear,
        )

    def __rmul__(self, factor: float | Floats) -> Self:
        by_row = np.reshape(factor, (-1, 1))
        return replace(self, inverse=by_row * self.inverse, constant=by_row * self.constant, wear=by_row * self.wear)

    def at_ratios(self, ratios: Ints) -> Self:
        return self.cells(np.arange(len(ratios)), ratios - 1)

    def cells(self, components: Ints, columns: Ints) -> Self:
        chosen = (components, columns)
        return type(self)(self.inverse[chosen], self.constant[chosen], self.wear[chosen], self.power[chosen])

    def held_at(self, values: Floats, held: Bools) -> Self:
        constant = np.where(held, values[:, None], self.constant)
        return type(self)(self.inverse * ~held, constant, self.wear * ~held, self.power)

    def with_constant_column(self, values: Floats) -> Self:
        zero = np.zeros(len(values))
        added = (self.inverse, zero), (self.constant, values), (self.wear, zero), (self.power, self.power[:, 0])
        return type(self)(*map(np.column_stack, added))

    def coefficients(self, component: int, ratio: int) -> tuple[float, float, float, float]:
        cell = (component, ratio - 1)
        return float(self.inverse[cell]), float(self.constant[cell]), float(self.wear[cell]), float(self.power[cell])

    def lowest(self, shortest: Floats, longest: Floats) -> tuple[Floats, Floats]:
        rising = self.power * self.wear
        has_trough = (rising > 0) & (self.inverse > 0)
        trough = np.divide(self.inverse, rising, out=np.ones_like(rising), where=has_trough) ** (1 / (self.power + 1))
        at_an_end = np.where(self(shortest) < self(longest), shortest, longest) if not has_trough.all() else longest
        interval = np.where(has_trough, np.clip(trough, shortest, longest), at_an_end)
        return interval, self(interval)

    def span_below(
        self, ceiling: Floats, allowed: Bools, shortest: Floats, longest: Floats
    ) -> tuple[Bools, Floats, Floats]:
        """A curve with a negative K or F keeps its limits."""
        trough, least = self.lowest(shortest, longest)
        allowed = allowed & (least <= with_rounding(ceiling))
        ends, is_convex = np.array([shortest, longest]), allowed & (self.inverse >= 0) & (self.wear >= 0)
        # The others are convex in log T, so Newton steps from outside never cross the boundary.
        for _ in range(80):
            excess, slope = self(ends) - ceiling, self.slope(ends) * ends
            moving = is_convex & (excess > 1e-13 * np.abs(ceiling)) & (slope != 0) & (ends != trough)
            if not moving.any():
                break
            ends = ends * np.exp(np.clip(-np.divide(excess, slope, out=np.zeros_like(ends), where=moving), -20, 20))
            ends = np.array([np.minimum(ends[0], trough), np.maximum(ends[1], trough)])
        return allowed, ends[0], ends[1]


class ClosedFormError(InputError):
    """A model needs equations, and the curves are tables."""


def closed_form(curve: CostCurve) -> Curve:
    if not isinstance(curve, Curve):
        raise ClosedFormError(
            "a formulation with the interval as a variable needs the built-in hazard in closed form, and this case "
            "plans on a posterior or on your own functions; use --method milp --formulation options, "
            "or --ageing best-fit"
        )
    return curve
