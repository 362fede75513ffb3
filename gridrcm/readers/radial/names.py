"""What a radial case calls a network's buses, branches and loads."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from gridrcm.cases.names import name_key, trim
from gridrcm.readers.grid.own_ids import Key
from gridrcm.readers.tables.summaries import closing_label


def unique_names(tables: Mapping[str, pd.DataFrame]) -> dict[Key, str]:
    """By element and index: the network's own name. Those two stand in for a blank one, and follow a shared one."""
    places = {}
    names = {}
    for element, table in tables.items():
        for index, cell in table.reindex(columns=["name"])["name"].items():
            places[element, index] = f"{element} {index}"
            names[element, index] = _text(cell) or places[element, index]
    count = Counter(map(name_key, names.values()))
    for key, name in names.items():
        # A table's last row would be left out if it were called Total.
        if name != places[key] and (count[name_key(name)] > 1 or closing_label([name])):
            names[key] = f"{name} ({places[key]})"
    return names


def _text(cell: Any) -> str:
    if cell is None or pd.isna(cell) is True:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return " ".join(trim(str(cell)).split())
