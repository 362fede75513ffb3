"""A component's yearly figures as functions of its interval: what methods ask of them, and the closed form."""

from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.errors import InputError

MAX_NEWTON_STEPS = 80


class CostCurve(Protocol):
    """A yearly figure as a function of the interval T, in years.

    It holds one such function in each cell of a table. The table has a row for each component, and a column for each
    cycle ratio: column j is for N = j + 1.
    """

    def __call__(self, interval: Floats) -> Floats: ...

    def slope(self, interval: Floats) -> Floats: ...

    def __add__(self, other: Self) -> Self: ...

    def __rmul__(self, factor: float | Floats) -> Self:
        """Scale by a number, or by one number a component."""

    def at_ratios(self, ratios: Ints) -> Self:
        """Each component's curve under its own ratio."""

    def cells(self, components: Ints, columns: Ints) -> Self: ...

    def held_at(self, values: Floats, held: Bools) -> Self:
        """The same curves, except that each `held` cell is constant at its component's value."""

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
    """The `CostCurve` of the built-in Weibull hazard, as the coefficients of `yearly`."""

    inverse: Floats  # K
    constant: Floats  # c
    wear: Floats  # F
    power: Floats  # β − 1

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
        return type(self)(
            inverse=self.inverse[chosen],
            constant=self.constant[chosen],
            wear=self.wear[chosen],
            power=self.power[chosen],
        )

    def held_at(self, values: Floats, held: Bools) -> Self:
        constant = np.where(held, values[:, None], self.constant)
        return type(self)(self.inverse * ~held, constant, self.wear * ~held, self.power)

    def with_constant_column(self, values: Floats) -> Self:
        zero = np.zeros(len(values))
        return type(self)(
            inverse=np.column_stack([self.inverse, zero]),
            constant=np.column_stack([self.constant, values]),
            wear=np.column_stack([self.wear, zero]),
            power=np.column_stack([self.power, self.power[:, 0]]),
        )

    def coefficients(self, component: int, ratio: int) -> tuple[float, float, float, float]:
        """One cell's `inverse`, `constant`, `wear` and `power`."""
        cell = (component, ratio - 1)
        return float(self.inverse[cell]), float(self.constant[cell]), float(self.wear[cell]), float(self.power[cell])

    def lowest(self, shortest: Floats, longest: Floats) -> tuple[Floats, Floats]:
        # The slope is 0 where T^β = K / ((β − 1) F).
        wear_rise = self.power * self.wear
        has_trough = (wear_rise > 0) & (self.inverse > 0)
        trough_to_the_beta = np.divide(self.inverse, wear_rise, out=np.ones_like(wear_rise), where=has_trough)
        trough = trough_to_the_beta ** (1 / (self.power + 1))
        better_limit = longest
        if not has_trough.all():
            better_limit = np.where(self(shortest) < self(longest), shortest, longest)
        interval = np.where(has_trough, np.clip(trough, shortest, longest), better_limit)
        return interval, self(interval)

    def span_below(
        self, ceiling: Floats, allowed: Bools, shortest: Floats, longest: Floats
    ) -> tuple[Bools, Floats, Floats]:
        """Both limits move inwards by Newton steps in log T. A curve with a negative K or F keeps its limits."""
        trough, least = self.lowest(shortest, longest)
        allowed = allowed & (least <= with_rounding(ceiling))
        # On a curve that is convex in log T, a Newton step from outside never crosses the ceiling.
        is_convex = allowed & (self.inverse >= 0) & (self.wear >= 0)
        ends = np.array([shortest, longest])
        for _ in range(MAX_NEWTON_STEPS):
            excess = self(ends) - ceiling
            log_slope = self.slope(ends) * ends
            is_above = excess > 1e-13 * np.abs(ceiling)
            moving = is_convex & is_above & (log_slope != 0) & (ends != trough)
            if not moving.any():
                break
            log_step = -np.divide(excess, log_slope, out=np.zeros_like(ends), where=moving)
            shortest, longest = ends * np.exp(np.clip(log_step, -20, 20))
            ends = np.array([np.minimum(shortest, trough), np.maximum(longest, trough)])
        shortest, longest = ends
        return allowed, shortest, longest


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
