"""The table of series that may lie beside RTS-GMLC's bus, branch and gen tables."""

from pathlib import Path

import pandas as pd

from gridrcm.errors import InputError
from gridrcm.readers.grid.injections import UNIT_ELEMENTS
from gridrcm.readers.grid.sources import OpenedGrid
from gridrcm.readers.grid.unit_types import is_weather_driven


def find_series(opened: OpenedGrid) -> Path | None:
    """The one CSV file, packed or not, with a column for each wind and solar unit."""
    if not opened.is_gmlc or opened.table("profiles", None) is not None:
        return None
    units = _units(opened)
    names = set(units["name"][is_weather_driven(units)])
    found = [path for path in sorted(opened.directory.glob("*.csv*")) if names and names <= _headers(path)]
    return found[0] if len(found) == 1 else None


def series_as_profiles(opened: OpenedGrid, path: Path) -> pd.DataFrame:
    """A solar thermal plant's series is the heat that it collects, which can be more than its turbine takes."""
    try:
        series = pd.read_csv(path)
        units = _units(opened)
        thermal = units[units["type"] == "CSP"]
        for name, capacity_mw in zip(thermal["name"], thermal["max_p_mw"], strict=True):
            series[name] = series[name].clip(upper=capacity_mw)
    except Exception as error:  # each way of packing has its own errors
        raise InputError(f"{path}: cannot be read as a table of numbers ({error})") from error
    # Unmarked, a small unit's MW could be taken for shares of its capacity.
    return series.rename(columns={name: f"{name}_mw" for name in units["name"]})


def _units(opened: OpenedGrid) -> pd.DataFrame:
    tables = [opened.net[element] for element in UNIT_ELEMENTS if len(opened.net[element])]
    return pd.concat([table.reindex(columns=["name", "type", "max_p_mw"]).astype(object) for table in tables])


def _headers(path: Path) -> set[str]:
    try:
        return set(pd.read_csv(path, nrows=0).columns)
    except Exception:  # whatever else lies in the folder is no series
        return set()
