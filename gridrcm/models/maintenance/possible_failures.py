"""Failures a year under each of the hazards that a posterior, or the prior, leaves possible."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.maintenance import MaintenanceCase, Recovery
from gridrcm.cases.posterior import DRAWS, PARAMETERS, HazardDraws
from gridrcm.models.fitting.prior import prior_shares
from gridrcm.models.hazard import after_work_failures
from gridrcm.models.maintenance.curve import Curve
from gridrcm.models.maintenance.cycle import failure_curve, ratio_count
from gridrcm.models.maintenance.plans import Plan
from gridrcm.units import DAYS_PER_YEAR

FACTORS = ["hazard_factor", "age_factor"]


@dataclass(frozen=True)
class PossibleFailures:
    """The failures of `members`: components that share their possible hazards and today's practice.

    Each member's own failures are these times its entry in `levels`.
    """

    members: Ints
    levels: Floats
    draws: HazardDraws
    ageing: Curve  # draws by ratios, without the failures that follow work
    today_years: float
    today_ratio: int
    rate_with_no_work: float | None  # where no work is done today: the rate that was measured, whatever the hazard

    def at(self, interval: Floats, ratio: Ints, draws: Ints | None = None) -> Floats:
        """Failures a year. By default, a row for each draw and a column for each pair of an interval and a ratio."""
        if draws is None:
            draws = np.arange(DRAWS)[:, None]
        after_work = self.draws.failures_after_work[draws] * after_work_failures(interval) / interval
        failures = self.ageing.cells(draws, ratio - 1)(interval) + after_work
        if self.rate_with_no_work is None:
            return failures
        return np.where(ratio == self.today_ratio, self.rate_with_no_work, failures)

    @cached_property
    def today(self) -> Floats:
        return self.at(np.array([self.today_years]), np.array([self.today_ratio]))

    def change(self, intervals: Floats) -> tuple[Floats, Floats]:
        """Ratios by intervals: the mean and the standard deviation of the change from today."""
        # The change is a sum of three terms. Each is a table of draws by ratios, times one of draws by intervals.
        after_work = np.outer(self.draws.failures_after_work, after_work_failures(intervals) / intervals)
        steady_term = (self.ageing.constant - self.today, np.ones((DRAWS, len(intervals))))
        wear_term = (self.ageing.wear, intervals ** self.ageing.power[:, :1])
        after_work_term = (np.ones_like(self.ageing.wear), after_work)
        terms = [steady_term, wear_term, after_work_term]
        mean = sum(by_ratio.T @ by_interval for by_ratio, by_interval in terms) / DRAWS
        sum_of_squares = sum(
            (by_ratio * other_by_ratio).T @ (by_interval * other_by_interval)
            for by_ratio, by_interval in terms
            for other_by_ratio, other_by_interval in terms
        )
        variance = np.maximum(sum_of_squares / DRAWS - mean**2, 0)
        return np.asarray(mean), np.sqrt(variance)


def possible_failures(case: MaintenanceCase) -> list[PossibleFailures]:
    """One for each set of alike components whose hazard is uncertain."""
    frame = case.grid.components.frame.reset_index(drop=True)
    ageing = case.ageing
    keys = frame[[*FACTORS, "current_interval_days", "current_cycle_ratio"]].copy()
    keys["posterior"] = np.where(ageing.is_fitted, frame["posterior"], "")
    keys["beta"] = frame["beta"].where(ageing.is_on_prior)
    for name in ("alpha1", "alpha2"):
        keys[name] = (frame[name] / frame["failure_rate_per_year"]).where(ageing.is_on_prior)
    keys["rate"] = (frame["failure_rate_per_year"] / frame["rate_factor"].fillna(1)).where(frame["gets_no_work"])
    alike = keys[ageing.is_uncertain].groupby(list(keys), dropna=False, sort=False)
    return [_of_members(case, rows.index.to_numpy(), ratio_count(frame)) for _, rows in alike]


def _of_members(case: MaintenanceCase, members: Ints, ratios: int) -> PossibleFailures:
    rows = case.grid.components.frame.iloc[members]
    first = rows.iloc[0]
    posterior = case.ageing.posteriors[members[0]]
    if posterior is None:
        draws = _prior_at_a_rate_of_one(first)
        levels = _todays_rates(case)[members]
    else:
        left_open = [name for name in FACTORS if pd.isna(posterior.best_fit[PARAMETERS.index(name)])]
        draws = _with_stated(posterior.draws, first[left_open])
        levels = rows["rate_factor"].fillna(1).to_numpy(float)
    rate_with_no_work = None
    if first["gets_no_work"]:
        rate_with_no_work = first["failure_rate_per_year"] / levels[0]
    return PossibleFailures(
        members,
        levels,
        draws,
        ageing=_failures_by_draw(draws, Recovery(case.recovery.scale), ratios),
        today_years=first["current_interval_days"] / DAYS_PER_YEAR,
        today_ratio=int(first["current_cycle_ratio"]),
        rate_with_no_work=rate_with_no_work,
    )


def _todays_rates(case: MaintenanceCase) -> Floats:
    rates = case.grid.components.frame["failure_rate_per_year"].to_numpy(float, copy=True)
    fits = case.ageing.older_fits
    if len(fits):
        years = fits["current_interval_days"].to_numpy(float) / DAYS_PER_YEAR
        today = Plan(years, fits["current_cycle_ratio"].to_numpy(int))
        rates[fits.index] = today.on(failure_curve(Recovery(), fits))
    return rates


def _with_stated(draws: HazardDraws, cells: pd.Series) -> HazardDraws:
    """The draws, with each parameter that the user stated set to that value."""
    stated = {str(name): np.full(DRAWS, float(value)) for name, value in cells.dropna().items()}
    return replace(draws, **stated)


def _failures_by_draw(draws: HazardDraws, recovery: Recovery, ratios: int) -> Curve:
    return failure_curve(recovery, pd.DataFrame(draws.values.T, columns=PARAMETERS), ratios)


def _prior_at_a_rate_of_one(component: pd.Series) -> HazardDraws:
    """The prior's hazards, each scaled to one failure a year under today's practice.

    A stated α keeps its share of the stated rate, and the other terms divide what is left.
    """
    shapes = _with_stated(prior_shares(), component[["beta", *FACTORS]])
    years = component["current_interval_days"] / DAYS_PER_YEAR
    ratio = int(component["current_cycle_ratio"])
    unit_hazards = replace(shapes, alpha1=np.ones(DRAWS), alpha2=np.ones(DRAWS))
    today = _failures_by_draw(unit_hazards, Recovery(), ratio).at_ratios(np.full(DRAWS, ratio))
    after_work = np.full(DRAWS, after_work_failures(years) / years)
    # A row for each term: steady, wear, and after work.
    unit_rates = np.array([today.constant, today.wear * years**today.power, after_work])
    shares = np.array([shapes.alpha1, shapes.alpha2, shapes.failures_after_work])
    stated = np.array([component["alpha1"], component["alpha2"], np.nan], float)
    is_stated = ~np.isnan(stated)
    if is_stated.any() and component["failure_rate_per_year"] > 0:
        shares[is_stated] = stated[is_stated, None] * unit_rates[is_stated] / component["failure_rate_per_year"]
        left = np.maximum(1 - shares[is_stated].sum(axis=0), 0)
        blank = shares[~is_stated].sum(axis=0)
        shares[~is_stated] *= np.divide(left, blank, out=np.zeros(DRAWS), where=blank > 0)
    total = shares.sum(axis=0)
    alpha1, alpha2, failures_after_work = shares / np.where(total > 0, total, 1) / unit_rates
    return replace(shapes, alpha1=alpha1, alpha2=alpha2, failures_after_work=failures_after_work)
