"""Solved states put together: every index, for any unavailabilities, without solving again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.grid import Grid
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.cases.grid.network import Network
from gridrcm.models.reliability.copper_plate import ENERGY, HOURS, OutageTable, shortfall
from gridrcm.models.reliability.expectation import Expectation, StateSum
from gridrcm.models.reliability.outages import OutageGroups, log_weights
from gridrcm.models.reliability.threshold import EnumerationThreshold

SPARSE_PARTS = ("data", "indices", "indptr", "shape")


@dataclass(frozen=True)
class LossOfLoadStates:
    """Solved states in which the network makes a difference; the rest need not be kept.

    Each row is a state. Amounts are a year's energy, hours and rises, were the state to last all year.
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
        by_node = sparse.csr_array((0, nodes))
        return cls(
            counts=sparse.csr_array((0, groups), dtype=np.uint8),
            log_weight=np.zeros(0),
            increment=np.zeros((0, 3)),
            convolved=np.zeros((0, 3)),
            node_energy=by_node,
            node_hours=by_node,
            step=np.zeros(0, int),
        )

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        def joined(name: str) -> Any:
            blocks = [getattr(part, name) for part in parts]
            if sparse.issparse(blocks[0]):
                return sparse.vstack(blocks, format="csr")
            return np.concatenate(blocks)

        return cls(*(joined(field.name) for field in fields(cls)))

    def arrays(self) -> dict[str, Any]:
        """As plain arrays, to save."""
        arrays: dict[str, Any] = {}
        for key, value in vars(self).items():
            if sparse.issparse(value):
                arrays |= {f"{key}.{part}": getattr(value, part) for part in SPARSE_PARTS}
            else:
                arrays[key] = value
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
    """The convolution of capacity outages, with the enumerated and the sampled states that add the network's part."""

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
    def copper_plate(cls, grid: Grid, *, branches_apart: bool = False) -> Self:
        """With no network: exact, and no state to solve."""
        network = grid.network
        curve = grid.load_curve
        groups = OutageGroups.of(grid, branches_apart=branches_apart)
        if grid.profiles:
            curve = replace(curve, hourly=groups.snapshots.net_mw / network.load_mw.sum())
        table = OutageTable(groups.unit_mw * ~groups.has_series, grid.modes)
        nothing = LossOfLoadStates.empty(len(groups), network.node_count)
        return cls(network, curve, groups, table, enumerated=nothing, sampled=nothing)

    @cached_property
    def firm_mw(self) -> float:
        """The capacity of the units with no series."""
        series_mw = self.network.unit_capacity_mw[self.groups.snapshots.units]
        return float(self.network.capacity_mw.sum() - series_mw.sum())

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
        losses = self.losses
        amounts = losses.node_energy if measure == ENERGY else losses.node_hours
        pro_rata = self._pro_rata(unavailability, measure)
        chance = self.chances(unavailability)
        counted = losses.convolved[:, measure]
        convolution = self.table.expect(self._payoffs[:, measure], 1 - unavailability, unavailability)
        values = chance @ amounts + (convolution - chance @ counted) * pro_rata

        # A draw's term is its weight × (amounts − counted × pro_rata). The square is expanded to keep `amounts` sparse.
        weight = chance * self.sample_count * self._is_sampled
        sums = weight @ amounts - (weight @ counted) * pro_rata
        amounts_squared = weight**2 @ (amounts * amounts)
        cross_terms = 2 * pro_rata * ((weight**2 * counted) @ amounts)
        counted_squared = (weight**2 @ counted**2) * pro_rata**2
        errors = standard_error(sums, amounts_squared - cross_terms + counted_squared, self.sample_count)

        # Sampling noise can take a node below 0, and the others then give that much back.
        clipped = np.maximum(values, 0)
        if measure == ENERGY and clipped.any():
            clipped *= values.sum() / clipped.sum()
        return clipped, errors

    def _pro_rata(self, unavailability: Floats, measure: int) -> Floats | Bools:
        """Each node's part in a lack of capacity. It has its share of the energy, and all the hours if it has load."""
        snapshots = self.groups.snapshots
        if snapshots.has_profiles:
            short = self._short_by_step(unavailability)[measure]
            if short.any():
                step_share = short / short.sum()
                if measure != ENERGY:
                    return step_share @ (snapshots.levels > 0) @ (snapshots.zone_load_mw > 0)
                levels_per_mw = snapshots.levels / np.maximum(snapshots.total_mw, 1e-100)[:, None]
                return step_share @ levels_per_mw @ snapshots.zone_load_mw
        load_mw = self.network.load_mw
        if measure == ENERGY:
            return load_mw / load_mw.sum()
        return load_mw > 0

    def by_time(self, unavailability: Floats, label: Ints) -> tuple[Floats, Floats]:
        """With profiles: the part of EENS in the steps of each label, and its standard error."""
        size = label.max() + 1
        label_of_state = label[self.losses.step]
        energy = self.chances(unavailability) * self.losses.increment[:, ENERGY]
        network_mwh = np.bincount(label_of_state, energy, size)
        copper_mwh = np.bincount(label, self._short_by_step(unavailability)[ENERGY], size)
        terms = energy * self.sample_count * self._is_sampled
        sums = np.bincount(label_of_state, terms, size)
        squares = np.bincount(label_of_state, terms**2, size)
        return (copper_mwh + network_mwh).astype(float), standard_error(sums, squares, self.sample_count)

    @property
    def _is_sampled(self) -> Bools:
        """For each of `losses`."""
        return np.arange(len(self.losses)) >= len(self.enumerated)

    def _short_by_step(self, unavailability: Floats) -> Floats:
        """What each step adds to the convolution's EENS, and to its LOLE."""
        short = self.table.supply(self.firm_mw, unavailability).short(self.groups.snapshots.net_mw)
        return np.array(short) * self.curve.hours_each * self.convolved

    def sensitivities(self, unavailability: Floats) -> tuple[Floats, Floats]:
        """∂EENS/∂U and ∂LOLE/∂U by component, and their standard errors."""
        gradient = np.array([index.gradient(unavailability) for index in (self.eens, self.lole)])
        return gradient, np.array([self._gradient_error(unavailability, measure) for measure in (ENERGY, HOURS)])

    def saved_mwh(self, before: Floats, after: Floats) -> tuple[float, float]:
        """The fall in EENS between two unavailabilities, and its standard error."""
        saved_mwh = self.eens.value(before) - self.eens.value(after)
        terms = self.sample_terms(self.sampled, before) - self.sample_terms(self.sampled, after)
        energy = self.sampled.increment[:, ENERGY]
        if np.count_nonzero(energy) == self.sample_count:
            # Where every state sheds, most noise is in the weights alone. Their true mean is known: a control variate.
            true_mean = self.uncovered_probability(before) - self.uncovered_probability(after)
            noise = energy.mean() * (terms / energy - true_mean)
            terms = terms - noise
            saved_mwh -= float(noise.mean())
        _, error_mwh = mean_and_error(terms, self.sample_count)
        return saved_mwh, error_mwh

    def _gradient_error(self, unavailability: Floats, measure: int) -> Floats:
        """A draw's estimate of a derivative is its term times the derivative of its log probability."""
        groups = self.groups
        terms = self.sample_terms(self.sampled, unavailability, measure)
        by_up, by_down = groups.log_partials(unavailability)
        log_slopes = by_down - by_up
        incidence = groups.incidence(self.sampled.counts)
        group_of = groups.group_of[: len(log_slopes)]

        def sum_of_powers(power: int) -> Floats:
            by_count = (terms**power @ incidence).reshape(len(groups), log_slopes.shape[1])
            by_count[:, 0] = (terms**power).sum() - by_count.sum(axis=1)
            return (by_count[group_of] * log_slopes**power).sum(axis=1)

        seen = standard_error(sum_of_powers(1), sum_of_powers(2), self.sample_count)
        return np.hypot(seen, self._unseen_error(unavailability, measure))

    def _unseen_error(self, unavailability: Floats, measure: int) -> Floats | float:
        """Few draws both shed and have a given component out. The states that shed without it show what those add."""
        threshold = self.threshold
        if self.drawn_odds is None or threshold is None or self.sample_count < 2:
            return 0.0
        score_rises = threshold.scores - threshold.scores[:, :1]
        intact_score = threshold.scores[:, 0].sum()
        scores = intact_score + self.groups.incidence(self.enumerated.counts) @ score_rises.ravel()
        order = np.argsort(scores)
        listed = self.sample_terms(self.enumerated, unavailability, measure)
        listed_squares = listed * self.enumerated.increment[:, measure]
        squares_below = np.append(0, listed_squares[order].cumsum())
        # Only where one more outage takes a listed state beyond the threshold is that left to the sample.
        still_within = np.searchsorted(scores[order], threshold.limit - score_rises[:, 1], side="right")
        squares_beyond = squares_below[-1] - squares_below[still_within]
        drawn = self.sample_terms(self.sampled, unavailability, measure)
        squares = drawn @ drawn / self.sample_count + squares_beyond * self.uncovered_probability(unavailability)
        by_group = np.sqrt(squares / self.drawn_odds / self.sample_count)
        group_of = self.groups.group_of[: len(unavailability)]
        return by_group[group_of] / (1 - unavailability)

    def up_to_order(self, order: int) -> "Reliability":
        """From the states under an order limit, those under a lower one."""
        threshold = EnumerationThreshold.by_order(self.groups, order)
        kept = np.flatnonzero(self.enumerated.counts.sum(axis=1) <= order)
        return replace(
            self, enumerated=self.enumerated.take(kept), threshold=threshold, enumerated_count=round(threshold.size())
        )

    def uncovered_probability(self, unavailability: Floats) -> float:
        """The probability of the states that are not enumerated."""
        if self.threshold is None:
            return 0.0
        return self.threshold.uncovered(self.groups.count_probabilities(unavailability))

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
        table = self.table
        if table.is_exact or not self.convolved:
            return 0.0

        def eens_mwh(table: OutageTable) -> float:
            return table.expect(self._shortfall(table)[:, ENERGY], 1 - unavailability, unavailability)

        used = eens_mwh(table)
        low = eens_mwh(OutageTable(table.unit_mw, table.modes, np.floor, table.step_mw))
        high = eens_mwh(OutageTable(table.unit_mw, table.modes, np.ceil, table.step_mw))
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
        """For each of `losses`. The draws share the remainder equally."""
        sampled = self.sampled.log_weight - np.log(max(self.sample_count, 1))
        return np.concatenate([self.enumerated.log_weight, sampled])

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
    variance = np.maximum(squares / draws - (sums / draws) ** 2, 0)
    return np.sqrt(variance / (draws - 1))
