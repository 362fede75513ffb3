"""Storing a fit beside a table of components, of sections or of assets, which is only read."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.cases.builtin import DATA
from gridrcm.cases.posterior import PARAMETERS, HazardDraws, Posterior
from gridrcm.cases.rows import Sheet
from gridrcm.errors import InputError, listing
from gridrcm.files import check_writable, staged
from gridrcm.messages import assume, warn
from gridrcm.readers import fitted, posterior
from gridrcm.readers.fitted import AGEING, DERATING, FACTORS, LAST_DATES, LIFE, PRACTICE, RATES, match, row_keys
from gridrcm.readers.fitting.derated import deratings
from gridrcm.readers.folder import is_case, locate, open_case
from gridrcm.readers.grid.exchange.reading import EXCHANGE_SUFFIXES
from gridrcm.readers.posterior import PRIOR, file_beside, is_written_by_fit
from gridrcm.readers.radial.sections import RATE_PER_KM
from gridrcm.readers.tables import Table, number, read_table, text

COLUMNS = (
    *map(text, ("element", "index", "name", "asset", "group", "posterior", "section", "from_node")),
    number("failure_rate_per_year", required=False, least=0),
)
SECTION_COLUMNS = (*COLUMNS, *(number(name, required=False, least=0) for name in ("length_km", RATE_PER_KM)))
# Of a case that holds several, the first takes the fit: it is the one that a study reads.
TABLES = ("sections", "components", "assets")
# With fewer failures than this, the rate in the components table says more than the log does.
FEW_FAILURES = 3
# A fit with less than this share of an earlier one's asset-years has not been given the whole log.
MOST_OF_THE_RECORDS = 0.9


@dataclass(frozen=True)
class _Target:
    components: Table
    fitted_path: Path
    posterior_path: Path
    earlier: pd.DataFrame  # the rows of earlier fits
    is_register: bool  # a list of assets, with no network behind it


def check_fitted_target(case: str | os.PathLike[str]) -> None:
    """Refuse, before the fit, a case that could not take it."""
    _open_target(case)


def write_fitted(
    case: str | os.PathLike[str], groups: pd.DataFrame, assets: pd.DataFrame, draws: Mapping[str, HazardDraws]
) -> pd.DataFrame:
    """Store the fit of the assets and groups that the case has, and keep earlier fits of the others.

    `groups` and `assets` hold the practice too. Returns name, element, index, asset, group and matched_by.
    """
    target = _open_target(case)
    components = target.components.frame
    rows = _rows(groups, assets, draws)
    strangers = _strangers(target, rows)
    rows = _stacked(rows, strangers)
    is_replaced = row_keys(target.earlier).isin(row_keys(rows))
    kept = target.earlier[~is_replaced]
    found = match(components, _stacked(kept.assign(is_new=False), rows.assign(is_new=True)))
    has_fit = components.index.isin(found.index) | (components["posterior"] != "")
    if _has_sections(target.components):
        _refuse_shared_assets(target.components, found)
        has_fit |= components["length_km"] == 0  # a switch has no records
    found = found[found["is_new"]]
    _check_matches(target, found, has_fit, groups, assets)

    is_used = row_keys(rows).isin(row_keys(found)) | ((rows["asset"] == "") & rows["group"].isin(found["group"]))
    kept = target.earlier[~row_keys(target.earlier).isin(row_keys(rows[is_used]))]
    posteriors = _posteriors(groups, draws, _stated_rates(target).groupby(found["group"]).mean())
    rows = rows[is_used]
    names = rows["group"].map({group: each.name for group, each in posteriors.items()})
    rows = rows.assign(posterior=names.fillna(rows["posterior"]))
    _store(target, _stacked(kept, _with_earlier(rows, target.earlier)), posteriors)

    written = components.loc[found.index].assign(name=_labels(components), group=found["group"])
    written["index"] = pd.to_numeric(written["index"], errors="coerce").astype("Int64")
    written["matched_by"] = found["matched_by"].mask(row_keys(found).isin(row_keys(strangers)), "group")
    written = written[found["posterior"] != ""]
    return written[["name", "element", "index", "asset", "group", "matched_by"]].reset_index(drop=True)


def _open_target(case: str | os.PathLike[str]) -> _Target:
    what, source = _table_of(case)
    components = _read_components(source, what or "components")
    if (components.frame[["asset", "group", "name"]] == "").all(axis=None):
        raise InputError(
            f"{components.source}: needs an 'asset' or a 'group' column, filled in, to match the records by"
        )
    fitted_path = file_beside(source, fitted.FILE)
    posterior_path = file_beside(source, posterior.FILE)
    assert fitted_path and posterior_path
    check_writable(fitted_path.parent)
    if foreign := [path for path in (fitted_path, posterior_path) if path.exists() and not is_written_by_fit(path)]:
        raise InputError(f"{listing(foreign)}: fit needs this name, and did not write what is there; rename it")
    earlier = fitted.read_fitted(fitted_path).frame if fitted_path.exists() else pd.DataFrame(columns=fitted.NAMES)
    # What `_strangers` gave holds only until the next fit.
    earlier = earlier[(earlier["asset"] == "") | earlier["rate_factor"].notna() | earlier["life_beta"].isna()]
    is_of_a_grid = what == "components" or (not what and fitted_path.name == fitted.FILE)
    is_register = not (is_of_a_grid or _has_sections(components) or (components.frame["element"] != "").any())
    return _Target(components, fitted_path, posterior_path, earlier, is_register)


def _read_components(source: Path | Sheet, what: str) -> Table:
    """A section is a component too: it has its own name, and its rate is that of its whole length."""
    table = read_table(source, what, COLUMNS, others="ignore")
    if _has_sections(table):
        table = read_table(source, "sections", SECTION_COLUMNS, others="ignore")
        frame = table.frame
        frame["name"] = frame["section"]
        frame["failure_rate_per_year"] = frame["length_km"] * frame[RATE_PER_KM]
    return table


def _has_sections(table: Table) -> bool:
    """A register may have a column `section` of its own."""
    return bool((table.frame["section"] != "").all() and (table.frame["from_node"] != "").all())


def _table_of(case: str | os.PathLike[str]) -> tuple[str, Path | Sheet]:
    """Which of a case's tables takes the fit, and where it is. A table given alone has no such name."""
    path = locate(case, "grid", "radial", "register")
    is_shipped = path.resolve().is_relative_to(DATA.resolve())
    if is_shipped or path != Path(case):
        name = path.resolve().relative_to(DATA.resolve()).parts[0] if is_shipped else path.name
        raise InputError(
            f"'{name}' is a built-in case, which is never changed; make a copy with "
            f"`gridrcm cases export {name} my-case`, and give --into my-case"
        )
    if is_case(path, *TABLES):
        folder = open_case(path, "grid")
        what = next((name for name in TABLES if name in folder.tables), "components")
        source = folder.optional(what)
    else:
        what = ""
        source = path
    if source is None or path.suffix.lower() in (".json", ".m", ".mat", *EXCHANGE_SUFFIXES):
        raise InputError(
            f"{path}: has no components table, sections or assets; make a case with "
            f'`gridrcm cases template "{path}" my-case`, and give --into my-case'
        )
    return what, source if isinstance(source, Sheet) else Path(str(source))


