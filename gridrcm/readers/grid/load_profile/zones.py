"""Profiles that stack several zones, each with its own row for every time."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.names import header_key, name_key
from gridrcm.cases.numerals import has_number
from gridrcm.errors import InputError, listing
from gridrcm.readers.grid.load_profile.columns import is_calendar, is_total, is_zone, named_parts
from gridrcm.readers.grid.load_profile.row_times import RowTimes
from gridrcm.readers.grid.load_profile.sheet import ProfileSheet
from gridrcm.readers.tables.summaries import summary_kind

STACKED_SHARE = 0.2  # of rows that repeat a time; clock changes and overlaps stay far below it


def zone_rows(sheet: ProfileSheet, load: list[str], times: RowTimes | None, wanted: str | None) -> dict[str, Ints]:
    """The positions of each zone's rows, for the zones to be summed. A profile with no zones has one, named ''."""
    column = _zone_column(sheet, load, times, wanted)
    if column is None:
        if wanted is not None:
            raise InputError(
                f"{sheet.source}: has no column of zones, so --load-zone does not apply; see --load-column"
            )
        return {"": np.arange(len(sheet.rows))}
    cells = pd.Series(sheet.columns[column], dtype=object)
    names = cells.map({cell: str(cell).removesuffix(".0") for cell in cells.unique()})
    groups = names.groupby(names.map({name: name_key(name) for name in names.unique()}), sort=False).indices
    zones = {names[at[0]]: at for at in groups.values()}
    if wanted is None:
        each = f"each time occurs {len(zones)} times, once for each of" if times else "holds the zones"
        raise InputError(
            f"{sheet.source}, column '{column}': {each} {listing(zones)}; pick one with --load-zone NAME, "
            'or sum them with --load-zone all or --load-zone "A+B"'
        )
    sheet.refuse(column, (names == "").to_numpy(), "is blank")
    if header_key(wanted) == "all" and "all" not in map(header_key, zones):
        return zones
    return {name: zones[name] for name in named_parts(wanted, zones, "zone", sheet.source)}


def _zone_column(sheet: ProfileSheet, load: list[str], times: RowTimes | None, wanted: str | None) -> str | None:
    others = [name for name in sheet.columns if name not in load and not is_calendar(name)]
    labels = [n for n in others if is_zone(n) or sheet.mostly(n, lambda cell: not has_number([cell]))]
    distinct = {name: len(set(sheet.columns[name])) for name in labels}
    if wanted is not None:
        parts = {header_key(part) for part in (wanted, *wanted.split("+"))}
        for name in labels:
            if parts & {header_key(str(cell)) for cell in set(sheet.columns[name])}:
                return name
    stacked = [name for name in labels if 1 < distinct[name] <= len(sheet.rows) / 2]
    if times is None:
        return next((name for name in stacked if is_zone(name)), None)
    frame = pd.DataFrame({name: pd.Series(sheet.columns[name], dtype=object) for name in stacked})
    repeats = pd.Series(times.seconds).duplicated().mean()
    left = {name: pd.DataFrame({0: times.seconds, 1: frame[name]}).duplicated().mean() for name in stacked}
    best = min(stacked, key=lambda name: (left[name], not is_zone(name), distinct[name]), default=None)
    if best is not None and repeats > STACKED_SHARE and (left[best] < repeats / 2 or is_zone(best)):
        return best
    return next((name for name in labels if is_zone(name)), None) if wanted is not None else None


def sum_of_parts(parts: Mapping[str, Floats], what: str, source: str) -> Floats:
    """Refuses a sum that would count a total beside its own parts."""
    total = np.sum(list(parts.values()), axis=0)
    for name, part in parts.items() if len(parts) > 1 else ():
        # Of two equal parts, neither is the other's total.
        if (len(parts) > 2 and is_total(part, total)) or summary_kind(name) == "totals":
            raise InputError(
                f"{source}: the {what} '{name}' is the total of the others, and would count twice; "
                f'take it alone, with --load-{what} "{name}"'
            )
    return np.asarray(total)
