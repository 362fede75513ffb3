"""Do these assets age, and how fast?"""

import datetime
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.fitting import Records
from gridrcm.cases.posterior import DRAWS, HazardDraws
from gridrcm.cases.rows import TableSource
from gridrcm.errors import check_option, choose, listing
from gridrcm.messages import assume, progress, warn
from gridrcm.models.fitting.bursts import dispersion
from gridrcm.readers.days import dates_of
from gridrcm.readers.fitting.into import check_fitted_target, write_fitted
from gridrcm.readers.fitting.practice import practice
from gridrcm.readers.fitting.records import read_records
from gridrcm.readers.folder import CaseSource
from gridrcm.solvers.fitting.posterior import pooled_posteriors
from gridrcm.studies.fitting.curves import CUMULATIVE_COLUMNS, HAZARD_COLUMNS, cumulative_failures, hazard_by_age
from gridrcm.studies.fitting.group import (
    AUTO,
    HAZARDS,
    POWER_LAW,
    USUAL_AGE_FACTOR,
    AgeingVerdict,
    Estimate,
    estimate,
    figures,
    held_age_factor,
)
from gridrcm.studies.fitting.lives import life_of
from gridrcm.studies.fitting.quantiles import LIFE_COLUMNS, life_figures, posterior_table
from gridrcm.studies.fitting.rates import RATE_COLUMNS, asset_rates, burst_table, rates
from gridrcm.studies.fitting.samples import Group, split_groups
from gridrcm.studies.fitting.verdict import judge
from gridrcm.studies.result import Result, study

GROUP_COLUMNS = [
    *("group", "assets", "failures", "services", "exposure_years", "verdict", "more_failures_needed", "hazard"),
    *("alpha1", "alpha2", "beta", "beta_low", "beta_high", "age_factor", "age_factor_low", "age_factor_high"),
    *("log_likelihood", "oldest_age_years"),
    *("verdict_beta", "verdict_beta_low", "verdict_beta_high", "aged_years", "incidents", *RATE_COLUMNS),
    *("failures_end_life", *LIFE_COLUMNS),
]
COUNTS = ("more_failures_needed", "incidents", "burst_failures", "partial_outages")
# Where ages are known for less than half the time, a posterior needs this many failures in that time.
LEAST_AGED_FAILURES = 30


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FitResult(Result):
    """The ageing that `fit` found. Time is in years of 365 days, and intervals are 95 %.

    Attributes:
        groups: Each group's failure_rate_per_year and repair_hours; its verdict, with the verdict_beta of the
            test that it rests on; and its best fit, alpha1, alpha2, beta and age_factor. Most have intervals, but
            the β to quote is in `posterior`. A group that has a life, as where failures_end_life, has its Weibull
            life_beta and life_scale_years: the posterior's medians, with their ranges.
        assets: Each asset's failures; its rate_factor, its level over its group's; and at the end of the log, whether
            it is_in_service and its age_years. One that is not has the age at which it left.
        bursts: The days with far more failures than chance allows.
        posterior: Each group's pooled posterior, which `maintain` plans on, or else that of its life: the median and
            95 % range of beta, age_factor, hazard_factor and failures_after_work.
        cumulative_failures: The mean failures of an asset up to each age: observed, and fitted with a band.
        hazard_by_age: The fitted failures a year at each virtual age, with a band.
        left_out: The rows that are no full outage or job of their own, and why.
        written: The components of `into` that take the fit. It is None without `into`.

    Example:
        >>> import pandas as pd
        >>> log = pd.DataFrame({"asset": "T1", "event": ["failure"] * 5 + ["end"], "age_years": [3, 5, 6, 8, 9, 10]})
        >>> groups = gridrcm.fit(log).groups
        >>> bool((groups["beta_low"] < groups["beta"]).all())
        True
    """

    study: ClassVar[str] = "fit"
    groups: pd.DataFrame
    assets: pd.DataFrame
    bursts: pd.DataFrame
    posterior: pd.DataFrame
    cumulative_failures: pd.DataFrame
    hazard_by_age: pd.DataFrame
    left_out: pd.DataFrame
    written: pd.DataFrame | None


class _GroupFit(NamedTuple):
    row: dict[str, Any]  # of the table of groups
    best_fit: Estimate | None
    life: HazardDraws | None