def _rows(groups: pd.DataFrame, assets: pd.DataFrame, draws: Mapping[str, HazardDraws]) -> pd.DataFrame:
    """The fitted table for the whole log. `posterior` is blank where the records are too few for any fit."""
    has_rate = groups["failures"] >= FEW_FAILURES
    is_usable = has_rate | groups["group"].isin(list(draws))
    by_group = groups.join(deratings(groups)).assign(
        asset="",
        posterior=np.where(is_usable, PRIOR, ""),
        failure_rate_per_year=groups["failure_rate_per_year"].where(has_rate),
        repair_hours=groups["repair_hours"].where(is_usable),
        hazard_factor=np.where(groups["beta"].notna(), 1.0, np.nan),
        **dict.fromkeys([*LAST_DATES, "commissioned"], ""),
    )
    by_group = by_group.reindex(columns=fitted.NAMES)
    by_asset = by_group.set_index("group").loc[assets["group"]].reset_index().set_axis(assets.index)
    by_asset["asset"] = assets["asset"].astype(str)
    by_asset[PRACTICE] = assets[PRACTICE]
    by_asset[LAST_DATES] = assets[LAST_DATES].fillna("")
    for column in ("rate_factor", "commissioned", "age_years"):
        by_asset[column] = assets[column]
    for column in ("failure_rate_per_year", "alpha1", "alpha2"):
        by_asset[column] *= by_asset["rate_factor"]
    return _stacked(by_group, by_asset)


def _strangers(target: _Target, rows: pd.DataFrame) -> pd.DataFrame:
    """In a register with no groups, rows that give a log's only life to the assets that no log has named."""
    register = target.components.frame
    groups = rows[rows["asset"] == ""]
    if (
        not target.is_register
        or (register["group"] != "").any()
        or len(groups) > 1
        or groups[LIFE].isna().any(axis=None)
    ):
        return rows[:0]
    # Only an asset that was in a log has a rate factor.
    named = match(register, _first_of_each(_stacked(rows, target.earlier).dropna(subset="rate_factor")))
    names = register["asset"].mask(register["asset"] == "", register["name"]).drop(named.index)
    names = names[names != ""]
    assume("group", f"{groups['group'].iloc[0]}, the log's only one, for assets that are not in the log", len(names))
    return _first_of_each(groups.iloc[[0] * len(names)].assign(asset=names.to_numpy()).reset_index(drop=True))


