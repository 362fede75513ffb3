"""Solved states put together: every index, for any unavailabilities, without solving again."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.cases.grid.network import Network
from gridrcm.models.adequacy.copper_plate import ENERGY, HOURS, RISES, OutageTable, shortfall
from gridrcm.models.adequacy.expectation import Expectation
from gridrcm.models.adequacy.held_states import HeldStates
from gridrcm.models.adequacy.likelihood import Cut
from gridrcm.models.adequacy.outages import OutageGroups, log_weights
from gridrcm.models.adequacy.state_sum import StateSum


@dataclass(frozen=True)
class Reliability:
    network: Network
    curve: LoadCurve
    groups: OutageGroups
    table: OutageTable
    enumerated: HeldStates
    sampled: HeldStates
    cut: Cut | None = None  # None on a copper plate, where no state is solved
    enumerated_count: int = 0
    sample_count: int = 0
    convolved: bool = True  # False under an order limit, which counts the enumerated states alone

    @cached_property
    def eens(self) -> Expectation:
        """Expected energy not supplied, MWh a year."""
        return self._expectation(ENERGY)

    @cached_property
    def lole(self) -> Expectation:
        """Loss-of-load expectation, hours a year."""
        return self._expectation(HOURS)

    def lolp(self, unavailability: Floats) -> float:
        return min(self.lole.value(unavailability) / self.curve.year_hours, 1.0)

    def frequency_per_year(self, unavailability: Floats, failures_per_hour: Floats) -> float:
        """How often loss of load begins: by a failure, which the gradient of LOLE weighs, or by rising load."""
        by_failure = float(failures_per_hour @ self.lole.gradient(unavailability))
        return max(by_failure + self._expectation(RISES).value(unavailability), 0.0)

    def by_node(self, unavailability: Floats) -> tuple[Floats, Floats]:
        """Each node's EENS and LOLE. A shortfall of capacity alone is shared in proportion to load."""
        held, load = self._held, self.network.load_mw
        chance = self._chances(self._incidence, self._log_weight, unavailability)
        energy, hours = (
            max(
                self.table.expect(self._payoffs[:, measure], 1 - unavailability, unavailability)
                - float(chance @ held.convolved[:, measure]),
                0.0,
            )
            for measure in (ENERGY, HOURS)
        )
        return energy * load / load.sum() + chance @ held.node_energy, hours * (load > 0) + chance @ held.node_hours

    def up_to_order(self, order: int) -> "Reliability":
        """From the states under an order limit, those under a lower one."""
        cut, kept = Cut.by_order(self.groups, order), np.flatnonzero(self.enumerated.counts.sum(axis=1) <= order)
        return replace(self, enumerated=self.enumerated.take(kept), cut=cut, enumerated_count=round(cut.size()))

    def uncovered_probability(self, unavailability: Floats) -> float:
        return self.cut.uncovered(self.groups.count_probabilities(unavailability)) if self.cut else 0.0

    def remainder_ceiling_mwh(self, unavailability: Floats) -> float:
        """What the states not enumerated would add if each shed all load."""
        demand_mwh = self.network.load_mw.sum() * self.curve.level_hours_below[-1]
        return float(self.uncovered_probability(unavailability) * demand_mwh)

    def sample_terms(self, states: HeldStates, unavailability: Floats, measure: int = ENERGY) -> Floats:
        """Each state's estimate of the remainder. A draw that is not held estimates 0."""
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
            *(OutageTable(self.groups.unit_mw, way, self.table.step_mw) for way in (np.floor, np.ceil)),
        ]
        used, low, high = (t.expect(self._shortfall(t)[:, ENERGY], 1 - unavailability, unavailability) for t in tables)
        return max(used - low, high - used)

    def _shortfall(self, table: OutageTable) -> Floats:
        available = np.maximum(self.network.capacity_mw.sum() - table.lost_mw, 0)
        return shortfall(available, self.network.load_mw.sum(), self.curve)

    @cached_property
    def _payoffs(self) -> Floats:
        return np.asfortranarray(self._shortfall(self.table) * self.convolved)

    @cached_property
    def _held(self) -> HeldStates:
        return HeldStates.join([self.enumerated, self.sampled])

    @cached_property
    def _incidence(self) -> Any:
        return self.groups.incidence(self._held.counts)

    @cached_property
    def _log_weight(self) -> Floats:
        return np.concatenate([self.enumerated.log_weight, self.sampled.log_weight - np.log(max(self.sample_count, 1))])

    def _chances(self, incidence: Any, log_weight: Floats, unavailability: Floats) -> Floats:
        return np.exp(log_weight + log_weights(incidence, self.groups.count_probabilities(unavailability)))

    def _expectation(self, measure: int) -> Expectation:
        increment = self._held.increment[:, measure]
        counted = np.flatnonzero(increment > 0)
        log_coefficients = np.log(increment[counted]) + self._log_weight[counted]
        network = StateSum(self.groups, self._held.counts[counted], log_coefficients)
        return Expectation(self.groups, self.table, self._payoffs[:, measure], measure == ENERGY, network)


def mean_and_error(terms: Floats, draws: int) -> tuple[float, float]:
    """The mean of `draws` values of which all but `terms` are 0, and its standard error."""
    if draws < 2:
        return 0.0, 0.0
    mean = float(terms.sum()) / draws
    return mean, float(np.sqrt(max(float(terms @ terms) / draws - mean**2, 0) / (draws - 1)))
