"""A grid or a feeder's sections, with what a plan needs besides: money, and how well a service restores."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.ageing import Ageing
from gridrcm.cases.grid import Grid
from gridrcm.cases.own_functions import ExtraCost, Rate
from gridrcm.cases.radial.planned import PlannedSections
from gridrcm.errors import check_option

# The values of the `planned_outages` option.
RANDOM = "random"
SCHEDULED = "scheduled"


@dataclass(frozen=True)
class Recovery:
    """After the i-th C-level service of a cycle the hazard is multiplied by a_i, and the age by b_i.

    A list's last entry also serves later services. A component's own `hazard_factor` or `age_factor` takes
    their place.

    Attributes:
        scale: A factor on both a_i and b_i. Default: 1.
        hazard_factors: The a_i. Default: 1 + i/(8i + 6).
        age_factors: The b_i. Default: i/(8i + 6).

    Example:
        >>> hazard, age = gridrcm.Recovery(hazard_factors=[1.1], age_factors=[0.2, 0.3]).factors(3)
        >>> age.tolist()
        [0.2, 0.3, 0.3]
    """

    scale: float = 1.0
    hazard_factors: Sequence[float] = ()
    age_factors: Sequence[float] = ()

    def __post_init__(self) -> None:
        check_option("recovery_scale", self.scale, above=0, most=8)
        for factor in self.hazard_factors:
            check_option("hazard_factors", factor, above=0, most=10)
        for factor in self.age_factors:
            check_option("age_factors", factor, least=0, most=1)

    def factors(self, count: int) -> tuple[Floats, Floats]:
        """a_i and b_i for i = 1..count."""
        i = np.arange(1, count + 1)

        def scaled(given: Sequence[float], default: Floats) -> Floats:
            if not len(given):
                return self.scale * default
            entries = np.minimum(i, len(given)) - 1
            return self.scale * np.array(given, float)[entries]

        default_age_factors = i / (8 * i + 6)
        hazard_factors = scaled(self.hazard_factors, 1 + default_age_factors)
        age_factors = scaled(self.age_factors, default_age_factors)
        return hazard_factors, age_factors


@dataclass(frozen=True)
class MaintenanceCase:
    grid: Grid | PlannedSections
    currency: str
    lost_load_cost_per_mwh: float
    labour_cost_per_hour: float
    recovery: Recovery
    ageing: Ageing
    hazards: tuple[Rate | None, ...]
    extra_cost: ExtraCost | None
    planned_outages: str

    @property
    def has_own_functions(self) -> bool:
        return any(self.hazards) or self.extra_cost is not None