@study
def fit(
    records: TableSource | CaseSource,
    assets: TableSource | None = None,
    *,
    hazard: str = AUTO,
    age_factor: float | None = None,
    into: str | Path | None = None,
    every_asset_in_log: bool = False,
    observed_from: str | datetime.date | None = None,
    observed_to: str | datetime.date | None = None,
) -> FitResult:
    """The hazard that `maintain` plans with, for each group of like assets: a best fit and a posterior.

    Args:
        records: The table of failures and jobs, or a case that holds one.
        assets: The asset register. Default: the case's, if there is one.
        hazard: 'power-law', 'steady-plus-wear', or 'auto', which keeps a steady part where the records show
            one.
        age_factor: The share of its age that an asset keeps after a service. Default: it is fitted.
        into: A case, or its table of components, sections or assets, beside which the fit and today's practice are
            stored. The table itself is not changed. Default: nothing is written.
        every_asset_in_log: State that no asset is missing from the log for never having failed.
        observed_from: The date on which the log begins. Default: the case's, or else the log's own dates show it.
        observed_to: The date on which the log ends. Default: the case's, or else the log's own dates show it.

    Example:
        >>> groups = gridrcm.fit("rbts-records").groups.set_index("group")
        >>> print(groups.loc["hydro 40 MW", "verdict"])
        ages
    """
    hazard = choose("hazard", hazard, HAZARDS)
    check_option("age_factor", age_factor, least=0, most=1)
    if into is not None:
        check_fitted_target(into)
    log = read_records(
        records, assets, every_asset_in_log=every_asset_in_log, observed_from=observed_from, observed_to=observed_to
    )
    groups = list(split_groups(log))
    rows = []
    cumulative = {}
    hazards = {}
    lives = {}
    for done, group in enumerate(groups):
        progress("Fitting", done / len(groups))
        fitted = _fit_group(group, hazard, age_factor)
        rows.append(fitted.row | {"incidents": log.incidents.get(group.name)})
        if fitted.life:
            lives[group.name] = fitted.life
        if fitted.best_fit:
            cumulative[group.name] = cumulative_failures(fitted.best_fit)
            hazards[group.name] = hazard_by_age(fitted.best_fit)
    table = pd.DataFrame(rows, columns=GROUP_COLUMNS).astype(dict.fromkeys(COUNTS, "Int64"))
    _say_what_best_fits_lack(table, is_age_factor_given=age_factor is not None)

    without_life = [group for group in groups if group.name not in lives]
    unordered = lives | _posteriors(without_life, age_factor)
    draws = {group.name: unordered[group.name] for group in groups if group.name in unordered}
    by_asset = _asset_table(groups, draws, log)
    bursts = burst_table(groups)
    _warn_of_bursts(bursts)
    written = None if into is None else _write(into, table, by_asset, log, draws)
    return FitResult(
        case=log.name,
        groups=table,
        assets=by_asset,
        bursts=bursts,
        posterior=posterior_table(draws),
        cumulative_failures=_stacked(cumulative, CUMULATIVE_COLUMNS),
        hazard_by_age=_stacked(hazards, HAZARD_COLUMNS),
        left_out=log.left_out,
        written=written,
    )


def _asset_table(groups: list[Group], draws: dict[str, HazardDraws], log: Records) -> pd.DataFrame:
    tables = [asset_rates(group, draws.get(group.name)) for group in groups]
    by_asset = pd.concat(tables).sort_index()
    return by_asset.assign(age_years=log.last_ages, is_in_service=log.assets["is_in_service"])


def _write(
    into: str | Path, table: pd.DataFrame, assets: pd.DataFrame, log: Records, draws: dict[str, HazardDraws]
) -> pd.DataFrame:
    by_asset, practice_by_group = practice(log)
    by_asset = by_asset.join(assets["rate_factor"])
    # An asset of the case that bears the name of a retired one is its successor, whose age the log does not show.
    is_aged = assets["is_in_service"] & assets["age_years"].notna()
    commissioned_day = log.assets["commissioned_day"].where(is_aged & log.is_dated)
    by_asset["commissioned"] = dates_of(commissioned_day.to_numpy())
    by_asset["age_years"] = assets["age_years"].where(is_aged & (not log.is_dated))
    by_group = table.join(practice_by_group, on="group")
    by_group["log_end"] = dates_of(np.full(len(table), log.last_day))
    return write_fitted(into, by_group, by_asset, draws)


