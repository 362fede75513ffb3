"""What a plan rests on that nobody knows for sure."""

import numpy as np
import pandas as pd

from gridrcm.cases.grid.components import DAYS_PER_YEAR
from gridrcm.cases.maintenance import MaintenanceCase
from gridrcm.errors import listing
from gridrcm.messages import note, warn
from gridrcm.models.maintenance.cycle import greatest_ages
from gridrcm.models.maintenance.doubt import is_in_doubt
from gridrcm.models.maintenance.plans import Plan
from gridrcm.solvers.maintenance.doubt import SavingRange, carry_doubt
from gridrcm.studies.maintenance.prepared import Prepared

# With no records, today's practice is the only experience. Twice its cycle is well outside that.
FARTHEST_BEYOND_TODAY = 2.0
# A job that was a few days late or early does not make an age unseen.
AGE_MARGIN = 1.02


def saving_range(prepared: Prepared, plan: Plan, deadline: float) -> tuple[SavingRange | None, pd.DataFrame]:
    frame = prepared.case.grid.components.frame
    if (doubted := is_in_doubt(frame)).any() and prepared.case.has_own_functions:
        warn("The saving has no range, since the hazards' intervals are not carried through your own hazard or cost.")
    if not doubted.any() or prepared.case.has_own_functions:
        return None, pd.DataFrame(columns=["group", "components", "cost", "cost_std_error"])
    if not doubted.all():
        note(f"The saving's range takes the hazards of {(~doubted).sum():,} components with no interval as known.")
    for name in ("beta", "age_factor"):
        if (one_sided := frame[f"{name}_low"].isna() != frame[f"{name}_high"].isna()).any():
            warn(
                f"The interval of {name} has one end only for {listing(frame['name'][one_sided])}. "
                "The other end mirrors it, so the saving's range may be too narrow."
            )
    return carry_doubt(prepared.case, prepared.problem, plan, prepared.setup.seed, deadline)


def warn_of_unseen_ages(case: MaintenanceCase, plan: Plan) -> None:
    frame = case.grid.components.frame
    reached, seen = greatest_ages(case, plan), frame["oldest_age_years"].to_numpy()
    if (beyond := reached > AGE_MARGIN * seen).any():
        k = int(np.nanargmax(reached / seen))
        warn(
            f"The plan takes {listing(frame['name'][beyond])} beyond the ages that the records cover, "
            f"where the hazard is a guess: {frame['name'].iloc[k]} to an age of {reached[k]:.3g} years "
            f"against {seen[k]:.3g}. max_interval_days holds it back."
        )
    cycle = plan.interval_years * plan.cycle_ratio
    today = (frame["current_interval_days"] * frame["current_cycle_ratio"]).to_numpy() / DAYS_PER_YEAR
    if (beyond := np.isnan(seen) & (cycle > FARTHEST_BEYOND_TODAY * today)).any():
        k = int(np.argmax(cycle * beyond))
        warn(
            f"The plan more than doubles the time between overhauls of {listing(frame['name'][beyond])}, "
            f"and no records cover such ages: {frame['name'].iloc[k]} goes from {today[k]:.3g} to "
            f"{cycle[k]:.3g} years. Use gridrcm fit, or set max_interval_days and max_cycle_ratio."
        )


def explain_today(prepared: Prepared) -> None:
    gives = ""
    if not prepared.covers.is_sampled:
        forced = prepared.case.grid.components.frame["forced_outage_rate"].to_numpy(float)
        gives = f" ({prepared.problem.eens.value(forced):,.6g} MWh)"
    note(
        f"Today's EENS is not that of `adequacy`{gives}, which counts forced outages at their tabulated rates. "
        "Here a component is also out for its services and overhauls, and fails as its hazard says."
    )
