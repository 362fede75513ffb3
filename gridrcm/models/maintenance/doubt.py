"""Hazards that the components' intervals leave possible."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtri

from gridrcm.arrays import Bools, Floats
from gridrcm.cases.grid.components import MAX_BETA
from gridrcm.cases.maintenance import MaintenanceCase
from gridrcm.cases.tables import name_key
from gridrcm.models.hazard import hazard
from gridrcm.models.maintenance.cycle import Cycles, build_cycles, failure_curve
from gridrcm.models.maintenance.plans import Plan

INTERVAL_COLUMNS = ["beta_low", "beta_high", "age_factor_low", "age_factor_high", "hazard_std_error"]
HALF_INTERVAL = float(ndtri(0.975))


def is_in_doubt(components: pd.DataFrame) -> Bools:
    return components[INTERVAL_COLUMNS].notna().any(axis=1).to_numpy()


def doubt_groups(components: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    """Each component's group, and the groups' names. Members share one truth; a row with no group is its own."""
    keys = [name_key(group) or row for row, group in components["group"].items()]
    codes = pd.factorize(pd.Series(keys))[0]
    names = components["group"].where(components["group"] != "", components["name"])
    return codes, names.iloc[np.unique(codes, return_index=True)[1]].tolist()


def possible_cycles(case: MaintenanceCase, today: Plan, count: int, seed: int) -> Iterator[Cycles]:
    """A Latin hypercube over each group's β, age factor and level of hazard."""
    frame, random = case.grid.components.frame, np.random.default_rng(seed)
    codes, names = doubt_groups(frame)
    strata = random.permuted(np.tile(np.arange(count)[:, None, None], (1, 3, len(names))), axis=0)

    def wear_today(components: pd.DataFrame) -> Floats:
        return today.on(failure_curve(case.recovery, components.assign(alpha1=0.0, alpha2=1.0)))

    pivot, fitted_wear = frame["pivot_age_years"].to_numpy(), wear_today(frame)
    for shape, restoring, level in ndtri((strata + 0.5) / count)[..., codes]:
        beta = np.minimum(np.exp(_within(np.log(frame[["beta_low", "beta", "beta_high"]].to_numpy()), shape)), MAX_BETA)
        age_factor = np.clip(
            _within(frame[["age_factor_low", "age_factor", "age_factor_high"]].to_numpy(), restoring), 0, 1
        )
        # What the records fix best stays put: the hazard at the pivot age, or else today's rate of failure.
        at_pivot = hazard(0, 1, frame["beta"].to_numpy(), pivot) / hazard(0, 1, beta, pivot)
        wear = np.where(np.isnan(pivot), fitted_wear, at_pivot * wear_today(frame.assign(beta=beta)))
        drawn = frame.assign(beta=beta, age_factor=age_factor)
        scale = np.exp(level * frame["hazard_std_error"].fillna(0).to_numpy())
        yield build_cycles(
            case,
            drawn.assign(alpha1=frame["alpha1"] * scale, alpha2=frame["alpha2"] * scale * wear / wear_today(drawn)),
        )


def _within(interval: Floats, score: Floats) -> Floats:
    """A normal on each side of the estimate, with the 95 % interval's ends. A missing end mirrors the other."""
    low, estimate, high = interval.T
    near, far = np.where(score < 0, (estimate - low, high - estimate), (high - estimate, estimate - low))
    return estimate + score / HALF_INTERVAL * np.nan_to_num(np.where(np.isnan(near), far, near))
