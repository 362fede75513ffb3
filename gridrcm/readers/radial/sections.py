"""The sections table, joined with any fit that lies beside it."""

import math

import pandas as pd

from gridrcm.cases.components import MAX_BETA
from gridrcm.cases.folder import CaseFolder
from gridrcm.readers.fitted import DERATING, LAST_DATES, find_fitted, match, read_fitted
from gridrcm.readers.grid.components import join_fitted
from gridrcm.readers.lives import FIT_FILE, LIFE_COLUMNS
from gridrcm.readers.practice import PRACTICE_COLUMNS
from gridrcm.readers.renewal import COST_COLUMNS
from gridrcm.readers.tables import Column, Table, choice, label, number, read_table, text
from gridrcm.readers.tables.layout import Others

RATE_PER_KM = "failure_rate_per_km_year"
YES = ("yes", "true", "1")
NO = ("no", "false", "0")
# As in a grid's components table. Each is for the whole section, whatever its length.
MAINTENANCE_COLUMNS = [
    *(number(f"{job}_material_cost", required=False, least=0) for job in ("c", "a", "repair")),
    *(number(name, required=False, least=0) for name in ("c_hours", "a_hours", "alpha1", "alpha2")),
    number("beta", required=False, above=0, most=MAX_BETA),
    number("hazard_factor", required=False, above=0, most=10),
    number("age_factor", required=False, least=0, most=1),
    number("oldest_age_years", required=False, above=0),
    *PRACTICE_COLUMNS,
    choice("live_work", (*YES, *NO), required=False),
    *map(text, [*LAST_DATES, "data_source"]),
]


def _columns(*, has_fit: bool) -> list[Column]:
    return [
        label("section"),
        text("feeder"),
        label("from_node"),
        label("to_node"),
        number("length_km", least=0),
        number(RATE_PER_KM, required=False, least=0),
        number("repair_hours", required=not has_fit, least=0),
        number("switching_hours", least=0),
        choice("protection", ("breaker", "fuse", "none")),
        choice("disconnector", ("none", "from", "to", "both")),
        number("pole_span_m", required=False, least=1),
        text("pole_type"),
        number("age_years", required=False, above=0, most=200),
        *(column for column in LIFE_COLUMNS if column.name != "age_years"),
        *COST_COLUMNS,
        *map(text, ("asset", "group")),
        *MAINTENANCE_COLUMNS,
        number("hardening_cost", required=False, least=0),
        *(number(name, required=False) for name in ("site_x_km", "site_y_km", "latitude", "longitude")),
    ]


def read_sections(case: CaseFolder, others: Others) -> Table:
    """With the columns of a grid's components too. `failure_rate_per_year` may be blank where a life gives it."""
    source = case.required("sections")
    fit = find_fitted(source)
    table = read_table(source, "sections", _columns(has_fit=fit is not None), others=others)
    table.require_unique("section")
    table.warn_of_lookalikes("feeder")
    frame = table.frame
    frame["name"] = frame["section"]
    frame["live_work"] = frame["live_work"].isin(YES)
    frame["failure_rate_per_year"] = frame["length_km"] * frame[RATE_PER_KM]
    frame[["forced_outage_rate", "rate_factor", *DERATING]] = math.nan
    frame[["is_in_fit", "is_practice_logged"]] = False
    frame["posterior"] = ""
    frame[FIT_FILE] = str(fit or "")
    cause = "is blank, and the row has no life_beta to take its place"
    if fit is not None:
        _refuse_shared_assets(table, read_fitted(fit).frame)
        join_fitted(table, fit, case)
        cause = f"is blank, and {fit} gives none"
    table.refuse(
        frame[["failure_rate_per_year", "life_beta", "life_scale_years"]].isna().all(axis=1), RATE_PER_KM, cause
    )
    return table


def _refuse_shared_assets(sections: Table, fitted: pd.DataFrame) -> None:
    """Each section would take the failures of the whole asset."""
    found = match(sections.frame, fitted)
    own_rows = found[found["matched_by"] != "group"]
    sections.refuse(
        sections.frame.index.isin(own_rows.index[own_rows["asset"].duplicated()]),
        "asset",
        lambda row: (
            f"{row['asset'] or row['section']} is an earlier section's asset too, and its fitted rate is that of the "
            "whole asset; give each section an asset of its own"
        ),
    )
