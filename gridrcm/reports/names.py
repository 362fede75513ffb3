"""What a report calls a component."""

import re

import pandas as pd

from gridrcm.cases.grid.labels import own_columns, short_bus_name
from gridrcm.reports.summary import Columns


def _mentions(name: str, label: str) -> bool:
    return re.search(rf"(?<![^\W_]){re.escape(label)}(?![^\W_])", name, re.IGNORECASE) is not None


def _route(name: str, element: str, index: int, start: str, end: str) -> str:
    """A branch's buses, unless its name has them. In a name such as line 7, the number is no bus."""
    start, end = short_bus_name(start), short_bus_name(end)
    if not end or (name != f"{element} {index}" and _mentions(name, start) and _mentions(name, end)):
        return ""
    return f"{'bus ' * start[:1].isdigit()}{start} to {end}"


def component_names(components: pd.DataFrame) -> list[str]:
    """Each name, with what it does not say already: the user's asset id, a branch's buses, and the circuit."""
    columns = ["name", "element", "index", "asset", "bus_name", "to_bus_name", "circuit"]
    rows = components.reindex(columns=columns, fill_value="")
    names = []
    for name, element, index, asset, start, end, circuit in rows.itertuples(index=False):
        details = ["" if _mentions(name, asset) else asset, _route(name, element, index, start, end)]
        known = ", ".join(filter(None, details))
        names.append(
            (f"{name} ({known})" if known else name)
            + ("" if pd.isna(circuit) or circuit == "" else f", circuit {circuit}")
        )
    return names


def with_names(table: pd.DataFrame, **cells: object) -> tuple[pd.DataFrame, Columns]:
    """A table of components to show, with further `cells`; and the user's own columns, under keys of their own."""
    own = {f"own {column}": column for column in own_columns(table)}
    shown = table.assign(**{key: table[column] for key, column in own.items()})
    return shown.assign(name=component_names(table), **cells), {key: (column, "") for key, column in own.items()}
