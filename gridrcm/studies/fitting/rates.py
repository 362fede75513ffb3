"""What a log says without any age: failure rates, repair times, partial outages and bursts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import gammaincinv, stdtrit

from gridrcm.arrays import Floats
from gridrcm.cases.fitting import PARTIAL_COLUMNS
from gridrcm.cases.posterior import HazardDraws
from gridrcm.models.fitting.bursts import dispersion
from gridrcm.models.fitting.frailty import frailties
from gridrcm.models.hazard import expected_failures
from gridrcm.studies.fitting.samples import Group

RATE_COLUMNS = [
    *("failure_rate_per_year", "failure_rate_per_year_low", "failure_rate_per_year_high"),
    *("repair_hours", "repair_hours_low", "repair_hours_high"),
    *("failure_rate_per_km_year", "burst_failures", *PARTIAL_COLUMNS, "equivalent_hours"),
]


def rates(group: Group) -> dict[str, float]:
    """The group's RATE_COLUMNS. Intervals are 95 %."""
    years = group.years.sum() or np.nan
    rate = len(group.failures) / years
    fewest, most = _count_interval(group.failures["day"].to_numpy())
    weight_per_km = (group.weights / group.assets["length_km"]).mean()
    hours = group.failures["duration_hours"].dropna()
    repair_hours = hours.mean()
    error_factor = _error_factor(hours)
    partial_outages = group.assets[PARTIAL_COLUMNS].sum(min_count=1)
    return {
        "failure_rate_per_year": rate,
        "failure_rate_per_year_low": fewest / years,
        "failure_rate_per_year_high": most / years,
        "repair_hours": repair_hours,
        "repair_hours_low": repair_hours / error_factor,
        "repair_hours_high": repair_hours * error_factor,
        "failure_rate_per_km_year": rate * weight_per_km,
        "burst_failures": len(group.burst_failures),
        **partial_outages.to_dict(),
        "equivalent_hours": hours.sum() + partial_outages["partial_equivalent_hours"],
    }


def _count_interval(days: Floats) -> Floats:
    """The exact Poisson interval for the expected count of failures, widened where they cluster on the same days."""
    cluster_size = dispersion(days)
    clusters = len(days) / cluster_size
    ends = gammaincinv([clusters, clusters + 1], [0.025, 0.975])
    return cluster_size * np.nan_to_num(ends)


def _error_factor(hours: pd.Series) -> float:
    """The mean's interval runs from the mean over this to the mean times this: Student's t, on a log scale."""
    mean = hours.mean()
    if len(hours) < 2 or not mean:
        return np.nan
    student_t = stdtrit(len(hours) - 1, 0.975)
    return np.exp(student_t * hours.sem() / mean)


def asset_rates(group: Group, draws: HazardDraws | None) -> pd.DataFrame:
    """`rate_factor` is an asset's level over its group's: by its length, and by what its own count shows."""
    count = len(group.assets)
    factors = group.weights
    if not group.failures_end_life:  # an asset that can fail only once has no count to speak of
        expected = group.weights * group.years
        if draws is not None:
            expected = expected * _by_age(group, draws)
        calm_failures = np.bincount(group.calm_failures["asset"], minlength=count).astype(float)
        factors = factors * frailties(calm_failures, expected)
    failures = np.bincount(group.failures["asset"], minlength=count)
    return group.assets[["asset", "group"]].assign(failures=failures, exposure_years=group.years, rate_factor=factors)


def _by_age(group: Group, draws: HazardDraws) -> Floats:
    """Each asset's mean hazard over its group's, under the posterior's draw of median β."""
    history = group.completed
    count = len(group.assets)
    by_beta = np.argsort(draws.beta, kind="stable")
    median = by_beta[len(by_beta) // 2]
    alpha1, alpha2, beta, age_factor, *_ = draws.values[:, median]
    ages = history.ages(age_factor)
    by_stretch = expected_failures(alpha1, alpha2, beta, ages.starts, ages.ends)
    at_own_ages = np.bincount(history.observed_assets, by_stretch, count)
    years = np.bincount(history.observed_assets, ages.ends - ages.starts, count)
    at_group_rate = years * at_own_ages.sum() / history.exposure_years
    return np.divide(at_own_ages, at_group_rate, out=np.ones(count), where=at_group_rate > 0)


def burst_table(groups: Sequence[Group]) -> pd.DataFrame:
    """Each day of a burst, with its failures and the number of assets that failed."""
    failures = pd.concat([group.burst_failures.assign(group=group.name) for group in groups])
    by_day_and_asset = failures.groupby(["day", "group", "asset"]).size()
    by_day = by_day_and_asset.groupby("day").agg(failures="sum", assets="size")
    dates = by_day.index.to_numpy(float).astype("datetime64[D]").astype(str)
    return pd.DataFrame(
        {"date": dates, "failures": by_day["failures"].to_numpy(), "assets": by_day["assets"].to_numpy()}
    )
