"""The one shape that a component's yearly figures take as functions of its interval."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from gridrcm.arrays import Floats, Ints


def yearly(inverse: Any, constant: Any, wear: Any, power: Any, interval: Any) -> Any:
    """K / T + c + F T^(β−1), for numbers, arrays or Pyomo variables."""
    return inverse / interval + constant + wear * interval**power


@dataclass(frozen=True)
class Curve:
    """Coefficients of `yearly`, components by cycle ratios: column j is for N = j + 1. T is in years."""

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
        """Scale by a number, or by one number a component."""
        by_row = np.reshape(factor, (-1, 1))
        return replace(self, inverse=by_row * self.inverse, constant=by_row * self.constant, wear=by_row * self.wear)

    def at_ratios(self, ratios: Ints) -> Self:
        """One curve a component."""
        return self.cells(np.arange(len(ratios)), ratios - 1)

    def cells(self, components: Ints, columns: Ints) -> Self:
        chosen = (components, columns)
        return type(self)(self.inverse[chosen], self.constant[chosen], self.wear[chosen], self.power[chosen])

    def columns(self, chosen: Ints) -> Self:
        return type(self)(*(part[:, chosen] for part in (self.inverse, self.constant, self.wear, self.power)))

    def with_constant_column(self, values: Floats) -> Self:
        zero = np.zeros(len(values))
        added = (self.inverse, zero), (self.constant, values), (self.wear, zero), (self.power, self.power[:, 0])
        return type(self)(*map(np.column_stack, added))

    def coefficients(self, component: int, ratio: int) -> tuple[float, float, float, float]:
        cell = (component, ratio - 1)
        return float(self.inverse[cell]), float(self.constant[cell]), float(self.wear[cell]), float(self.power[cell])

    def lowest(self, shortest: Floats, longest: Floats) -> tuple[Floats, Floats]:
        """The interval that minimises each curve within its limits, and the minimum. Ties go to the longest."""
        rising = self.power * self.wear
        has_trough = (rising > 0) & (self.inverse > 0)
        trough = np.divide(self.inverse, rising, out=np.ones_like(rising), where=has_trough) ** (1 / (self.power + 1))
        at_an_end = np.where(self(shortest) < self(longest), shortest, longest) if not has_trough.all() else longest
        interval = np.where(has_trough, np.clip(trough, shortest, longest), at_an_end)
        return interval, self(interval)
