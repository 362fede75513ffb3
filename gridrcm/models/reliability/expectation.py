"""An index as a multilinear function of the unavailabilities: convolution(U) + Σ c(x) P_U(x), with c ≥ 0."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.models.reliability.copper_plate import OutageTable
from gridrcm.models.reliability.outages import OutageGroups, log_weights

# Wide boxes on large grids would overflow. Bounds this size are of no use, but stay finite.
LOG_CEILING = 100.0
# A convolution with a smaller share of the sensitivities is not worth its time, and is made linear too.
NEGLIGIBLE_SHARE = 0.01
# Tabulating takes 2ⁿ evaluations: about half a second at this size, and twice that for each component more.
MAX_COMPONENTS = 12
# The table's box reaches from 0 to this unavailability.
TABLE_HIGH = 0.5


class _Half(NamedTuple):
    """The distinct outages of the units, or of the branches, among the stored states."""

    groups: slice
    incidence: Any
    transposed: Any
    typical_logs: Floats  # of each one's probability at a typical point

    def relative_weights(self, count_weights: Floats) -> Floats:
        logs = log_weights(self.incidence, count_weights[self.groups]) - self.typical_logs
        return np.exp(np.minimum(logs, LOG_CEILING))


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
        halves = []
        places = []
        for part in (slice(0, groups.unit_groups), slice(groups.unit_groups, len(groups))):
            half = counts[:, part]
            example, place = _distinct_rows(half)
            incidence = groups.incidence(half[example])
            typical_logs = log_weights(incidence, weights[part])
            log_coefficients = log_coefficients + typical_logs[place]
            halves.append(_Half(part, incidence, incidence.T, typical_logs))
            places.append(place)
        self._units, self._branches = halves
        self._coefficients = sparse.csr_array((np.exp(log_coefficients), tuple(places)))
        self._transposed = self._coefficients.T

    def value(self, weights: Floats) -> float:
        if not self.size:
            return 0.0
        units = self._units.relative_weights(weights)
        branches = self._branches.relative_weights(weights)
        return float(units @ (self._coefficients @ branches))

    def partials(self, weights: Floats) -> tuple[float, Floats]:
        """The sum, and its derivative by each count weight."""
        units = self._units.relative_weights(weights)
        branches = self._branches.relative_weights(weights)
        unit_terms = units * (self._coefficients @ branches)
        branch_terms = branches * (self._transposed @ units)
        total = float(unit_terms.sum())
        # Groups by number out: the sum of the terms that have that count weight as a factor.
        sums = np.concatenate([self._units.transposed @ unit_terms, self._branches.transposed @ branch_terms])
        sums = sums.reshape(weights.shape)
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
    """`payoff` is the index for each total of lost capacity in `table`, and `network` what the stored states add."""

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
        """The table that `on_box` reads. Only for a few components."""
        return np.array([self.value(TABLE_HIGH * corner) for corner in corner_is_high(self.groups.component_count)])

    def partials(self, up: Floats, down: Floats) -> tuple[float, Floats, Floats]:
        """The polynomial at any non-negative weights, with its derivatives by them."""
        copper, copper_by_up, copper_by_down = self.table.partials(self.payoff, up, down)
        network, network_by_up, network_by_down = self._network_partials(up, down)
        return copper + network, copper_by_up + network_by_up, copper_by_down + network_by_down

    def gradient_bounds(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Bounds on the gradient over a box: its corners for the convolution, interval arithmetic for the rest."""
        _, up_low, down_low = self.table.partials(self.payoff, 1 - low, low)
        _, up_high, down_high = self.table.partials(self.payoff, 1 - high, high)
        if self.payoff_is_convex:
            least = down_low - up_low
            most = down_high - up_high
        else:
            least = np.maximum(down_low - up_high, 0)
            most = down_high - up_low
        _, least_by_up, least_by_down = self._network_partials(1 - high, low)
        _, most_by_up, most_by_down = self._network_partials(1 - low, high)
        return least + least_by_down - most_by_up, most + most_by_down - least_by_up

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
        """The network's part at these weights, plus the convolution at the unavailabilities `corner`."""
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
    """The convolution as it is, with the network's part as a plane: `offset` + `slopes` · U. No state is stored."""

    offset: float
    slopes: Floats

    @classmethod
    def about(cls, copper_plate: Expectation, point: Floats, added: float, gradient: Floats) -> Self:
        """From the network's part at a point, and the whole gradient there. No outage is credited with a gain."""
        copper_value, copper_gradient = copper_plate.value_and_gradient(point)
        table = copper_plate.table
        payoff = copper_plate.payoff
        if copper_gradient @ point <= NEGLIGIBLE_SHARE * np.maximum(gradient, 0) @ point:
            # The plane takes over the convolution's part too.
            table = OutageTable(0 * point)
            payoff = np.zeros(1)
            added = added + copper_value
            copper_gradient = 0 * copper_gradient
        slopes = np.maximum(gradient - copper_gradient, 0)
        offset = added - float(slopes @ point)
        return cls(copper_plate.groups, table, payoff, True, copper_plate.network, offset, slopes)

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
        plane, _, _ = self._network_partials(up, down)
        return super()._weighted_value(up, down, corner) + plane

    def _network_partials(self, up: Floats, down: Floats) -> tuple[float, Floats, Floats]:
        return self.offset + float(self.slopes @ down), np.zeros(len(up)), self.slopes


@cache
def corner_is_high(count: int) -> Bools:
    """Corners by components. Component k is at its high end where bit k of the corner's number is set."""
    corners = np.arange(2**count)
    bits = (corners[:, None] >> np.arange(count)) & 1
    return bits.astype(bool)


def on_box(table: Floats, low: Floats, high: Floats) -> Floats:
    """The values at the corners of any box, from a `table` of those of the box from 0 to TABLE_HIGH."""
    for ends in np.column_stack([low, high]) / TABLE_HIGH:
        # Each step takes the lowest bit, and puts it back as the highest.
        interpolation = np.column_stack([1 - ends, ends])
        table = interpolation @ table.reshape(-1, 2).T
    return table.ravel()
