"""An index as a multilinear function of the unavailabilities: convolution(U) + Σ c(x) P_U(x), with c ≥ 0."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.models.reliability.copper_plate import OutageTable
from gridrcm.models.reliability.outages import OutageGroups, log_weights

# Wide boxes on large grids would overflow. Bounds this size are of no use, but stay finite.
LOG_CEILING = 100.0
# A convolution that carries less of the prices than this is slow to evaluate for nothing, and is made linear too.
NEGLIGIBLE_SHARE = 0.01
# Tabulating takes 2ⁿ evaluations: about half a second at this size, and twice that for each component more.
MAX_COMPONENTS = 12
TABLE_HIGH = 0.5


class StateSum:
    """Σ c(x) P(x) over stored states, as a function of each group's count weights.

    P(x) = P(units out) × P(branches out), and states share these halves: the sum is a sparse bilinear form.
    """

    def __init__(self, groups: OutageGroups, counts: Any, log_coefficients: Floats) -> None:
        self.counts = counts
        self.log_coefficients = log_coefficients
        self.size = len(log_coefficients)
        if not self.size:
            return
        # Probabilities are taken relative to a typical point, since those of a large grid underflow.
        typical = np.clip(counts.astype(float).sum(axis=0) / (self.size * groups.sizes), 1e-3, 0.5)
        weights = groups.count_probabilities(typical[groups.group_of])
        self._halves, places = [], []
        for part in (slice(0, groups.unit_groups), slice(groups.unit_groups, len(groups))):
            half = counts[:, part]
            example, place = _distinct_rows(half)
            incidence = groups.incidence(half[example])
            typical_logs = log_weights(incidence, weights[part])
            log_coefficients = log_coefficients + typical_logs[place]
            self._halves.append((part, incidence, incidence.T, typical_logs))
            places.append(place)
        self._coefficients = sparse.csr_array((np.exp(log_coefficients), tuple(places)))
        self._transposed = self._coefficients.T

    def _factors(self, weights: Floats) -> list[Floats]:
        return [
            np.exp(np.minimum(log_weights(rows, weights[part]) - typical, LOG_CEILING))
            for part, rows, _, typical in self._halves
        ]

    def value(self, weights: Floats) -> float:
        if not self.size:
            return 0.0
        units, branches = self._factors(weights)
        return float(units @ (self._coefficients @ branches))

    def partials(self, weights: Floats) -> tuple[float, Floats]:
        """The sum, and its derivative by each count weight."""
        units, branches = self._factors(weights)
        shares = units * (self._coefficients @ branches), branches * (self._transposed @ units)
        total = float(shares[0].sum())
        sums = np.concatenate([half[2] @ share for half, share in zip(self._halves, shares, strict=True)]).reshape(
            weights.shape
        )
        sums[:, 0] = np.maximum(total - sums.sum(axis=1), 0)
        return total, np.divide(sums, weights, out=np.zeros_like(sums), where=weights > 0)


def _distinct_rows(counts: Any) -> tuple[Ints, Ints]:
    """One example of each distinct row, and each row's place among them."""
    if not counts.shape[1]:
        return np.zeros(1, int), np.zeros(counts.shape[0], int)
    rows = np.ascontiguousarray(counts.toarray()).view(f"V{counts.shape[1]}").ravel()
    _, example, place = np.unique(rows, return_index=True, return_inverse=True)
    return example, place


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

    @property
    def plane(self) -> tuple[float, Floats]:
        """The offset and slopes of any part that is linear in the unavailabilities."""
        return 0.0, np.zeros(self.groups.component_count)

    @property
    def without_plane(self) -> "Expectation":
        return self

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

    @property
    def plane(self) -> tuple[float, Floats]:
        return self.offset, self.slopes

    @property
    def without_plane(self) -> Expectation:
        return Expectation(self.groups, self.table, self.payoff, self.payoff_is_convex, self.network)

    def without_network(self) -> Self:
        return self

    def minorant(self, high: Floats) -> Self:
        return self

    def _weighted_value(self, up: Floats, down: Floats, corner: Floats) -> float:
        return super()._weighted_value(up, down, corner) + self._network_partials(up, down)[0]

    def _network_partials(self, up: Floats, down: Floats) -> tuple[float, Floats, Floats]:
        return self.offset + float(self.slopes @ down), np.zeros(len(up)), self.slopes


@cache
def corner_is_high(count: int) -> Bools:
    """Corners by components. Component k is at its high end where bit k of the corner's number is set."""
    return (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(bool)


def on_box(table: Floats, low: Floats, high: Floats) -> Floats:
    """The values at the corners of any box, from a `table` of those of the box from 0 to TABLE_HIGH."""
    for ends in np.column_stack([low, high]) / TABLE_HIGH:
        # Each step takes the lowest bit, and puts it back as the highest.
        table = np.column_stack([1 - ends, ends]) @ table.reshape(-1, 2).T
    return table.ravel()
