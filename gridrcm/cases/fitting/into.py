"""Writing fitted values into a case's components."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.cases.builtin import DATA
from gridrcm.cases.fitting.derated import staged_modes
from gridrcm.cases.fitting.named_cells import find_header, write_cells
from gridrcm.cases.fitting.practice import LAST_JOBS, PRACTICE
from gridrcm.cases.folder import is_case, locate, open_case
from gridrcm.cases.grid.defaults import HAZARD_COLUMNS
from gridrcm.cases.grid.exchange.reading import EXCHANGE_SUFFIXES
from gridrcm.cases.posterior import (
    PARAMETERS,
    PRIOR,
    HazardDraws,
    Posterior,
    posterior_path,
    read_posteriors,
    write_posteriors,
)
from gridrcm.cases.tables import Sheet, label, name_key, number, text
from gridrcm.cases.tables.cells import WORKBOOK_SUFFIXES, Cells, pick_sheet, read_cells
from gridrcm.cases.tables.table import table_of
from gridrcm.errors import InputError, listing
from gridrcm.files import check_replaceable, check_writable, staged
from gridrcm.messages import note, warn

COLUMNS = (
    *map(label, ("element", "index")),
    *map(text, ("name", "asset", "group", "data_source", "posterior", *HAZARD_COLUMNS, *PRACTICE, *LAST_JOBS)),
    number("failure_rate_per_year", required=False, least=0),
)
HEADERS = {column.name for column in COLUMNS}
# These describe one fit together, so one that is not known must not stay over from an earlier fit.
OF_THE_FIT = (
    *("alpha1", "alpha2", "beta", "beta_low", "beta_high", "age_factor_low", "age_factor_high"),
    *("pivot_age_years", "hazard_std_error", "oldest_age_years"),
)
WHERE_KNOWN = ("age_factor", "repair_hours")
# With fewer failures than this, the rate in the components table says more than the log does.
FEW_FAILURES = 3


@dataclass(frozen=True)
class _Target:
    source: Path | Sheet
    cells: Cells
    components: pd.DataFrame  # indexed by row number

    @property
    def posterior(self) -> Path:
        path = posterior_path(self.source)
        assert path is not None
        return path


def check_fitted_target(case: str | os.PathLike[str]) -> None:
    """Refuse, before the fit, a case that could not take its values."""
    _open_target(case)


def write_fitted(
    case: str | os.PathLike[str], groups: pd.DataFrame, assets: pd.DataFrame, draws: Mapping[str, HazardDraws]
) -> pd.DataFrame:
    """Give each component its group's fit and posterior, and its practice where that is blank.

    `groups` and `assets` hold the practice too. Returns name, element, index, asset, group and matched_by.
    """
    target = _open_target(case)
    found = _match(target, groups, assets)
    matched = _with_a_fit(found, groups, draws, target.cells.source)
    values, stored = _practice(found, groups, assets, target.cells.source), _kept_posteriors(target, matched)
    fit_of = {fit["group"]: fit for fit in groups.to_dict("records")}
    for group, parts in matched.groupby("group", sort=False):
        key = PRIOR
        if group in draws:
            posterior = _posterior(fit_of[group], draws[group], parts["failure_rate_per_year"].mean())
            stored[key := posterior.checksum] = posterior
        for row, part in zip(parts.index, parts.to_dict("records"), strict=True):
            values[row] = _values(fit_of[group], part) | {"posterior": key} | values[row]
    modes = staged_modes(Path(case), target.source, target.components, found["group"], groups)
    with modes, staged(target.posterior.parent) as scratch:
        if stored:
            write_posteriors(stored, scratch / target.posterior.name)
            check_replaceable(target.posterior)
        write_cells(target.source, target.cells, HEADERS, values)
    ways = listing(f"{count:,} by {way}" for way, count in matched["matched_by"].value_counts().items())
    note(
        f"{target.cells.source}: wrote the fit into {len(matched):,} of {len(target.components):,} components ({ways})."
    )
    if "forced_outage_rate" in find_header(target.cells, HEADERS)[1] and any(
        "failure_rate_per_year" in cells or "repair_hours" in cells for cells in values.values()
    ):
        note("Rates or repair hours have changed, and any stated forced_outage_rate has not; blank it to renew it.")
    matched["index"] = pd.to_numeric(matched["index"], errors="coerce").astype("Int64")
    return matched[["name", "element", "index", "asset", "group", "matched_by"]].reset_index(drop=True)


def _open_target(case: str | os.PathLike[str]) -> _Target:
    path = locate(case, "grid")
    is_shipped = path.resolve().is_relative_to(DATA.resolve())
    if is_shipped or path != Path(case):
        name = path.resolve().relative_to(DATA.resolve()).parts[0] if is_shipped else path.name
        raise InputError(
            f"'{name}' is a built-in case, which is never changed; make a copy with "
            f"`gridrcm cases export {name} my-case`, and give --into my-case"
        )
    found = open_case(path, "grid").required("components") if is_case(path, "components") else path
    source = found if isinstance(found, Sheet) else Path(str(found))
    if isinstance(source, Path) and source.suffix.lower() in WORKBOOK_SUFFIXES:
        source = pick_sheet(source, "components", HEADERS)
    file = source.path if isinstance(source, Sheet) else source
    if file.suffix.lower() in (".json", ".m", ".mat", *EXCHANGE_SUFFIXES):
        raise InputError(f"{file}: is a network alone; --into needs a case with a components table")
    cells = read_cells(source, "components", HEADERS)
    check_writable(file.resolve().parent)
    if not os.access(file, os.W_OK):
        raise InputError(f"{file}: cannot be changed: permission denied")
    components = table_of(cells, COLUMNS, others="ignore").frame
    if (components[["asset", "group", "name"]] == "").all(axis=None):
        raise InputError(f"{cells.source}: needs an 'asset' or a 'group' column, filled in, to match the records by")
    return _Target(source, cells, components)


def _match(target: _Target, groups: pd.DataFrame, assets: pd.DataFrame) -> pd.DataFrame:
    parts, source = target.components.copy(), target.cells.source
    parts["name"] = parts["name"].mask(parts["name"] == "", parts["element"] + " " + parts["index"])
    group_of = dict(zip(map(name_key, assets["asset"].astype(str)), assets["group"], strict=True))
    stated = parts["group"].map(name_key).map({name_key(str(group)): group for group in groups["group"]})
    by_asset = parts["asset"].map(name_key).map(group_of)
    by_name = target.components["name"].map(name_key).map(group_of).where(parts["asset"] == "")
    found = pd.DataFrame({"asset": by_asset, "group": stated, "name": by_name}, dtype=object)
    is_found = found.notna().any(axis=1)
    if not is_found.any():
        raise InputError(
            f"{source}: no component matches the records, so nothing was changed. Fill in its 'asset' column "
            f"({listing(assets['asset'], 4)}) or its 'group' column ({listing(groups['group'])})"
        )
    if not is_found.all():
        warn(f"{source}: unchanged, since no asset or group matches: {listing(parts['name'][~is_found])}.")
    parts = parts[is_found].rename(columns={"group": "old_group"})
    parts["matched_by"] = found[is_found].notna().idxmax(axis=1)
    parts["asset_key"] = parts["asset"].mask(parts["asset"] == "", parts["name"]).map(name_key)
    factors = assets.set_index(assets["asset"].astype(str).map(name_key)).get("rate_factor", {})
    parts["rate_factor"] = parts["asset_key"].map(factors).fillna(1.0)
    parts["group"] = [found.at[row, way] for row, way in parts["matched_by"].items()]
    if unused := [group for group in groups["group"] if group not in set(parts["group"])]:
        note(f"{source}: no component belongs to these groups of the records: {listing(unused)}.")
    return parts


def _with_a_fit(
    parts: pd.DataFrame, groups: pd.DataFrame, draws: Mapping[str, HazardDraws], source: str
) -> pd.DataFrame:
    """Records that are too few for a best fit do not replace a hazard that the user typed."""
    is_typed = (parts[HAZARD_COLUMNS] != "").any(axis=1) & ~parts["data_source"].str.lower().str.startswith("fitted")
    has_fit = parts["group"].isin(groups["group"][groups["beta"].notna()]) | ~is_typed
    has_fit &= parts["group"].isin([*draws, *groups["group"][groups["failures"] >= FEW_FAILURES]])
    unfitted = listing(parts["group"][~has_fit].unique())
    if not has_fit.any():
        raise InputError(f"{source}: nothing was changed, since its groups have no usable fit: {unfitted}")
    if not has_fit.all():
        warn(f"{source}: unchanged, with no usable fit for {unfitted}: {listing(parts['name'][~has_fit])}.")
    parts = parts[has_fit]
    moved = (parts["old_group"] != "") & (parts["old_group"].map(name_key) != parts["group"].astype(str).map(name_key))
    if moved.any():
        warn(
            f"{source}: the records put these in another group, which replaces theirs: {listing(parts['name'][moved])}."
        )
    return parts.copy()


def _posterior(fit: Mapping[Any, Any], draws: HazardDraws, stated_rate: float) -> Posterior:
    if fit["failures"] < FEW_FAILURES and stated_rate > 0:
        # The prior's half failure stands for the time in which the stated rate would give it.
        share = fit["exposure_years"] / (fit["exposure_years"] + 0.5 / stated_rate)
        draws = draws.scaled(share, share, share)
    best = {**fit, "hazard_factor": np.nan if pd.isna(fit["beta"]) else 1.0}
    return Posterior(fit["group"], np.array([best.get(name, np.nan) for name in PARAMETERS], float), draws)


def _kept_posteriors(target: _Target, matched: pd.DataFrame) -> dict[str, Posterior]:
    """Those of earlier fits, for the components that this one leaves alone."""
    others = target.components.drop(matched.index)
    others = others[~others["posterior"].isin(["", PRIOR])]
    try:
        stored = read_posteriors(target.posterior) if len(others) else {}
    except InputError:
        stored = {}
    if len(lost := others["name"][~others["posterior"].isin(list(stored))]):
        warn(f"{target.posterior}: has no sound posterior for {listing(lost)}. Fit their records again too.")
    return {key: posterior for key, posterior in stored.items() if key in set(others["posterior"])}


def _practice(
    parts: pd.DataFrame, groups: pd.DataFrame, assets: pd.DataFrame, source: str
) -> dict[Any, dict[str, str | float]]:
    """By row. A component that is not in the log itself takes its group's intervals, and no dates."""
    columns = [*PRACTICE, *LAST_JOBS]
    own = assets.set_index(assets["asset"].astype(str).map(name_key)).reindex(parts["asset_key"], columns=columns)
    usual = groups.set_index("group").reindex(parts["group"], columns=columns)
    logged = own.set_axis(parts.index).astype(object).combine_first(usual.set_axis(parts.index))[columns]
    filled = logged.where(parts[columns] == "")
    if counts := [f"{column} for {count:,}" for column, count in filled.count().items() if count]:
        note(f"{source}: filled in from the log: {', '.join(counts)}.")
    if (unseen := ((parts[PRACTICE] == "") & logged[PRACTICE].isna()).any(axis=1)).any():
        warn(
            f"{source}: the log has too few services or overhauls to show today's practice for "
            f"{listing(parts['name'][unseen])}. A saving is measured from it, so fill in {' and '.join(PRACTICE)}."
        )
    for column in LAST_JOBS:
        stated = pd.to_datetime(parts[column], errors="coerce", format="ISO8601", utc=True)
        if (is_old := stated < pd.to_datetime(logged[column], utc=True)).any():
            names = listing(parts["name"][is_old])
            warn(f"{source}: the log has later work than the {column} of {names}. Blank it to have it filled in anew.")
    return {row: cells.dropna().to_dict() for row, cells in filled.iterrows()}


def _values(fit: Mapping[Any, Any], part: Mapping[Any, Any]) -> dict[str, str | float]:
    values: dict[str, str | float] = {}
    if name_key(part["old_group"]) != name_key(str(part["group"])):
        values["group"] = str(part["group"])
    values |= {column: "" if pd.isna(fit.get(column)) else float(fit[column]) for column in OF_THE_FIT}
    values |= {column: float(fit[column]) for column in WHERE_KNOWN if not pd.isna(fit.get(column))}
    costs_are_guesses = name_key(part["data_source"]) in ("typical", "typical costs", "fitted, typical costs")
    factor = float(f"{part['rate_factor']:.4g}")
    values |= {"rate_factor": "" if factor == 1 else factor}
    values |= {column: factor * fit[column] for column in ("alpha1", "alpha2") if not pd.isna(fit[column])}
    if fit["failures"] >= FEW_FAILURES and not pd.isna(rate := fit.get("failure_rate_per_year", np.nan)):
        values["failure_rate_per_year"] = factor * rate
    values |= {} if pd.isna(fit["beta"]) else {"hazard_factor": 1.0}
    return values | {"data_source": "fitted, typical costs" if costs_are_guesses else "fitted"}
