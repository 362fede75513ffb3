"""Typical reliability and cost data: rates after the IEEE RTS, and costs in 10⁴ CNY after Zhao et al."""

from typing import Any

import numpy as np
import pandas as pd

from gridrcm.cases.components import ELEMENTS
from gridrcm.messages import assume
from gridrcm.readers.grid.converted import negative_loads, placeholder_lengths
from gridrcm.readers.grid.defaults import DEFAULTS
from gridrcm.readers.grid.injections import UNIT_ELEMENTS, present_output_mw, unit_capacity_mw
from gridrcm.readers.grid.own_ids import own_ids
from gridrcm.units import HOURS_PER_YEAR

# Up to this many MW: mean hours to failure, and to repair.
UNIT_OUTAGES = (
    (15, 2940, 60),
    (60, 1980, 20),
    (90, 1960, 40),
    (130, 1200, 50),
    (180, 960, 40),
    (250, 950, 50),
    (np.inf, 1150, 100),
)
# Below this many MW: a C-level service's material for each MW.
UNIT_MATERIAL = ((100, 1.2), (300, 1.0), (600, 0.7), (np.inf, 0.66))
GRID_CONNECTION = (0.1, 4.0)
TRANSFORMER = (0.02, 768.0)
LINE_FAULTS_PER_KM, LINE_REPAIR_HOURS, LINE_MATERIAL_PER_KM = 0.007, 10.0, 0.1
TRANSFORMER_MATERIAL_PER_MVA, TRANSFORMER_LARGEST_MVA, TRANSFORMER_HOURS = 0.3, 400, (240.0, 72.0)
# For a line whose length is a placeholder: about the mean of the IEEE RTS.
UNKNOWN_LENGTH_KM = 50.0
TYPICAL_PRACTICE = {"current_interval_days": 365, "current_cycle_ratio": 5}


def guessed_capacity_mw(net: Any, element: str) -> pd.Series:
    """For each unit with no capacity: its rated power, or its output if that is more.

    A slack's output says little, so one with no rated power gets the whole load.
    """
    table = net[element]
    is_unknown = unit_capacity_mw(element, table).isna()
    table = table[is_unknown & ~(table.index.isin(negative_loads(net)) & (element == "sgen"))]
    if table.empty:
        return pd.Series(dtype=float)
    rated_mw = table.reindex(columns=["sn_mva"])["sn_mva"].astype(float)
    is_unrated_slack = np.isinf(present_output_mw(element, table)) & ~(rated_mw > 0)
    loads = net["load"][net["load"]["in_service"].astype(bool)]
    rated_mw = rated_mw.mask(is_unrated_slack, (loads["p_mw"] * loads["scaling"]).clip(lower=0).sum())
    output_mw = table["p_mw"].astype(float).abs() * np.fmax(table["scaling"].astype(float), 1)
    return np.fmax(rated_mw, output_mw).fillna(0)


def _sizes(net: Any, element: str) -> pd.Series:
    """MW for a unit, km for a line, and MVA for the rest."""
    table = net[element]
    if element in UNIT_ELEMENTS:
        return unit_capacity_mw(element, table).fillna(guessed_capacity_mw(net, element))
    if element == "line":
        return table["length_km"].mask(table.index.isin(placeholder_lengths(net)), UNKNOWN_LENGTH_KM)
    return table["sn_hv_mva" if element == "trafo3w" else "sn_mva"]


def _is_grid_connection(element: str, size: float) -> bool:
    return element in UNIT_ELEMENTS and size > 1e5


def _outages(element: str, size: float) -> tuple[float, float]:
    if _is_grid_connection(element, size):
        return GRID_CONNECTION
    if element in UNIT_ELEMENTS:
        return next((HOURS_PER_YEAR / up, float(down)) for most, up, down in UNIT_OUTAGES if size <= most)
    return (LINE_FAULTS_PER_KM * size, LINE_REPAIR_HOURS) if element == "line" else TRANSFORMER


def _work(element: str, size: float, repair_hours: float) -> tuple[float, float, float]:
    """A C-level service's material, then the hours of an A-level and of a C-level job."""
    if element in UNIT_ELEMENTS:
        material = (
            1.0
            if _is_grid_connection(element, size)
            else size * next(each for below, each in UNIT_MATERIAL if size < below)
        )
        return material, 1.6 * repair_hours, 1.4 * repair_hours
    if element == "line":
        return LINE_MATERIAL_PER_KM * size, 1.2 * repair_hours, repair_hours
    return TRANSFORMER_MATERIAL_PER_MVA * min(size, TRANSFORMER_LARGEST_MVA), *TRANSFORMER_HOURS


def with_typical_costs(net: Any, components: pd.DataFrame) -> pd.DataFrame:
    """Add the columns that `maintain` needs. A `length_km` column stands in for the net's own, and is dropped."""
    sizes = {element: _sizes(net, element) for element in ELEMENTS}
    rows = components.to_dict("records")
    work = [
        _work(
            row["element"],
            row["length_km"]
            if row["element"] == "line" and "length_km" in row
            else sizes[row["element"]][row["index"]],
            row["repair_hours"],
        )
        for row in rows
    ]
    added = pd.DataFrame(work, components.index, ["c_material_cost", "a_hours", "c_hours"])
    return components.drop(columns="length_km", errors="ignore").join(added).assign(data_source="typical costs")


def with_typical_practice(components: pd.DataFrame) -> pd.DataFrame:
    """Add today's practice, and the costs that follow from a C-level service's."""
    costs = {column: DEFAULTS[column].value(components) for column in ("a_material_cost", "repair_material_cost")}
    return components.assign(**costs, **TYPICAL_PRACTICE)


def typical_components(net: Any) -> pd.DataFrame:
    """A row for every unit and branch in service that has a size, or needs one. A negative load is no unit."""
    if count := len(placeholder_lengths(net)):
        assume(
            "network",
            f"{count:,} of {len(net.line):,} lines have no real length, "
            f"so their typical failure rates and costs are for {UNKNOWN_LENGTH_KM:g} km each",
        )
    guesses = {
        (element, index): capacity_mw
        for element in UNIT_ELEMENTS
        for index, capacity_mw in guessed_capacity_mw(net, element).items()
    }
    rows = []
    for element in ELEMENTS:
        table, sizes = net[element], _sizes(net, element)
        is_guessed = np.array([(element, index) in guesses for index in table.index], bool)
        indices = table.index[table["in_service"].astype(bool) & ((sizes > 0) | is_guessed)]
        for index in indices.difference(negative_loads(net), sort=False) if element == "sgen" else indices:
            name = table.at[index, "name"]
            rows.append(
                (
                    element,
                    index,
                    f"{element} {index}" if pd.isna(name) or name == "" else str(name),
                    *_outages(element, sizes[index]),
                )
            )
    components = pd.DataFrame(rows, columns=["element", "index", "name", "failure_rate_per_year", "repair_hours"])
    components.insert(3, "capacity_mw", [guesses.get((element, index), np.nan) for element, index, *_ in rows])
    if ids := own_ids(net, ELEMENTS):
        components.insert(3, "asset", [ids.get((element, index), "") for element, index, *_ in rows])
    return with_typical_practice(with_typical_costs(net, components)).assign(data_source="typical")
