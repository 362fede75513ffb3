"""A grid with what maintenance planning needs besides: money, and how well a service restores."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.cases.ageing import Ageing, read_ageing
from gridrcm.cases.grid import Grid
from gridrcm.cases.grid.defaults import HAZARD_COLUMNS, assume_default
from gridrcm.cases.own_functions import ExtraCost, Hazards, Rate, hazards_by_component
from gridrcm.errors import InputError, check_option, choose
from gridrcm.messages import assume, warn

RANDOM, SCHEDULED = "random", "scheduled"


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
            return self.scale * (np.array(given, float)[np.minimum(i, len(given)) - 1] if len(given) else default)

        return scaled(self.hazard_factors, 1 + i / (8 * i + 6)), scaled(self.age_factors, i / (8 * i + 6))


@dataclass(frozen=True)
class MaintenanceCase:
    grid: Grid
    currency: str
    lost_load_cost_per_mwh: float
    labour_cost_per_hour: float
    recovery: Recovery
    ageing: Ageing
    hazards: tuple[Rate | None, ...]
    extra_cost: ExtraCost | None
    planned_outages: str = RANDOM

    @property
    def has_own_functions(self) -> bool:
        return any(self.hazards) or self.extra_cost is not None


def maintenance_case(
    grid: Grid,
    lost_load_cost: float | None = None,
    labour_cost: float | None = None,
    recovery: Recovery | float | None = None,
    ageing: str | None = None,
    max_step: float | None = None,
    caution: float | None = None,
    hazard: Hazards | None = None,
    extra_cost: ExtraCost | None = None,
    planned_outages: str | None = None,
) -> MaintenanceCase:
    """Arguments override the case's settings. A number for `recovery` overrides the scale alone."""
    settings = grid.settings
    if grid.components.frame.empty:
        raise InputError(f"{grid.components.source}: lists no component in service, so there is nothing to maintain")

    def money(key: str, flag: str, override: float | None) -> float:
        value = settings.number(key, override, least=0)
        if value is None:
            raise InputError(f"{grid.name}: {key} is not given; set it in case.toml, or pass {flag}")
        return value

    if not isinstance(recovery, Recovery):
        recovery = Recovery(
            settings.number("recovery_scale", recovery, above=0, most=8) or 1.0,
            settings.numbers("hazard_factors", above=0, most=10),
            settings.numbers("age_factors", least=0, most=1),
        )
    what = "planned_outages"
    if planned_outages is None:
        what, planned_outages = f"{what} in {settings.source}:", settings.text(what) or RANDOM
    frame = grid.components.frame
    hazards = hazards_by_component(hazard, frame)
    is_own = np.array([rate is not None for rate in hazards])
    known = read_ageing(grid, is_own, ageing, max_step, caution)
    plain = frame[~known.is_planned_on_draws]
    for column in HAZARD_COLUMNS:
        assume_default(column, plain[column][~plain[f"states_{column}"]])
    assume("beta", "unknown, so the plan rests on the prior", known.is_on_prior.sum())
    for column, given, rule in (
        ("hazard_factor", recovery.hazard_factors, "1 + i/(8i + 6) at service i"),
        ("age_factor", recovery.age_factors, "i/(8i + 6) at service i"),
    ):
        assume(column, rule, 0 if len(given) else plain[column].isna().sum())
        if len(given) and len(plain) < len(frame):
            warn(f"The list of {column}s does not apply to components that are planned on a posterior or the prior.")
    return MaintenanceCase(
        grid,
        settings.text("currency"),
        money("lost_load_cost_per_mwh", "--lost-load-cost", lost_load_cost),
        money("labour_cost_per_hour", "--labour-cost", labour_cost),
        recovery,
        known,
        hazards,
        extra_cost,
        choose(what, planned_outages, (RANDOM, SCHEDULED)),
    )
