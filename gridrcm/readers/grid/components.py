"""The table of things that can fail."""

import datetime
import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.arrays import Bools
from gridrcm.cases.components import ELEMENTS, MAX_BETA
from gridrcm.cases.folder import CaseFolder
from gridrcm.cases.grid.labels import OWN_LABELS, bus_names
from gridrcm.cases.grid.network import Network
from gridrcm.cases.rows import TableSource
from gridrcm.errors import listing
from gridrcm.messages import assume, note, warn
from gridrcm.readers.fitted import DERATING, LAST_DATES, find_fitted, read_fitted
from gridrcm.readers.grid.converted import negative_loads
from gridrcm.readers.grid.dc_model import BRANCH_ENDS
from gridrcm.readers.grid.defaults import DEFAULTS, assume_default, fill_defaults
from gridrcm.readers.grid.fitted import OLDER_COLUMNS, join_fit, mark_older_fits
from gridrcm.readers.grid.own_ids import own_ids, place_by_own_ids
from gridrcm.readers.lives import FIT_FILE, LIFE_COLUMNS, read_lives
from gridrcm.readers.practice import PRACTICE_COLUMNS
from gridrcm.readers.tables import Column, Table, choice, integer, number, read_table, text
from gridrcm.readers.tables.layout import Others
from gridrcm.units import DAYS_PER_YEAR

CALENDAR_COLUMNS = ["last_service", "last_overhaul", "crew", "crew_size"]
NOT_MEASURED = ("typical", "assumed")


def _columns(maintenance: bool, has_ids: bool = False, has_fit: bool = False) -> list[Column]:
    optional_amounts = ("a_material_cost", "repair_material_cost", "alpha1", "alpha2", "capacity_mw")
    return [
        choice("element", ELEMENTS, required=not has_ids),
        integer("index", required=not has_ids, least=0),
        *map(text, ["name", *OWN_LABELS]),
        number("failure_rate_per_year", required=False, least=0),
        number("repair_hours", required=not has_fit, least=0),
        number("forced_outage_rate", required=False, least=0, below=1),
        *(number(name, required=maintenance, least=0) for name in ("c_material_cost", "a_hours", "c_hours")),
        *(number(name, required=False, least=0) for name in optional_amounts),
        number("beta", required=False, above=0, most=MAX_BETA),
        number("hazard_factor", required=False, above=0, most=10),
        number("age_factor", required=False, least=0, most=1),
        *(number(name, required=False, above=0) for name in ("oldest_age_years", "rate_factor")),
        *(number(name, required=False) for name in OLDER_COLUMNS),
        *PRACTICE_COLUMNS,
        *LIFE_COLUMNS,
        *(number(name, required=False, least=0) for name in ("replacement_cost", "failure_cost")),
        *map(text, [*CALENDAR_COLUMNS, "data_source", "posterior"]),
    ]


def read_component_rows(source: TableSource, net: Any) -> Table:
    """The rows with any fit, checked against the net, with every default filled in."""
    table = _read_rows(source, net, maintenance=False, others="report", case=CaseFolder(""))
    _take_present_rates(table, np.ones(len(table.frame), bool), None)
    fill_defaults(table)
    return table


def _read_rows(source: TableSource, net: Any, maintenance: bool, others: Others, case: CaseFolder) -> Table:
    fit = find_fitted(source, *case.tables.get("components", []))
    has_ids = bool(own_ids(net, ELEMENTS))
    columns = _columns(maintenance, has_ids, has_fit=fit is not None)
    table = read_table(source, "components", columns, others=others, may_be_empty=not maintenance)
    if has_ids:
        place_by_own_ids(table, net, ELEMENTS)
    frame = table.frame
    keys = list(zip(frame["element"], frame["index"], strict=True))
    table.refuse(
        [index not in net[element].index for element, index in keys],
        "index",
        lambda row: (
            f"the network has no {row['element']} {row['index']} "
            f"(it has {listing(net[row['element']].index) or 'none'})"
        ),
    )
    table.require_unique("element", "index")
    mark_older_fits(frame)
    frame[DERATING] = math.nan
    frame[["is_in_fit", "is_practice_logged"]] = False
    frame[FIT_FILE] = str(fit or "")
    if fit is not None:
        join_fitted(table, fit, case)
    lacks_rate = frame["failure_rate_per_year"].isna() & frame["life_beta"].isna() & frame["life_scale_years"].isna()
    cause = "is blank, and" + (f" {fit} gives none" if fit else " the row has no life_beta to take its place")
    table.refuse(lacks_rate, "failure_rate_per_year", cause)
    frame["name"] = [name or f"{element} {index}" for name, (element, index) in zip(frame["name"], keys, strict=True)]
    return table


def is_guessed(frame: pd.DataFrame) -> pd.Series:
    return frame["data_source"].astype(str).str.lower().str.contains("|".join(NOT_MEASURED))


