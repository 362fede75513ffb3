"""An index as a multilinear function of the unavailabilities: convolution(U) + Σ c(x) P_U(x), with c ≥ 0."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.models.adequacy.copper_plate import OutageTable
from gridrcm.models.adequacy.outages import OutageGroups, log_weights

# Wide boxes on large grids would overflow. Bounds this size are of no use, but stay finite.
LOG_CEILING = 150.0


@dataclass(frozen=True)
class Expectation:
    groups: OutageGroups
    table: OutageTable
    payoff: Floats
    payoff_is_convex: bool
    incidence: Any
    log_coefficients: Floats

    def value(self, unavailability: Floats) -> float:
        return self._weighted_value(1 - unavailability, unavailability, unavailability)

    def value_and_gradient(self, unavailability: Floats) -> tuple[float, Floats]:
        value, by_up, by_down = self.partials(1 - unavailability, unavailability)
        return value, by_down - by_up

    def gradient(self, unavailability: Floats) -> Floats:
        return self.value_and_gradient(unavailability)[1]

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
        return replace(self, incidence=self.incidence[:0], log_coefficients=self.log_coefficients[:0])

    @cached_property
    def _transposed(self) -> Any:
        return self.incidence.T

    def _terms(self, count_weights: Floats) -> Floats:
        return np.exp(np.minimum(self.log_coefficients + log_weights(self.incidence, count_weights), LOG_CEILING))

    def _weighted_value(self, up: Floats, down: Floats, corner: Floats) -> float:
        network = self._terms(self.groups.count_weights(up, down)[-1]).sum()
        return self.table.expect(self.payoff, 1 - corner, corner) + float(network)

    def _network_partials(self, up: Floats, down: Floats) -> tuple[float, Floats, Floats]:
        if not self.log_coefficients.size:
            return 0.0, np.zeros(len(up)), np.zeros(len(up))
        weights = self.groups.count_weights(up, down)
        terms = self._terms(weights[-1])
        total = float(terms.sum())
        sums = (self._transposed @ terms).reshape(weights[-1].shape)
        sums[:, 0] = np.maximum(total - sums.sum(axis=1), 0)
        by_count = np.divide(sums, weights[-1], out=np.zeros_like(sums), where=weights[-1] > 0)
        return total, *self.groups.member_partials(weights, by_count, up, down)