def _fit_group(group: Group, hazard: str, given_age_factor: float | None) -> _GroupFit:
    held = held_age_factor(group.history, given_age_factor)
    best_fit, across = estimate(group.history, hazard, held)
    if group.completed is not group.history:
        across = estimate(group.completed, hazard, held).supported
    within = estimate(group.stratified, POWER_LAW, held).asked_for
    row = _count_columns(group) | rates(group) | _verdict_columns(group, within, across)

    if best_fit and best_fit.best.is_on_limit:
        best_fit = None
    if best_fit:
        row |= figures(best_fit)
        # Bursts were left out of the fit. They count in its steady rate.
        row["alpha1"] += row["burst_failures"] / row["exposure_years"]
    life = life_of(group, row) if _knows_ages(group) else None
    if life:
        row |= life_figures(life)
    return _GroupFit(row, best_fit, life)


def _count_columns(group: Group) -> dict[str, Any]:
    return {
        "group": group.name,
        "assets": len(group.assets),
        "failures": len(group.failures),
        "services": int((group.events["event"] == "service").sum()),
        "exposure_years": group.years.sum(),
        "aged_years": group.history.exposure_years,
        "failures_end_life": group.failures_end_life,
    }


def _verdict_columns(group: Group, within: Estimate | None, across: Estimate | None) -> dict[str, Any]:
    days = group.calm_failures["day"].to_numpy()
    judgement = judge(within, across, group.history.failures, dispersion(days))
    columns: dict[str, Any] = {
        "verdict": str(judgement.verdict),
        "more_failures_needed": judgement.more_failures_needed,
    }
    if group.years.any() and not group.history.exposure_years:  # with no ages, more failures would not help
        columns["more_failures_needed"] = None
    if judgement.basis:
        columns["verdict_beta"] = judgement.basis.best.parameters.beta
        columns["verdict_beta_low"] = judgement.basis.beta_low
        columns["verdict_beta_high"] = judgement.basis.beta_high
    return columns


def _knows_ages(group: Group) -> bool:
    aged_years = group.history.exposure_years
    is_mostly_aged = 2 * aged_years > group.years.sum()
    return aged_years > 0 and (is_mostly_aged or group.history.failures >= LEAST_AGED_FAILURES)


def _posteriors(groups: list[Group], age_factor: float | None) -> dict[str, HazardDraws]:
    """A group whose ages are mostly unknown gets none, and is planned on the prior."""
    # By name, since the groups share one stream of random numbers, and the order of rows must not change a draw.
    aged = sorted(filter(_knows_ages, groups), key=lambda group: group.name)
    if not aged:
        return {}
    histories = [group.stratified for group in aged]
    failures = [group.history.failures for group in aged]
    found = pooled_posteriors(histories, failures, age_factor)
    return {group.name: _with_bursts(group, draws) for group, draws in zip(aged, found, strict=True)}


def _with_bursts(group: Group, draws: HazardDraws) -> HazardDraws:
    """Bursts add to the steady rate. What they add is only as sure as the count of their days."""
    days = group.burst_failures["day"]
    if days.empty:
        return draws
    scatter = np.random.default_rng(0).gamma(days.nunique(), size=DRAWS)
    burst_rate = scatter / scatter.mean() * len(days) / group.years.sum()
    return replace(draws, alpha1=draws.alpha1 + burst_rate)


def _say_what_best_fits_lack(table: pd.DataFrame, *, is_age_factor_given: bool) -> None:
    names = table["group"]
    has_no_life = table["life_beta"].isna()
    has_ages = table["aged_years"] >= np.minimum(table["exposure_years"], 1e-9)
    is_undecided = table["verdict"] == AgeingVerdict.CANNOT_TELL
    is_unfitted = has_ages & table["beta"].isna() & has_no_life & is_undecided
    if is_unfitted.any():
        warn(f"Group {listing(names[is_unfitted])}: too little data to fit a hazard. Merge similar groups.")
    is_held = table["age_factor"].notna() & table["age_factor_low"].isna() & has_no_life
    if is_held.any() and not is_age_factor_given:
        assume("age_factor", f"{USUAL_AGE_FACTOR} in the verdict and best fit of {listing(names[is_held])}")


def _warn_of_bursts(bursts: pd.DataFrame) -> None:
    if len(bursts):
        days = listing(f"{date} ({count:,})" for date, count in bursts[["date", "failures"]].to_numpy())
        warn(f"Far more failures than chance allows on {days}. They count in the rate, and are no evidence of age.")


def _stacked(tables: dict[str, Floats], columns: list[str]) -> pd.DataFrame:
    """The groups' tables one below another, with each row's group in front."""
    no_rows = np.zeros((0, len(columns)))
    frame = pd.DataFrame(np.vstack([no_rows, *tables.values()]), columns=columns)
    frame.insert(0, "group", [name for name, table in tables.items() for _ in table])
    return frame
