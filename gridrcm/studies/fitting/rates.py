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
    *(name + end for name in ("failure_rate_per_year", "repair_hours") for end in ("", "_low", "_high")),
    *("failure_rate_per_km_year", "burst_failures", *PARTIAL_COLUMNS, "equivalent_hours"),
]


def rates(group: Group) -> dict[str, float]:
    """With 95 % intervals."""
    failures, years = len(group.failures), group.years.sum() or np.nan
    clump, hours = dispersion(group.failures["day"].to_numpy()), group.failures["duration_hours"].dropna()
    ends = clump * np.nan_to_num(gammaincinv([failures / clump, failures / clump + 1], [0.025, 0.975]))
    rate, mean = failures / years, hours.mean()
    spread = np.exp(stdtrit(len(hours) - 1, 0.975) * hours.sem() / mean) if len(hours) > 1 and mean else np.nan
    per_km = rate * (group.weights / group.assets["length_km"]).mean()
    partial = group.assets[PARTIAL_COLUMNS].sum(min_count=1)
    equivalent = hours.sum() + partial["partial_equivalent_hours"]
    values = [
        rate,
        *ends / years,
        mean,
        mean / spread,
        mean * spread,
        per_km,
        len(group.burst_failures),
        *partial,
        equivalent,
    ]
    return dict(zip(RATE_COLUMNS, values, strict=True))


def asset_rates(group: Group, draws: HazardDraws | None) -> pd.DataFrame:
    """`rate_factor` is an asset's level over its group's: by its length, and by what its own count shows."""
    count = len(group.assets)
    factors = group.weights
    if not group.failures_end_life:  # an asset that can fail only once has no count to speak of
        expected: Floats = group.weights * group.years * (1.0 if draws is None else _by_age(group, draws))
        factors = factors * frailties(
            np.bincount(group.calm_failures["asset"], minlength=count).astype(float), expected
        )
    return group.assets[["asset", "group"]].assign(
        failures=np.bincount(group.failures["asset"], minlength=count), exposure_years=group.years, rate_factor=factors
    )


def _by_age(group: Group, draws: HazardDraws) -> Floats:
    """Each asset's mean hazard over its group's, under the posterior's draw of median β."""
    history, draw = group.completed, np.argsort(draws.beta, kind="stable")[len(draws.beta) // 2]
    alpha1, alpha2, beta, age_factor, *_ = draws.values[:, draw]
    ages, owner, count = history.ages(age_factor), history.owner[history.observed], len(group.assets)
    failures = np.bincount(owner, expected_failures(alpha1, alpha2, beta, ages.starts, ages.ends), count)
    usual = np.bincount(owner, ages.ends - ages.starts, count) * failures.sum() / history.exposure_years
    return np.divide(failures, usual, out=np.ones(count), where=usual > 0)


def burst_table(groups: Sequence[Group]) -> pd.DataFrame:
    failures = pd.concat([group.burst_failures.assign(group=group.name) for group in groups])
    counts = failures.groupby(["day", "group", "asset"]).size().groupby("day").agg(["sum", "size"])
    dates = counts.index.to_numpy(float).astype("datetime64[D]").astype(str)
    return pd.DataFrame({"date": dates, "failures": counts["sum"].to_numpy(), "assets": counts["size"].to_numpy()})
