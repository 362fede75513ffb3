"""Failures a year under each of the hazards that a posterior, or the prior, leaves possible."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.maintenance import MaintenanceCase
from gridrcm.cases.posterior import DRAWS, PARAMETERS, HazardDraws
from gridrcm.models.fitting.prior import prior_shares
from gridrcm.models.hazard import after_work_failures
from gridrcm.models.maintenance.curve import Curve
from gridrcm.models.maintenance.cycle import failure_curve, ratio_count
from gridrcm.units import DAYS_PER_YEAR

FACTORS = ["hazard_factor", "age_factor"]


@dataclass(frozen=True)
class PossibleFailures:
    """For components that share their hazards and today's practice. Each one's failures are these times its level."""

    members: Ints
    levels: Floats
    draws: HazardDraws
    ageing: Curve  # draws by ratios, without the failures that follow work
    today_years: float
    today_ratio: int

    def at(self, interval: Floats, ratio: Ints, draws: Ints | None = None) -> Floats:
        """By default, a row for each draw and a column for each pair of an interval and a ratio."""
        draws = np.arange(DRAWS)[:, None] if draws is None else draws
        after_work = self.draws.failures_after_work[draws] * after_work_failures(interval) / interval
        return self.ageing.cells(draws, ratio - 1)(interval) + after_work

    @cached_property
    def today(self) -> Floats:
        return self.at(np.array([self.today_years]), np.array([self.today_ratio]))

    def change(self, intervals: Floats) -> tuple[Floats, Floats]:
        """Ratios by intervals: the mean and the standard deviation of the change from today."""
        terms = [
            (self.ageing.constant - self.today, np.ones((DRAWS, len(intervals)))),
            (self.ageing.wear, intervals ** self.ageing.power[:, :1]),
            (
                np.ones_like(self.ageing.wear),
                np.outer(self.draws.failures_after_work, after_work_failures(intervals) / intervals),
            ),
        ]
        mean = sum(by_ratio.T @ by_interval for by_ratio, by_interval in terms) / DRAWS
        square = sum((a * b).T @ (c * d) for a, c in terms for b, d in terms) / DRAWS
        return np.asarray(mean), np.sqrt(np.maximum(square - mean**2, 0))


def possible_failures(case: MaintenanceCase) -> list[PossibleFailures]:
    frame, ageing = case.grid.components.frame, case.ageing
    keys = frame[[*FACTORS, "current_interval_days", "current_cycle_ratio"]].reset_index(drop=True)
    keys["posterior"] = np.where(ageing.is_fitted, frame["posterior"], "")
    alike = keys[ageing.is_uncertain].groupby(list(keys), dropna=False, sort=False)
    return [_of_members(case, rows.index.to_numpy(), ratio_count(frame)) for _, rows in alike]


def _of_members(case: MaintenanceCase, members: Ints, ratios: int) -> PossibleFailures:
    rows, posterior = case.grid.components.frame.iloc[members], case.ageing.posteriors[members[0]]
    first = rows.iloc[0]
    years, ratio = first["current_interval_days"] / DAYS_PER_YEAR, int(first["current_cycle_ratio"])
    draws = posterior.draws if posterior else prior_shares()
    for name in FACTORS:  # the user's own value stands where the fit gave none
        if pd.notna(first[name]) and not (posterior and pd.notna(posterior.best_fit[PARAMETERS.index(name)])):
            draws = replace(draws, **{name: np.full(DRAWS, first[name])})

    def curve(of: HazardDraws, scale: float) -> Curve:
        table = pd.DataFrame(of.values.T, columns=PARAMETERS)
        return failure_curve(replace(case.recovery, scale=scale), table, ratios)

    levels = rows["rate_factor"].fillna(1).to_numpy(float)
    if posterior is None:
        # The stated failure rate is today's, whatever the shape.
        levels, one = rows["failure_rate_per_year"].to_numpy(float), np.ones(DRAWS)
        unit = curve(replace(draws, alpha1=one, alpha2=one), 1.0).at_ratios(np.full(DRAWS, ratio))
        draws = draws.scaled(1 / unit.constant, years**-unit.power / unit.wear, years / after_work_failures(years))
    return PossibleFailures(members, levels, draws, curve(draws, case.recovery.scale), years, ratio)
