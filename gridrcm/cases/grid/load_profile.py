"""Reading an hourly load profile."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.builtin import DATA
from gridrcm.cases.grid.components import HOURS_PER_YEAR
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.cases.tables import Sheet, number
from gridrcm.cases.tables.cells import HEADER_SEARCH_ROWS, Cells, read_cells
from gridrcm.cases.tables.layout import has_number
from gridrcm.cases.tables.names import header_key
from gridrcm.cases.tables.table import table_of
from gridrcm.errors import InputError, listing
from gridrcm.messages import note, warn

YEAR_LENGTHS = (8736, 8760, 8784)
HEADERS = ("load", "load_mw", "load_pu", "load_percent")
_LOAD = re.compile(r"load|demand|mw|factor|share|fraction|percent|pct|(?<![a-z])pu(?![a-z])|%|负荷")
_TIME = re.compile(r"hour|time|date|year|month|week|day|period|^h$|^t$|时|日期")
LARGEST_FACTOR = 3


def read_load_profile(source: Any, network_mw: float) -> tuple[LoadCurve, float]:
    """The curve, and its peak as a multiple of the network's load."""
    if isinstance(source, str) and source.strip().lower() == "rts79" and not Path(source).is_file():
        return LoadCurve(_rts_hourly()), 1.0
    if not isinstance(source, str | os.PathLike | Sheet | pd.DataFrame):
        source = (
            source.to_frame(source.name or "load") if isinstance(source, pd.Series) else pd.DataFrame({"load": source})
        )
    cells, header = _with_header(read_cells(source, "load_profile", HEADERS, single_column=True))
    table = table_of(cells, [number(header, least=0)], others="ignore")
    for row in table.frame.index[1:][np.diff(table.frame.index) > 1]:
        # In one column, an empty line cannot be told from a missing hour.
        if max(len(values) for _, values in cells.rows) == 1 and len(table.frame) not in (24, 168, *YEAR_LENGTHS):
            raise table.error(row - 1, header, "is blank")
    hourly = table.frame[header].to_numpy()
    if len(hourly) > 24 and hourly[-1] and np.isclose(hourly[-1], hourly[:-1].sum(), rtol=1e-3):
        raise table.error(table.frame.index[-1], header, "is the sum of the rows above; delete it")
    if not hourly.max():
        raise InputError(f"{table.source}, column '{header}': the load is 0 throughout")
    if len(hourly) not in YEAR_LENGTHS:
        warn(
            f"The load profile's {len(hourly):,} rows are each taken as one hour, "
            "and the results scaled to a year of 8,760."
        )
    hours_each = 1.0 if len(hourly) in YEAR_LENGTHS else HOURS_PER_YEAR / len(hourly)
    return LoadCurve(hourly / hourly.max(), hours_each), _peak_factor(header, float(hourly.max()), network_mw)


def _with_header(cells: Cells) -> tuple[Cells, str]:
    """The name of the load's column. A bare column of numbers is given one."""
    top = cells.rows[:HEADER_SEARCH_ROWS]
    first = next((i for i, (_, row) in enumerate(top) if has_number(row)), None)
    if first is None:
        raise InputError(f"{cells.source}: holds no numbers; a load profile is a column 'load' with a row an hour")
    if first == 0:
        if len(top[0][1]) > 1:
            raise InputError(
                f"{cells.source}, row {top[0][0]}: has several columns but no header; name one of them 'load'"
            )
        return Cells(cells.source, [(0, ["load"]), *cells.rows], cells.delimiter), "load"
    names = [str(cell) for cell in top[first - 1][1] if cell != ""]
    if not any(_LOAD.search(header_key(name)) for name in names):
        # A row of units must not pass for the header above it.
        above = [str(cell) for _, row in top[: first - 1] if len(row) >= len(top[first][1]) for cell in row]
        names = [name for name in above if header_key(name) in HEADERS] or names
    for wanted in (lambda key: key in HEADERS, _LOAD.search, lambda key: not _TIME.search(key)):
        if len(found := [name for name in names if wanted(header_key(name))]) == 1:
            return cells, found[0]
    raise InputError(
        f"{cells.source}, row {top[first - 1][0]}: cannot tell which of {listing(names)} is the load; name it 'load'"
    )


def _peak_factor(header: str, peak: float, network_mw: float) -> float:
    key = header_key(header)
    if unit := re.search(r"(?<![a-z])([kmg])w(?![a-z])", key):
        peak_mw = peak * {"k": 1e-3, "m": 1, "g": 1e3}[unit[1]]
        note(f"The profile is the system's total load, and peaks at {peak_mw:,.6g} MW; buses keep their shares.")
        return peak_mw / network_mw
    if re.search(r"percent|pct|%", key):
        peak /= 100
    elif peak > LARGEST_FACTOR:
        warn(
            f"The profile's column '{header}' names no unit, so only its shape is used, "
            "with the network's load as the peak. Name it load_mw or load_percent to change that."
        )
        return 1.0
    note(f"The profile multiplies the network's load, and peaks at {peak:.6g} times it.")
    return peak


def _rts_hourly() -> Floats:
    """Week × day × hour, for 52 weeks from a Monday."""
    weeks, days, hours = (pd.read_csv(DATA / "load-rts79" / f"{name}.csv") for name in ("weekly", "daily", "hourly"))
    percentages = [
        week.pct_of_annual_peak * day.pct_of_weekly_peak * hours[f"{week.season}_{day.day_type}"].to_numpy()
        for week in weeks.itertuples()
        for day in days.itertuples()
    ]
    return np.concatenate(percentages).round(6) / 1e6
