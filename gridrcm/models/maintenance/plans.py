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

    def best(self, curve: CostCurve) -> tuple[Plan, Floats]:
        """The plan that minimises a curve, component by component, and the minima."""
        intervals, values = curve.lowest(self.shortest, self.longest)
        values = np.where(self.allowed, values, np.inf)
        chosen = (np.arange(len(values)), values.argmin(axis=1))
        return Plan(intervals[chosen], chosen[1] + 1), values[chosen]

    def range_of(self, curve: CostCurve) -> tuple[Floats, Floats]:
        return self.best(curve)[1], -self.best(-1.0 * curve)[1]

    def where(self, curve: CostCurve, ceiling: Floats | float) -> Self:
        """The part in which a curve is at or below each component's ceiling, and any humps between its troughs."""
        return type(self)(*curve.span_below(np.reshape(ceiling, (-1, 1)), self.allowed, self.shortest, self.longest))

    def sides_above(self, curve: CostCurve, floor: Floats) -> tuple[Self, Self]:
        """What `where` leaves out, in which a curve is at least `floor`: before its trough, and after it."""
        below, trough = self.where(curve, floor), curve.lowest(self.shortest, self.longest)[0]
        reaches = [self.allowed & (curve(end) >= floor[:, None] * (1 - 1e-12)) for end in (self.shortest, self.longest)]
        return (
            type(self)(reaches[0], self.shortest, np.where(below.allowed, below.shortest, trough)),
            type(self)(reaches[1], np.where(below.allowed, below.longest, trough), self.longest),
        )

    @classmethod
    def beside(cls, *parts: Self) -> Self:
        """The columns of several domains, one domain after another."""
        return cls(
            np.hstack([part.allowed for part in parts]),
            np.hstack([part.shortest for part in parts]),
            np.hstack([part.longest for part in parts]),
        )

    def hull(self, other: Self) -> Self:
        """The smallest domain that holds both."""
        mine, theirs = self.allowed | ~other.allowed, other.allowed
        shortest = np.minimum(np.where(mine, self.shortest, np.inf), np.where(theirs, other.shortest, np.inf))
        return type(self)(
            self.allowed | other.allowed, shortest, np.maximum(self.longest * mine, other.longest * theirs)
        )

    def with_ratios(self, ratios: Ints) -> Self:
        return replace(self, allowed=self.allowed & (np.arange(1, self.allowed.shape[1] + 1) == ratios[:, None]))

    def nearest(self, plan: Plan) -> Plan:
        """The allowed plan closest to a given one, in ratio first."""
        distance = np.abs(np.arange(1, self.allowed.shape[1] + 1) - plan.cycle_ratio[:, None])
        chosen = (np.arange(len(distance)), np.where(self.allowed, distance, np.inf).argmin(axis=1))
        return Plan(np.clip(plan.interval_years, self.shortest[chosen], self.longest[chosen]), chosen[1] + 1)

    def split(self, component: int, one: Plan, other: Plan) -> tuple[Self, Self]:
        """Two halves that part what two plans give one component: by ratio if those differ, else by interval."""
        row = (np.arange(len(self.allowed)) == component)[:, None]
        ratios = one.cycle_ratio[component], other.cycle_ratio[component]
        if ratios[0] != ratios[1]:
            upper = np.arange(1, self.allowed.shape[1] + 1) > sum(ratios) // 2
            below, above = (replace(self, allowed=self.allowed & ~(row & side)) for side in (upper, ~upper))
            return below, above
        middle = (one.interval_years[component] + other.interval_years[component]) / 2
        cut = np.clip(middle, self.shortest, self.longest)
        return (
            type(self)(
                self.allowed & ~(row & (self.shortest > middle)), self.shortest, np.where(row, cut, self.longest)
            ),
            type(self)(
                self.allowed & ~(row & (self.longest < middle)), np.where(row, cut, self.shortest), self.longest
            ),
        )
