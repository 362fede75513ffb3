"""Figures that add up over the components, with no term for two outages at once."""

from dataclasses import dataclass
from typing import Self, cast

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.models.maintenance.curve import CostCurve
from gridrcm.models.maintenance.cycle import Cycles
from gridrcm.models.maintenance.plans import Plan
from gridrcm.models.reliability.copper_plate import OutageTable
from gridrcm.models.reliability.expectation import Linearised, StateSum
from gridrcm.models.reliability.outages import OutageGroups


@dataclass(frozen=True)
class Index:
    """A yearly figure such as SAIFI: a constant, and so much for each failure and job of each component."""

    constant: float
    per_failure: Floats
    per_service: Floats
    per_overhaul: Floats

    def planned(self, cycles: Cycles) -> CostCurve:
        """Each component's part from its jobs."""
        return self.per_service * cycles.services + self.per_overhaul * cycles.overhauls

    def curve(self, cycles: Cycles) -> CostCurve:
        """Each component's part, from its jobs and its failures."""
        return self.planned(cycles) + self.per_failure * cycles.failures

    def value(self, cycles: Cycles, plan: Plan) -> float:
        return self.constant + float(plan.on(self.curve(cycles)).sum())


@dataclass(frozen=True)
class Cap:
    """The most that an index may be."""

    name: str
    index: Index
    most: float


@dataclass(frozen=True)
class _NoGroups:
    """A stand-in for `OutageGroups` in a `Plane`, which holds no outage states."""

    component_count: int
    mode_probability: Floats


@dataclass(frozen=True)
class Plane(Linearised):
    """An EENS that is `offset` + `slopes` · U, and nothing else. Each component can then be planned alone."""

    @classmethod
    def of(cls, offset: float, slopes: Floats) -> Self:
        groups = cast(OutageGroups, _NoGroups(len(slopes), np.zeros(0)))
        no_states = StateSum(groups, None, np.zeros(0))
        return cls(groups, OutageTable(0 * slopes), np.zeros(1), True, no_states, offset, slopes)

    def value(self, unavailability: Floats) -> float:
        return self.offset + float(self.slopes @ unavailability)

    @property
    def without_plane(self) -> "Plane":
        return Plane.of(0.0, 0 * self.slopes)