def _first_of_each(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[~row_keys(rows).duplicated()]


def _stacked(*tables: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([table for table in tables if len(table)], ignore_index=True)


def _labels(components: pd.DataFrame) -> pd.Series:
    names = components["name"].mask(components["name"] == "", components["asset"])
    return names.mask(names == "", components["element"] + " " + components["index"])


def _check_matches(
    target: _Target, found: pd.DataFrame, has_fit: pd.Series, groups: pd.DataFrame, assets: pd.DataFrame
) -> None:
    source = target.components.source
    labels = _labels(target.components.frame)
    if found.empty:
        raise InputError(
            f"{source}: no component matches the records, so nothing was changed. Fill in its 'asset' column "
            f"({listing(assets['asset'], 4)}) or its 'group' column ({listing(groups['group'])})"
        )
    unusable = found[found["posterior"] == ""]
    unfitted = listing(unusable["group"].unique())
    if len(unusable) == len(found):
        raise InputError(f"{source}: nothing was changed, since its groups have no usable fit: {unfitted}")
    if len(unusable):
        warn(f"{source}: these keep their rates, with no usable fit for {unfitted}: {listing(labels[unusable.index])}.")
    if not has_fit.all():
        warn(f"{source}: not fitted, since no asset or group matches: {listing(labels[~has_fit])}.")


def _refuse_shared_assets(sections: Table, found: pd.DataFrame) -> None:
    assets = found["asset"][found["matched_by"] != "group"]
    sections.refuse(
        sections.frame.index.isin(assets.index[assets.duplicated()]),
        "asset",
        "is an earlier section's too, and each would take all of its failures; give each section an asset of its own",
    )


def _stated_rates(target: _Target) -> pd.Series:
    """Each component's failure rate before this fit."""
    components = target.components.frame
    earlier = match(components, target.earlier)["failure_rate_per_year"].astype(float)
    return earlier.reindex(components.index).fillna(components["failure_rate_per_year"])


def _posteriors(
    groups: pd.DataFrame, draws: Mapping[str, HazardDraws], stated_rates: pd.Series
) -> dict[str, Posterior]:
    """By group, for those that have a component."""
    return {
        fit["group"]: _posterior(fit, draws[fit["group"]], stated_rates[fit["group"]])
        for fit in groups.to_dict("records")
        if fit["group"] in draws and fit["group"] in stated_rates
    }


def _posterior(fit: Mapping[Any, Any], draws: HazardDraws, stated_rate: float) -> Posterior:
    if fit["failures"] < FEW_FAILURES and stated_rate > 0:
        # The prior's half failure stands for the time in which the stated rate would give it.
        share = fit["exposure_years"] / (fit["exposure_years"] + 0.5 / stated_rate)
        draws = draws.scaled(share, share, share)
    best = {**fit, "hazard_factor": np.nan if pd.isna(fit["beta"]) else 1.0}
    return Posterior(fit["group"], np.array([best.get(name, np.nan) for name in PARAMETERS], float), draws)


def _with_earlier(rows: pd.DataFrame, earlier: pd.DataFrame) -> pd.DataFrame:
    """What this log does not show stays as an earlier one showed it."""
    if earlier.empty:
        return rows
    rows = rows.copy()
    before = earlier.set_axis(row_keys(earlier)).reindex(row_keys(rows)).set_axis(rows.index)
    is_known = before["group"].notna()
    has_less = (rows["posterior"] != "") & (rows["exposure_years"] < MOST_OF_THE_RECORDS * before["exposure_years"])
    if has_less.any():
        warn(
            f"Group {listing(rows['group'][has_less].unique())}: this fit replaces one that had more years of records. "
            "Fits do not add up, so give the old rows and the new in one log."
        )
    lacks_interval = rows["current_interval_days"].isna() | ((rows["jobs_in_log"] == 0) & (before["jobs_in_log"] > 0))
    for columns, is_lacking in (
        ([*AGEING, *FACTORS, *LIFE, "exposure_years"], rows["posterior"] == ""),
        (["current_interval_days", "jobs_in_log"], lacks_interval & before["current_interval_days"].notna()),
        (DERATING, rows["derated_probability"].isna()),
        *(([column], rows[column].isna()) for column in (*RATES, "current_cycle_ratio")),
        *(([column], rows[column] < before[column].fillna("")) for column in LAST_DATES),
    ):
        for column in columns:
            rows[column] = rows[column].mask(is_known & is_lacking, before[column])
    return rows


def _store(target: _Target, rows: pd.DataFrame, posteriors: Mapping[str, Posterior]) -> None:
    components = target.components.frame
    refitted = match(components, rows).query("posterior != ''").index
    # An earlier release named each posterior in the components table.
    wanted = {*rows["posterior"], *components["posterior"].drop(refitted)} - {"", PRIOR}
    stored = {each.name: each for each in posteriors.values()}
    if wanted - set(stored) and target.posterior_path.exists():
        stored = posterior.read_posteriors(target.posterior_path) | stored
    stored = {name: each for name, each in stored.items() if name in wanted}
    obsolete = [target.posterior_path.name] if target.posterior_path.exists() and not stored else []
    with staged(target.fitted_path.parent, obsolete=obsolete) as scratch:
        fitted.write_fitted_table(rows, scratch / target.fitted_path.name)
        if stored:
            posterior.write_posteriors(stored, scratch / target.posterior_path.name)
