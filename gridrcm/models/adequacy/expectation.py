"""An index as a multilinear function of the unavailabilities: convolution(U) + Σ c(x) P_U(x), with c ≥ 0."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.models.adequacy.copper_plate import OutageTable
from gridrcm.models.adequacy.corners import TABLE_HIGH, corner_is_high
from gridrcm.models.adequacy.outages import OutageGroups
from gridrcm.models.adequacy.state_sum import StateSum

# A convolution that carries less of the prices than this is slow to evaluate for nothing, and is made linear too.
NEGLIGIBLE_SHARE = 0.01


@dataclass(frozen=True)
class Expectation:
    groups: OutageGroups
    table: OutageTable
    payoff: Floats
    payoff_is_convex: bool
    network: StateSum

    def value(self, unavailability: Floats) -> float:
        return self._weighted_value(1 - unavailability, unavailability, unavailability)

    def value_and_gradient(self, unavailability: Floats) -> tuple[float, Floats]:
        value, by_up, by_down = self.partials(1 - unavailability, unavailability)
        return value, by_down - by_up

    def gradient(self, unavailability: Floats) -> Floats:
        return self.value_and_gradient(unavailability)[1]

    @cached_property
    def corner_table(self) -> Floats:
        """The table that `corners.on_box` reads. Only for a few components."""
        return np.array([self.value(TABLE_HIGH * corner) for corner in corner_is_high(self.groups.component_count)])

    def partials(self, up: Floats, down: Floats) -> tuple[float, Floats, Floats]:
        """The polynomial at any non-negative weights, with its derivatives by them."""
        copper, network = self.table.partials(self.payoff, up, down), self._network_partials(up, down)
        return copper[0] + network[0], copper[1] + network[1], copper[2] + network[2]

    def bounds(self, low: Floats, high: Floats) -> tuple[float, float]:
        """Bounds on the value over a box, for a payoff that rises with the capacity lost."""
        return self._weighted_value(1 - high, low, low), self._weighted_value(1 - low, high, high)

    def gradient_bounds(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Bounds on the gradient over a box: its corners for the convolution, interval arithmetic for the rest."""
        _, up_low, down_low = self.table.partials(self.payoff, 1 - low, low)
        _, up_high, down_high = self.table.partials(self.payoff, 1 - high, high)
        if self.payoff_is_convex:
            least, most = down_low - up_low, down_high - up_high
        else:
            least, most = np.maximum(down_low - up_high, 0), down_high - up_low
        _, up_low, down_low = self._network_partials(1 - high, low)
        _, up_high, down_high = self._network_partials(1 - low, high)
        return least + down_low - up_high, most + down_high - up_low

    def without_network(self) -> Self:
        """The convolution alone, which never exceeds the whole."""
        return replace(self, network=StateSum(self.groups, None, np.zeros(0)))

    def minorant(self, high: Floats) -> "Expectation":
        """A function that never exceeds this one while U stays at or below `high`."""
        return Minorant(self.groups, self.table, self.payoff, self.payoff_is_convex, self.network, 1 - high)

    def _weighted_value(self, up: Floats, down: Floats, corner: Floats) -> float:
        network = self.network.value(self.groups.count_weights(up, down)[-1])
        return self.table.expect(self.payoff, 1 - corner, corner) + network

    def _network_partials(self, up: Floats, down: Floats) -> tuple[float, Floats, Floats]:
        if not self.network.size:
            return 0.0, np.zeros(len(up)), np.zeros(len(up))
        weights = self.groups.count_weights(up, down)
        total, by_count = self.network.partials(weights[-1])
        return total, *self.groups.member_partials(weights, by_count, up, down)


@dataclass(frozen=True)
class Minorant(Expectation):
    """The network term with every in-service factor frozen at its least, so that no outage can lower it."""

    least_up: Floats

    def value(self, unavailability: Floats) -> float:
        return self._weighted_value(self.least_up, unavailability, unavailability)

    def value_and_gradient(self, unavailability: Floats) -> tuple[float, Floats]:
        copper, by_up, by_down = self.table.partials(self.payoff, 1 - unavailability, unavailability)
        network, _, by_outage = self._network_partials(self.least_up, unavailability)
        return copper + network, by_down - by_up + by_outage

    def gradient_bounds(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        return self.gradient(low), self.gradient(high)


@dataclass(frozen=True)
class Linearised(Expectation):
    """The convolution as it is, and in place of held states, the network's part as a plane: `offset` + `slopes` · U."""

    offset: float
    slopes: Floats

    @classmethod
    def about(cls, copper_plate: Expectation, point: Floats, added: float, gradient: Floats) -> Self:
        """From the network's part at a point, and the whole gradient there. No outage is credited with a gain."""
        value, exact = copper_plate.value_and_gradient(point)
        table, payoff = copper_plate.table, copper_plate.payoff
        if exact @ point <= NEGLIGIBLE_SHARE * np.maximum(gradient, 0) @ point:
            table, payoff, added, exact = OutageTable(0 * point), np.zeros(1), added + value, 0 * exact
        slopes = np.maximum(gradient - exact, 0)
        return cls(
            copper_plate.groups, table, payoff, True, copper_plate.network, added - float(slopes @ point), slopes
        )

    def without_network(self) -> Self:
        return self

    def minorant(self, high: Floats) -> Self:
        return self

    def _weighted_value(self, up: Floats, down: Floats, corner: Floats) -> float:
        return super()._weighted_value(up, down, corner) + self._network_partials(up, down)[0]

    def _network_partials(self, up: Floats, down: Floats) -> tuple[float, Floats, Floats]:
        return self.offset + float(self.slopes @ down), np.zeros(len(up)), self.slopes