def _knows_of_work(frame: pd.DataFrame, case: CaseFolder) -> pd.Series:
    """Whether the case itself gives a practice or a last job. A template's yearly service is only a guess."""
    interval = frame["current_interval_days"]
    is_template_guess = is_guessed(frame) & (interval == DAYS_PER_YEAR)
    has_practice = (interval.notna() & ~is_template_guess) | ("current_interval_days" in case.settings.values)
    return has_practice | (frame[LAST_DATES] != "").any(axis=1)


def join_fitted(table: Table, fit: Path, case: CaseFolder) -> None:
    frame = table.frame
    found = join_fit(table, read_fitted(fit).frame, _knows_of_work(frame, case))
    frame.loc[found.index, "is_in_fit"] = True
    frame.loc[found.index, "is_practice_logged"] = found["current_interval_days"].notna()
    table.refuse(frame["repair_hours"].isna(), "repair_hours", f"is blank, and {fit} gives none")
    note(f"A fit is in use: {fit} replaces the table's values for {len(found):,} of {len(frame):,} components.")


def _take_present_rates(table: Table, is_in_service: Bools, as_of: datetime.date | None) -> None:
    """An asset with a life fails at the rate of its present age, and its forced outage rate follows."""
    frame = table.frame
    lives = read_lives(Table(table.source, frame[is_in_service]), None, as_of)
    rows = frame.index[is_in_service][lives.has_life]
    frame["has_life"] = frame.index.isin(rows)
    frame.loc[rows, "failure_rate_per_year"] = lives.rates()[lives.has_life]
    frame.loc[rows, "forced_outage_rate"] = math.nan
    frame.loc[~is_in_service & frame["failure_rate_per_year"].isna(), "failure_rate_per_year"] = 0.0


def state_guesses(frame: pd.DataFrame, *, maintenance: bool) -> None:
    """A fit measures no costs, so they stay as they were marked."""
    origins = frame["data_source"].astype(str).str.lower()
    is_fitted = frame["posterior"] != ""
    origins = origins.mask(is_fitted & origins.isin(NOT_MEASURED), "fitted, " + origins + " costs")
    is_assumed = is_guessed(frame) if maintenance else origins.isin(NOT_MEASURED)
    for origin, count in origins[is_assumed].value_counts().items():
        assume("data_source", str(origin), count)


def read_components(
    source: TableSource,
    net: Any,
    network: Network,
    *,
    maintenance: bool,
    case: CaseFolder | None = None,
    as_of: datetime.date | None = None,
) -> Table:
    """A row a component in service, or a circuit of one. The fit of `case` serves a `source` that has none.

    `as_of` is the day for which the ages of assets with a life are wanted.
    """
    table = _read_rows(source, net, maintenance, "carry", case or CaseFolder(""))
    frame = table.frame
    keys = list(zip(frame["element"], frame["index"], strict=True))
    parts = pd.concat([network.units.assign(circuit=0), network.branches])[["element", "index", "circuit"]]
    parts = parts[parts["element"].isin(ELEMENTS)].drop_duplicates()
    present = set(zip(parts["element"], parts["index"], strict=True))
    _take_present_rates(table, np.array([key in present for key in keys], bool), as_of)
    blank = frame.isna()
    fill_defaults(table)
    if idle := [name for name, key in zip(frame["name"], keys, strict=True) if key not in present]:
        note(f"Listed, but out of service or counted as load, and so left out: {listing(idle)}.")
    netted = {("sgen", index) for index in negative_loads(net)} & present
    if listed := [name for name, key in zip(frame["name"], keys, strict=True) if key in netted]:
        warn(f"{listing(listed)}: a negative load, listed as a unit that can fail. Delete its row unless it is one.")
    if frame.empty:
        warn(f"{table.source} has no rows, so no unit, line or transformer fails by itself.")
    if unlisted := Counter(sorted(element for element, _ in present - set(keys))):
        counts = ", ".join(f"{count} {element}" for element, count in unlisted.items())
        note(f"Elements with no row in the components table never fail: {sum(unlisted.values())} ({counts}).")
    state_guesses(frame, maintenance=maintenance)
    expanded = frame.rename_axis("row").reset_index().merge(parts, on=["element", "index"]).set_index("row")
    for column in DEFAULTS:
        if maintenance == (column != "forced_outage_rate"):
            assume_default(column, expanded[column][blank.loc[expanded.index, column].to_numpy()])
    return Table(table.source, with_bus_names(expanded, net, network))


def with_bus_names(components: pd.DataFrame, net: Any, network: Network) -> pd.DataFrame:
    """A unit has no `to_bus_name`, and a three-winding transformer has both of its lower sides there."""
    names = bus_names(network).to_dict()
    ends = {
        element: [net[element][column].to_dict() for column in BRANCH_ENDS.get(element, ("bus",))]
        for element in components["element"].unique()
    }
    rows = [
        [names.get(end[index], str(end[index])) for end in ends[element]]
        for element, index in zip(components["element"], components["index"], strict=True)
    ]
    return components.assign(bus_name=[row[0] for row in rows], to_bus_name=[" and ".join(row[1:]) for row in rows])
