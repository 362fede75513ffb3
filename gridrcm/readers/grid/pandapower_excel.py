"""Reading a workbook that pandapower.to_excel wrote, as data."""

from pathlib import Path
from typing import Any

import pandas as pd

from gridrcm.cases.names import header_key
from gridrcm.cases.quiet import quiet_pandapower
from gridrcm.errors import InputError, cell_error
from gridrcm.readers.grid.own_ids import ID_COLUMN
from gridrcm.readers.grid.pandapower_json import check_objects
from gridrcm.readers.other_formats import refuse_pypsa
from gridrcm.readers.tables.cells import sheet_names

# pandapower would turn a blank, or any text, into "true".
_FLAGS = ("in_service", "closed")


def is_network_workbook(path: Path) -> bool:
    """Whether it holds a network's tables, and not a case's."""
    if path.suffix.lower() != ".xlsx" or not path.is_file():
        return False
    sheets = set(sheet_names(path))
    if any(header_key(name) in ("case", "components", "sections") for name in sheets):
        return False
    return {"buses", "generators"} <= sheets or (
        "bus" in sheets and bool(sheets & {"parameters", "dtypes", "line", "load"})
    )


def read_pandapower_excel(path: Path) -> Any:
    names = set(sheet_names(path))
    if {"buses", "generators"} <= names:
        refuse_pypsa(path)
    if not {"bus", "parameters"} <= names:
        raise InputError(
            f"{path}: is not a pandapower workbook, which has the sheets 'bus' and 'parameters'; "
            "write one with pandapower.to_excel, or use pandapower.to_json"
        )
    # Not pandapower.from_excel, which turns the name "007" into 7 and "NA" into a blank.
    as_text = {"name": object, ID_COLUMN: object}
    sheets = pd.read_excel(path, sheet_name=None, index_col=0, dtype=as_text, keep_default_na=False, na_values=[""])
    for name, table in sheets.items():
        try:
            check_objects(table.select_dtypes(exclude="number").to_numpy().tolist(), path)
        except RecursionError:
            raise InputError(f"{path}, sheet '{name}': a cell is nested too deeply to be part of a network") from None
        _check_flags(table, f"{path}, sheet '{name}'")
    import pandapower as pp
    from pandapower.io_utils import from_dict_of_dfs

    try:
        with quiet_pandapower():
            net = from_dict_of_dfs(sheets)
            pp.convert_format(net)
    except Exception as error:  # pandapower raises every kind, UserWarning included
        raise InputError(f"{path}: pandapower cannot read it: {type(error).__name__}: {error}") from error
    return net


def _check_flags(table: pd.DataFrame, source: str) -> None:
    for column in table.columns.intersection(_FLAGS):
        for row, value in enumerate(table[column], 2):
            if value not in (True, False):
                raise cell_error(source, row, column, "must be TRUE or FALSE")
