"""Solved states put together: every index, for any unavailabilities, without solving again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.grid import Grid
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.cases.grid.network import Network
from gridrcm.models.reliability.copper_plate import ENERGY, HOURS, OutageTable, shortfall
from gridrcm.models.reliability.expectation import Expectation, StateSum
from gridrcm.models.reliability.outages import OutageGroups, log_weights
from gridrcm.models.reliability.snapshots import Snapshots
from gridrcm.models.reliability.threshold import EnumerationThreshold

SPARSE_PARTS = ("data", "indices", "indptr", "shape")


@dataclass(frozen=True)
class LossOfLoadStates:
    """Solved states in which the network makes a difference; the rest need not be kept.

    A row a state. Amounts are a year's energy, hours and rises, were the state to last all year.
    """

    counts: Any  # sparse, states by groups
    log_weight: Floats  # 0 if enumerated; minus the log of the chance of drawing it if sampled
    increment: Floats  # beyond `convolved`
    convolved: Floats  # what the convolution already counts for the state
    node_energy: Any  # sparse, states by nodes
    node_hours: Any
    step: Ints  # with profiles; a row is then one snapshot of a state, and its nodes are net of `convolved`

    def __len__(self) -> int:
        return len(self.log_weight)

    def take(self, rows: Ints) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def empty(cls, groups: int, nodes: int) -> Self:
        counts, by_node = sparse.csr_array((0, groups), dtype=np.uint8), sparse.csr_array((0, nodes))
        return cls(counts, np.zeros(0), np.zeros((0, 3)), np.zeros((0, 3)), by_node, by_node, np.zeros(0, int))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        columns = ([getattr(part, field.name) for part in parts] for field in fields(cls))
        return cls(*(sparse.vstack(c, format="csr") if sparse.issparse(c[0]) else np.concatenate(c) for c in columns))

    def arrays(self) -> dict[str, Any]:
        """As plain arrays, to save."""
        arrays: dict[str, Any] = {}
        for key, value in vars(self).items():
            is_sparse = sparse.issparse(value)
            arrays |= {f"{key}.{part}": getattr(value, part) for part in SPARSE_PARTS} if is_sparse else {key: value}
        return arrays

    @classmethod
    def restore(cls, arrays: Mapping[str, Any]) -> Self:
        return cls(*(_restored(arrays, field.name) for field in fields(cls)))


def _restored(arrays: Mapping[str, Any], key: str) -> Any:
    if key in arrays:
        return arrays[key]
    *parts, shape = (arrays[f"{key}.{part}"] for part in SPARSE_PARTS)
    matrix = sparse.csr_array(tuple(parts), shape=tuple(shape))
    matrix.check_format()
    return matrix


@dataclass(frozen=True)
class Reliability:
    network: Network
    curve: LoadCurve  # of the net load, as a share of the network's
    groups: OutageGroups
    table: OutageTable
    enumerated: LossOfLoadStates
    sampled: LossOfLoadStates
    threshold: EnumerationThreshold | None = None  # None on a copper plate, where no state is solved
    enumerated_count: int = 0
    sample_count: int = 0
    convolved: bool = True  # False under an order limit, which counts the enumerated states alone
    drawn_odds: Floats | None = None  # by group: about how much more or less often a state is drawn with one more out

    @classmethod
    def copper_plate(cls, grid: Grid) -> Self:
        """With no network: exact, and no state to solve."""
        network, curve = grid.network, grid.load_curve
        groups = OutageGroups(network, grid.components.frame, grid.modes, Snapshots.of(network, curve, grid.profiles))
        if grid.profiles:
            curve = replace(curve, hourly=groups.snapshots.net_mw / network.load_mw.sum())
        nothing = LossOfLoadStates.empty(len(groups), network.node_count)
        return cls(
            network, curve, groups, OutageTable(groups.unit_mw * ~groups.has_series, grid.modes), nothing, nothing
        )

    @cached_property
    def firm_mw(self) -> float:
        """The capacity of the units with no series."""
        return float(self.network.capacity_mw.sum() - self.network.unit_capacity_mw[self.groups.snapshots.units].sum())

    @cached_property
    def eens(self) -> Expectation:
        """Expected energy not supplied, MWh a year."""
        return self.expectation(ENERGY)

    @cached_property
    def lole(self) -> Expectation:
        """Loss-of-load expectation, hours a year."""
        return self.expectation(HOURS)

    def lolp(self, unavailability: Floats) -> float:
        return min(self.lole.value(unavailability) / self.curve.year_hours, 1.0)

    def chances(self, unavailability: Floats) -> Floats:
        """The weight of each of `losses` in an index."""
        return self._chances(self._incidence, self._log_weight, unavailability)

    def by_node(self, unavailability: Floats, measure: int) -> tuple[Floats, Floats]:
        """Each node's EENS or LOLE, and its standard error. A state that is not stored sheds pro rata."""
        losses, snapshots, count = self.losses, self.groups.snapshots, self.sample_count
        amounts, load = losses.node_energy if measure == ENERGY else losses.node_hours, self.network.load_mw
        even = load / load.sum() if measure == ENERGY else load > 0
        if snapshots.has_profiles and (short := self._short_by_step(unavailability)[measure]).any():
            levels, zones = snapshots.levels, snapshots.zone_load_mw
            shares = (levels / np.maximum(snapshots.total_mw, 1e-100)[:, None], zones)
            by_step, by_zone = shares if measure == ENERGY else (levels > 0, zones > 0)
            even = short / short.sum() @ by_step @ by_zone
        chance, counted = self.chances(unavailability), losses.convolved[:, measure]
        convolution = self.table.expect(self._payoffs[:, measure], 1 - unavailability, unavailability)
        values = chance @ amounts + (convolution - chance @ counted) * even
        # A draw's term is its chance × (amounts − counted × even), and the square is expanded to keep `amounts` sparse.
        drawn = chance * count * (np.arange(len(losses)) >= len(self.enumerated))
        sums = drawn @ amounts - (drawn @ counted) * even
        squares = drawn**2 @ (amounts * amounts) - 2 * even * ((drawn**2 * counted) @ amounts)
        errors = standard_error(sums, squares + (drawn**2 @ counted**2) * even**2, count)
        kept = np.maximum(values, 0)
        # Sampling noise can take a node below 0, and the others then give that much back.
        return kept * (values.sum() / kept.sum() if measure == ENERGY and kept.any() else 1), errors

    def by_time(self, unavailability: Floats, label: Ints) -> tuple[Floats, Floats]:
        """With profiles: the part of EENS in the steps of each label, and its standard error."""
        size, losses = label.max() + 1, self.losses
        energy = self.chances(unavailability) * losses.increment[:, ENERGY]
        drawn = energy * self.sample_count * (np.arange(len(losses)) >= len(self.enumerated))
        added, sums, squares = (np.bincount(label[losses.step], each, size) for each in (energy, drawn, drawn**2))
        exact = np.bincount(label, self._short_by_step(unavailability)[ENERGY], size)
        return (exact + added).astype(float), standard_error(sums, squares, self.sample_count)

    def _short_by_step(self, unavailability: Floats) -> Floats:
        short = self.table.supply(self.firm_mw, unavailability).short(self.groups.snapshots.net_mw)
        return np.array(short) * self.curve.hours_each * self.convolved

    def sensitivities(self, unavailability: Floats) -> tuple[Floats, Floats]:
        """∂EENS/∂U and ∂LOLE/∂U by component, and their standard errors."""
        gradient = np.array([index.gradient(unavailability) for index in (self.eens, self.lole)])
        return gradient, np.array([self._gradient_error(unavailability, measure) for measure in (ENERGY, HOURS)])

    def saved_mwh(self, before: Floats, after: Floats) -> tuple[float, float]:
        """The fall in EENS between two unavailabilities, and its standard error."""
        terms = self.sample_terms(self.sampled, before) - self.sample_terms(self.sampled, after)
        saved, energy = self.eens.value(before) - self.eens.value(after), self.sampled.increment[:, ENERGY]
        if np.count_nonzero(energy) == self.sample_count:
            # Where every state sheds, most noise is in the weights alone. Their true mean is known: a control variate.
            shift = self.uncovered_probability(before) - self.uncovered_probability(after)
            noise = energy.mean() * (terms / energy - shift)
            terms, saved = terms - noise, saved - float(noise.mean())
        return saved, mean_and_error(terms, self.sample_count)[1]

    def _gradient_error(self, unavailability: Floats, measure: int) -> Floats:
        groups, terms = self.groups, self.sample_terms(self.sampled, unavailability, measure)
        by_up, by_down = groups.log_partials(unavailability)
        incidence, moments = groups.incidence(self.sampled.counts), []
        for power in (1, 2):
            by_count = (terms**power @ incidence).reshape(len(groups), by_up.shape[1])
            by_count[:, 0] = (terms**power).sum() - by_count.sum(axis=1)
            moments.append((by_count[groups.group_of[: len(by_up)]] * (by_down - by_up) ** power).sum(axis=1))
        seen = standard_error(moments[0], moments[1], self.sample_count)
        return np.hypot(seen, self._unseen_error(unavailability, measure))

    def _unseen_error(self, unavailability: Floats, measure: int) -> Floats | float:
        """Few draws both shed and have a given component out. The states that shed without it show what those add."""
        if self.drawn_odds is None or self.threshold is None or self.sample_count < 2:
            return 0.0
        drawn, listed = (self.sample_terms(each, unavailability, measure) for each in (self.sampled, self.enumerated))
        steps = self.threshold.scores - self.threshold.scores[:, :1]
        scores = self.threshold.scores[:, 0].sum() + self.groups.incidence(self.enumerated.counts) @ steps.ravel()
        order = np.argsort(scores)
        below = np.append(0, (listed * self.enumerated.increment[:, measure])[order].cumsum())
        # Only where one more outage takes a listed state beyond the threshold is that left to the sample.
        beyond = below[-1] - below[np.searchsorted(scores[order], self.threshold.limit - steps[:, 1], side="right")]
        squares = drawn @ drawn / self.sample_count + beyond * self.uncovered_probability(unavailability)
        group_of = self.groups.group_of[: len(unavailability)]
        return np.sqrt(squares / self.drawn_odds / self.sample_count)[group_of] / (1 - unavailability)

    def up_to_order(self, order: int) -> "Reliability":
        """From the states under an order limit, those under a lower one."""
        threshold, kept = (
            EnumerationThreshold.by_order(self.groups, order),
            np.flatnonzero(self.enumerated.counts.sum(axis=1) <= order),
        )
        return replace(
            self, enumerated=self.enumerated.take(kept), threshold=threshold, enumerated_count=round(threshold.size())
        )

    def uncovered_probability(self, unavailability: Floats) -> float:
        return self.threshold.uncovered(self.groups.count_probabilities(unavailability)) if self.threshold else 0.0

    def remainder_ceiling_mwh(self, unavailability: Floats) -> float:
        """What the states not enumerated would add if each shed all load."""
        demand_mwh = self.groups.snapshots.total_mw.sum() * self.curve.hours_each
        return float(self.uncovered_probability(unavailability) * demand_mwh)

    def sample_terms(self, states: LossOfLoadStates, unavailability: Floats, measure: int = ENERGY) -> Floats:
        """Each state's estimate of the remainder. A draw that is not stored estimates 0."""
        chance = self._chances(self.groups.incidence(states.counts), states.log_weight, unavailability)
        return chance * states.increment[:, measure]

    def remainder(self, unavailability: Floats, measure: int = ENERGY) -> tuple[float, float]:
        """The sampled part of an index, and its standard error."""
        return mean_and_error(self.sample_terms(self.sampled, unavailability, measure), self.sample_count)

    def rounding_error_mwh(self, unavailability: Floats) -> float:
        """A bound on the error in EENS from rounding capacities, by rounding them all down and all up."""
        if self.table.is_exact or not self.convolved:
            return 0.0
        tables = [
            self.table,
            *(
                OutageTable(self.table.unit_mw, self.table.modes, way, self.table.step_mw)
                for way in (np.floor, np.ceil)
            ),
        ]
        used, low, high = (t.expect(self._shortfall(t)[:, ENERGY], 1 - unavailability, unavailability) for t in tables)
        return max(used - low, high - used)

    def _shortfall(self, table: OutageTable) -> Floats:
        available = np.maximum(self.firm_mw - table.lost_mw, 0)
        return shortfall(available, self.network.load_mw.sum(), self.curve)

    @cached_property
    def _payoffs(self) -> Floats:
        return np.asfortranarray(self._shortfall(self.table) * self.convolved)

    @cached_property
    def losses(self) -> LossOfLoadStates:
        """The enumerated states, then the sampled ones."""
        return LossOfLoadStates.join([self.enumerated, self.sampled])

    @cached_property
    def _incidence(self) -> Any:
        return self.groups.incidence(self.losses.counts)

    @cached_property
    def _log_weight(self) -> Floats:
        return np.concatenate([self.enumerated.log_weight, self.sampled.log_weight - np.log(max(self.sample_count, 1))])

    def _chances(self, incidence: Any, log_weight: Floats, unavailability: Floats) -> Floats:
        return np.exp(log_weight + log_weights(incidence, self.groups.count_probabilities(unavailability)))

    def expectation(self, measure: int) -> Expectation:
        increment = self.losses.increment[:, measure]
        counted = np.flatnonzero(increment > 0)
        log_coefficients = np.log(increment[counted]) + self._log_weight[counted]
        network = StateSum(self.groups, self.losses.counts[counted], log_coefficients)
        return Expectation(self.groups, self.table, self._payoffs[:, measure], measure == ENERGY, network)


def mean_and_error(terms: Floats, draws: int) -> tuple[float, float]:
    """The mean of `draws` values of which all but `terms` are 0, and its standard error."""
    if draws < 2:
        return 0.0, 0.0
    return float(terms.sum()) / draws, float(standard_error(terms.sum(), terms @ terms, draws))


def standard_error(sums: Any, squares: Any, draws: int) -> Floats:
    """Of the mean of `draws` values, from their sum and the sum of their squares."""
    if draws < 2:
        return np.zeros_like(sums, float)
    return np.sqrt(np.maximum(squares / draws - (sums / draws) ** 2, 0) / (draws - 1))
