"""Do these assets age, and how fast?"""

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.fitting.into import check_fitted_target, write_fitted
from gridrcm.cases.fitting.practice import practice
from gridrcm.cases.fitting.records import Records, read_records
from gridrcm.cases.folder import CaseSource
from gridrcm.cases.posterior import HazardDraws
from gridrcm.cases.tables import TableSource
from gridrcm.errors import check_option, choose, listing
from gridrcm.messages import note, progress, warn
from gridrcm.solvers.fitting.maximum import BETA_LIMITS
from gridrcm.solvers.fitting.posterior import pooled_posteriors
from gridrcm.studies.fitting.curves import CUMULATIVE_COLUMNS, HAZARD_COLUMNS, cumulative_failures, hazard_by_age
from gridrcm.studies.fitting.group import (
    AUTO,
    HAZARDS,
    LEAST_FAILURES,
    POWER_LAW,
    USUAL_AGE_FACTOR,
    Estimate,
    Group,
    can_be_fitted,
    estimate,
    figures,
    held_age_factor,
    judge,
    split_groups,
)
from gridrcm.studies.result import Result, study

GROUP_COLUMNS = [
    *("group", "assets", "failures", "services", "exposure_years", "verdict", "more_failures_needed", "hazard"),
    *("alpha1", "alpha2", "beta", "beta_low", "beta_high", "age_factor", "age_factor_low", "age_factor_high"),
    *("repair_hours", "log_likelihood", "pivot_age_years", "hazard_std_error", "oldest_age_years"),
]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FitResult(Result):
    """The ageing that `fit` found. Time is in years of 365 days, and intervals are 95 %.

    Attributes:
        groups: Each group's verdict, alpha1, alpha2, beta, age_factor and repair_hours, with intervals. A group
            with too little data has no parameters.
        posterior: Each group's pooled posterior, which `maintain` plans on: the median and 95 % range of beta,
            age_factor, hazard_factor and failures_after_work.
        cumulative_failures: The mean failures of an asset up to each age: observed, and fitted with a band.
        hazard_by_age: The fitted failures a year at each virtual age, with a band.
        left_out: The rows that were not used, and why.
        written: The components that `into` changed. It is None without `into`.

    Example:
        >>> groups = gridrcm.fit("rbts-records").groups.dropna(subset="beta")
        >>> bool((groups["beta_low"] < groups["beta"]).all())
        True
    """

    study: ClassVar[str] = "fit"
    groups: pd.DataFrame
    posterior: pd.DataFrame
    cumulative_failures: pd.DataFrame
    hazard_by_age: pd.DataFrame
    left_out: pd.DataFrame
    written: pd.DataFrame | None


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
        into: A case folder that takes the fit, and today's practice where it is blank. Default: nothing is written.
        every_asset_in_log: State that no asset is missing from the log for never having failed.
        observed_from: The date on which the log begins. Default: the case's, or else each asset is observed
            from new.
        observed_to: The date on which the log ends. Default: the case's, or else its last event.

    Example:
        >>> groups = gridrcm.fit("rbts-records").groups.set_index("group")
        >>> print(groups.loc["thermal 40 MW", "verdict"])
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
    rows, cumulative, rates = [], {}, {}
    for done, group in enumerate(groups):
        progress("Fitting", done / len(groups))
        found, supported = estimate(group.history, hazard, held_age_factor(group.history, age_factor))
        rows.append(_row(group, found, supported))
        if found:
            cumulative[group.name], rates[group.name] = cumulative_failures(found), hazard_by_age(found)
    table = pd.DataFrame(rows, columns=GROUP_COLUMNS).astype({"more_failures_needed": "Int64"})
    _say_doubts(groups, table, is_age_factor_given=age_factor is not None)
    if hazard == AUTO and (plain := table["hazard"] == POWER_LAW).any():
        note(
            f"The records show no steady part for {listing(table['group'][plain])}, so α1 is taken as 0. If there is "
            "one, β is higher than fitted; --hazard steady-plus-wear gives an interval that allows for it."
        )
    watched = {group.name: group.history for group in groups if group.history.exposure_years > 0}
    draws = dict(zip(watched, pooled_posteriors(list(watched.values()), age_factor), strict=True))
    return FitResult(
        case=log.name,
        groups=table,
        posterior=_posterior_table(draws),
        cumulative_failures=_stacked(cumulative, CUMULATIVE_COLUMNS),
        hazard_by_age=_stacked(rates, HAZARD_COLUMNS),
        left_out=log.left_out,
        written=None if into is None else _write(into, table, log, draws),
    )


def _write(into: str | Path, table: pd.DataFrame, log: Records, draws: dict[str, HazardDraws]) -> pd.DataFrame:
    by_asset, by_group = practice(log)
    return write_fitted(into, table.join(by_group, on="group"), by_asset, draws)


def _posterior_table(draws: dict[str, HazardDraws]) -> pd.DataFrame:
    names = ("beta", "age_factor", "hazard_factor", "failures_after_work")
    rows = [
        [group, *np.quantile([getattr(each, name) for name in names], [0.5, 0.025, 0.975], axis=1).T.ravel()]
        for group, each in draws.items()
    ]
    return pd.DataFrame(rows, columns=["group", *(name + end for name in names for end in ("", "_low", "_high"))])


def _row(group: Group, found: Estimate | None, supported: Estimate | None) -> dict[str, Any]:
    history = group.history
    verdict, more = judge(supported, history.failures)
    return {
        "group": group.name,
        "assets": group.assets,
        "failures": history.failures,
        "services": history.services,
        "exposure_years": history.exposure_years,
        "verdict": str(verdict),
        "more_failures_needed": more,
        "repair_hours": group.repair_hours.mean() if len(group.repair_hours) else np.nan,
    } | (figures(found) if found else {})


def _stacked(tables: dict[str, Floats], columns: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame(np.vstack([np.zeros((0, len(columns))), *tables.values()]), columns=columns)
    frame.insert(0, "group", [name for name, table in tables.items() for _ in table])
    return frame


def _say_doubts(groups: list[Group], table: pd.DataFrame, *, is_age_factor_given: bool) -> None:
    least, most = BETA_LIMITS
    has_data = np.array([can_be_fitted(group.history) for group in groups])
    is_held = table["age_factor"].notna() & table["age_factor_low"].isna()
    doubts = {
        f"too little data to fit; that takes {LEAST_FAILURES} failures and some time under observation.": ~has_data,
        f"too little data to fit this hazard: β runs to a limit of {least:g} or {most:g}, which is no finding.": (
            has_data & table["beta"].isna()
        ),
        f"the interval for β is open: it ends at a limit of the search, {least:g} or {most:g}.": (
            (table["beta_low"] <= least) | (table["beta_high"] >= most)
        ),
        f"too few services, or failures after one, to fit the age factor. It is assumed to be {USUAL_AGE_FACTOR}, "
        "and the interval for β takes that as true; try others with --age-factor.": is_held & (not is_age_factor_given),
        "the records do not show how much a service restores: any age factor from 0 to 1 fits them.": (
            (table["age_factor_low"] == 0) & (table["age_factor_high"] == 1)
        ),
    }
    for doubt, applies in doubts.items():
        if applies.any():
            warn(f"Group {listing(table['group'][applies])}: {doubt}")
    if is_age_factor_given and is_held.any():
        note("The age factor is held at the value given, and the interval for β takes that as true.")
    if moved := sum(group.history.failures_moved for group in groups):
        note(
            f"Failures at the very time of commissioning or of a job: {moved:,}. Each is taken to come half a day "
            "after it, or as soon as any other failure of its group did."
        )
