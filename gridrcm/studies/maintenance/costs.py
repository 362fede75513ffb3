"""A plan's yearly figures, as results give them."""

from dataclasses import dataclass
from typing import Any

from gridrcm.models.maintenance.cycle import Cycles
from gridrcm.models.maintenance.plans import Plan
from gridrcm.solvers.reliability.coverage import Coverage


@dataclass(frozen=True)
class Costs:
    """A plan's yearly figures. `cost_std_error` is that of both `outage_cost` and `total_cost`.

    `eens_floor_mwh` is None, unless the sample is too thin. It is then the copper plate's EENS, which is exact.
    """

    total_cost: float
    outage_cost: float
    corrective_cost: float
    a_level_cost: float
    c_level_cost: float
    lolp: float | None
    eens_mwh: float
    eens_std_error: float
    lolp_std_error: float | None
    cost_std_error: float
    covers: Coverage
    extra_cost: float = 0.0
    eens_floor_mwh: float | None = None


@dataclass(frozen=True, kw_only=True)
class FeederCosts(Costs):
    """`eens_mwh` is the ENS, and there is no LOLP. Each index includes its planned part.

    With no customers, SAIFI and SAIDI are None.
    """

    saifi: float | None
    saidi_hours: float | None
    planned_saifi: float | None
    planned_saidi_hours: float | None
    planned_eens_mwh: float


@dataclass(frozen=True)
class SavingCheck:
    """The saving on sampled states that played no part in choosing the plan."""

    saving: float
    std_error: float
    sampled_states: int


def money(cycles: Cycles, plan: Plan, outage_cost: float) -> dict[str, Any]:
    """The fields of Costs that are money."""
    own = {
        "corrective_cost": float(plan.on(cycles.corrective_cost).sum()),
        "a_level_cost": float(plan.on(cycles.a_level_cost).sum()),
        "c_level_cost": float(plan.on(cycles.c_level_cost).sum()),
    }
    extra = 0.0
    if cycles.extra_cost is not None:
        extra = float(plan.on(cycles.extra_cost).sum())
    total = outage_cost + sum(own.values()) + extra
    return own | {"total_cost": total, "outage_cost": outage_cost, "extra_cost": extra}
