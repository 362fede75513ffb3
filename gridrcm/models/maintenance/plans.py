"""A plan, and the set of plans allowed."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.models.maintenance.curve import CostCurve


@dataclass(frozen=True)
class Plan:
    """A maintenance plan, as two arrays in the order of the components.

    Attributes:
        interval_years: The time T between services.
        cycle_ratio: N, where every Nth service is an A-level overhaul.

    Example:
        >>> import numpy as np
        >>> plan = gridrcm.Plan(np.array([1.0, 1.5]), np.array([5, 2]))
        >>> (plan.interval_years * plan.cycle_ratio).tolist()
        [5.0, 3.0]
    """

    interval_years: Floats
    cycle_ratio: Ints

    @property
    def cycle_years(self) -> Floats:
        """The time between overhauls."""
        return self.interval_years * self.cycle_ratio

    def is_same_as(self, other: Self) -> Bools:
        """For each component, whether another plan gives it the same."""
        return np.isclose(self.interval_years, other.interval_years) & (self.cycle_ratio == other.cycle_ratio)

    def on(self, curve: CostCurve) -> Floats:
        """Each component's value of a yearly figure."""
        return curve.at_ratios(self.cycle_ratio)(self.interval_years)

    def taking(self, other: Self, chosen: Bools) -> Self:
        """This plan with the chosen components' entries from another."""
        intervals = np.where(chosen, other.interval_years, self.interval_years)
        return type(self)(intervals, np.where(chosen, other.cycle_ratio, self.cycle_ratio))


@dataclass(frozen=True)
class Domain:
    """Components by cycle ratios: whether the ratio is allowed, and the range of intervals in years under it."""

    allowed: Bools
    shortest: Floats
    longest: Floats

    @property
    def is_empty(self) -> bool:
        return not self.allowed.any(axis=1).all()

    @property
    def column_ratios(self) -> Ints:
        """The cycle ratio of each column."""
        return np.arange(1, self.allowed.shape[1] + 1)

    def best(self, curve: CostCurve) -> tuple[Plan, Floats]:
        """The plan that minimises a curve, component by component, and the minima."""
        intervals, values = curve.lowest(self.shortest, self.longest)
        values = np.where(self.allowed, values, np.inf)
        columns = values.argmin(axis=1)
        chosen = (np.arange(len(values)), columns)
        return Plan(intervals[chosen], columns + 1), values[chosen]

    def minima(self, curve: CostCurve) -> Floats:
        """Each component's least value of a curve."""
        _, values = self.best(curve)
        return values

    def range_of(self, curve: CostCurve) -> tuple[Floats, Floats]:
        """Each component's least and greatest value of a curve."""
        return self.minima(curve), -self.minima(-1.0 * curve)

    def where(self, curve: CostCurve, ceiling: Floats | float) -> Self:
        """The part in which a curve is at or below each component's ceiling, and any humps between its troughs."""
        by_row = np.reshape(ceiling, (-1, 1))
        allowed, shortest, longest = curve.span_below(by_row, self.allowed, self.shortest, self.longest)
        return type(self)(allowed, shortest, longest)

    def sides_above(self, curve: CostCurve, floor: Floats) -> tuple[Self, Self]:
        """What `where` leaves out, in which a curve is at least `floor`: before its trough, and after it."""
        below = self.where(curve, floor)
        trough, _ = curve.lowest(self.shortest, self.longest)
        threshold = floor[:, None] * (1 - 1e-12)
        before = type(self)(
            allowed=self.allowed & (curve(self.shortest) >= threshold),
            shortest=self.shortest,
            longest=np.where(below.allowed, below.shortest, trough),
        )
        after = type(self)(
            allowed=self.allowed & (curve(self.longest) >= threshold),
            shortest=np.where(below.allowed, below.longest, trough),
            longest=self.longest,
        )
        return before, after

    @classmethod
    def beside(cls, *parts: Self) -> Self:
        """The columns of several domains, one domain after another."""
        return cls(
            np.hstack([part.allowed for part in parts]),
            np.hstack([part.shortest for part in parts]),
            np.hstack([part.longest for part in parts]),
        )

    def hull(self, other: Self) -> Self:
        """The smallest domain that holds both. A cell that neither allows keeps this one's limits."""
        own_limits_count = self.allowed | ~other.allowed
        own_shortest = np.where(own_limits_count, self.shortest, np.inf)
        other_shortest = np.where(other.allowed, other.shortest, np.inf)
        return type(self)(
            allowed=self.allowed | other.allowed,
            shortest=np.minimum(own_shortest, other_shortest),
            longest=np.maximum(self.longest * own_limits_count, other.longest * other.allowed),
        )

    def with_ratios(self, ratios: Ints) -> Self:
        """The part in which each component has its given ratio."""
        return replace(self, allowed=self.allowed & (self.column_ratios == ratios[:, None]))

    def nearest(self, plan: Plan) -> Plan:
        """The allowed plan closest to a given one, in ratio first."""
        distance = np.abs(self.column_ratios - plan.cycle_ratio[:, None])
        columns = np.where(self.allowed, distance, np.inf).argmin(axis=1)
        chosen = (np.arange(len(distance)), columns)
        intervals = np.clip(plan.interval_years, self.shortest[chosen], self.longest[chosen])
        return Plan(intervals, columns + 1)

    def split(self, component: int, one: Plan, other: Plan) -> tuple[Self, Self]:
        """Two halves, cut between what two plans give one component: by ratio if those differ, else by interval."""
        row = (np.arange(len(self.allowed)) == component)[:, None]
        if one.cycle_ratio[component] != other.cycle_ratio[component]:
            middle_ratio = (one.cycle_ratio[component] + other.cycle_ratio[component]) // 2
            is_higher = self.column_ratios > middle_ratio
            return self._without(row & is_higher), self._without(row & ~is_higher)
        middle_years = (one.interval_years[component] + other.interval_years[component]) / 2
        cut = np.clip(middle_years, self.shortest, self.longest)
        shorter = replace(self, longest=np.where(row, cut, self.longest))
        longer = replace(self, shortest=np.where(row, cut, self.shortest))
        return (
            shorter._without(row & (self.shortest > middle_years)),
            longer._without(row & (self.longest < middle_years)),
        )

    def _without(self, cells: Bools) -> Self:
        return replace(self, allowed=self.allowed & ~cells)
