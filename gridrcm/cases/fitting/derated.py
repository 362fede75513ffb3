"""Writing a log's partial outages into a case's failure modes."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from gridrcm.cases.fitting.named_cells import find_header, write_cells
from gridrcm.cases.folder import is_case, open_case
from gridrcm.cases.grid.component_names import ComponentNames
from gridrcm.cases.grid.components import ELEMENTS, KINDS
from gridrcm.cases.grid.dc_model import to_network
from gridrcm.cases.grid.failure_modes import unit_capacities
from gridrcm.cases.grid.own_ids import own_ids
from gridrcm.cases.grid.sources import OpenedGrid, open_grid
from gridrcm.cases.tables import Sheet, name_key, text
from gridrcm.cases.tables.cells import Cells, read_cells
from gridrcm.cases.tables.decoding import read_exactly
from gridrcm.cases.tables.names import header_key
from gridrcm.cases.tables.table import table_of
from gridrcm.errors import InputError, listing
from gridrcm.files import check_replaceable, staged, write_csv
from gridrcm.messages import note, warn
from gridrcm.units import HOURS_PER_YEAR

HEADERS = ("mode", "components", "probability", "repair_hours", "mw_out", "data_source")
# A unit that is derated all the time still needs a probability below 1.
MOST_LIKELY = 0.999999
Row = dict[str, str | float]


@contextmanager
def staged_modes(
    case: Path, source: Path | Sheet, components: pd.DataFrame, group_of: pd.Series, groups: pd.DataFrame
) -> Iterator[None]:
    """The table of modes changes only if the block succeeds. `group_of` is by row of `components`."""
    folder = case if case.is_dir() else case.parent
    home = case if is_case(case, "components") else folder
    units = _units(components, group_of, groups)
    modes = _modes(home, source, components, units[units["partial_hours"] > 0]) if len(units) else {}
    if len(units) == 0 or (path := _table_path(home, folder, is_needed=bool(modes))) is None:
        yield
        return
    with staged(path.resolve().parent) as scratch:
        check_replaceable(path)
        written, removed = _write(path, scratch / path.resolve().name, modes, units)
        yield
    if written:
        hint = "" if home.is_dir() else " Pass it to a study with --failure-modes."
        note(f"{path}: wrote a derated mode, from the log's partial outages, for {listing(written)}.{hint}")
    if removed:
        note(f"{path}: removed these fitted modes, which this fit does not give: {listing(removed)}.")


def _units(components: pd.DataFrame, group_of: pd.Series, groups: pd.DataFrame) -> pd.DataFrame:
    """The matched units of which the log could show a derating, with their groups' hours."""
    columns = ["exposure_years", "equivalent_hours", "partial_outages", "partial_hours", "partial_equivalent_hours"]
    hours = groups.set_index("group").reindex(group_of, columns=columns).set_axis(group_of.index).astype(float)
    units = hours.dropna(subset="partial_hours").join(components[["element", "index", "name", "asset"]])
    units = units[units["element"].map(header_key).map(KINDS) == "unit"]
    units["label"] = _labels(units)
    if (untimed := (units["partial_outages"] > 0) & (units["partial_hours"] == 0)).any():
        warn(f"No derated mode for {listing(units['label'][untimed])}: the partial outages have no length.")
    return units


def _labels(parts: pd.DataFrame) -> pd.Series:
    return parts["name"].mask(parts["name"] == "", parts["element"] + " " + parts["index"])


def _modes(home: Path, source: Path | Sheet, components: pd.DataFrame, units: pd.DataFrame) -> dict[int, Row]:
    """By row of the components table."""
    if units.empty:
        return {}
    try:
        opened = open_grid(home, preconverted=True)
        if not isinstance(source, Sheet) and opened.components != source:
            raise InputError(f"{source} is not the components table of a case")
        capacities = unit_capacities(to_network(opened.net, opened.network_source))
    except InputError as error:
        warn(f"No derated mode was written, since the units' capacities are not known: {error}")
        return {}
    # A network with its own ids gives a nameless component another name than its element and index.
    named = components if own_ids(opened.net, ELEMENTS) else components.assign(name=_labels(components))
    names, modes, unsized, unnamed = ComponentNames(named).by_name, {}, [], []
    for row, unit in units.iterrows():
        capacity = capacities.get((header_key(unit["element"]), pd.to_numeric(unit["index"], errors="coerce")), 0)
        own = [name for name in named.loc[row, ["name", "asset"]] if len(names.get(name_key(name), ())) == 1]
        if not 0 < capacity < math.inf:
            unsized.append(unit["label"])
        elif not own:
            unnamed.append(unit["label"])
        else:
            modes[row] = _mode(own[0], unit, float(capacity))
    if unsized:
        warn(f"No derated mode for {listing(unsized)}: out of service, or the network states no capacity.")
    if unnamed:
        warn(f"No derated mode for {listing(unnamed)}: give each a name or an asset that no other component has.")
    return modes


def _mode(name: str, unit: pd.Series, capacity_mw: float) -> Row:
    """A mode is independent of the unit's full outages, so their hours are no part of its exposure."""
    hours, equivalent = unit["partial_hours"], unit["partial_equivalent_hours"]
    exposed = unit["exposure_years"] * HOURS_PER_YEAR - (unit["equivalent_hours"] - equivalent)
    return {
        "mode": f"{name} derated",
        "components": name,
        "probability": min(_rounded(hours / max(exposed, hours)), MOST_LIKELY),
        "failure_rate_per_year": "",
        "repair_hours": _rounded(hours / unit["partial_outages"]) if unit["partial_outages"] else "",
        "mw_out": min(_rounded(equivalent / hours * capacity_mw), capacity_mw),
        "data_source": "fitted",
    }


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


def _table_path(home: Path, folder: Path, *, is_needed: bool) -> Path | None:
    """The text file that holds the modes, or is to."""
    case = open_case(home, "grid")
    found = OpenedGrid(case.name, None, "", folder=case, directory=folder).table("failure_modes", None)
    if found is None:
        path = folder / "failure_modes.csv"
        return path if is_needed or path.exists() else None
    if isinstance(found, Path) and found.suffix.lower() in (".csv", ".tsv", ".txt"):
        return found
    if is_needed:
        warn(
            f"{home}: no derated mode was written, since its failure modes are in a workbook; keep them in a CSV file."
        )
    return None


def _write(path: Path, copy: Path, modes: dict[int, Row], units: pd.DataFrame) -> tuple[list[str], list[str]]:
    """Returns the units that got a mode, and the modes that went."""
    if not path.exists():
        write_csv(pd.DataFrame(list(modes.values()), columns=list(HEADERS)), copy)
        return [str(mode["components"]) for mode in modes.values()], []
    cells = read_cells(path, "failure_modes", set(HEADERS))
    old = table_of(cells, [*map(text, HEADERS)], others="ignore", may_be_empty=True).frame
    keys, is_fitted = old["components"].map(name_key), old["data_source"].map(name_key) == "fitted"
    values: dict[int, Row] = {}
    end, written, removed, kept = max(row for row, _ in cells.rows), [], [], []
    for row, unit in units.iterrows():
        is_its = keys.isin({name_key(unit[column]) for column in ("label", "asset")} - {""}) & (old["mw_out"] != "")
        earlier, mode = old.index[is_its & is_fitted].tolist(), modes.get(row)
        if mode is None and unit["partial_hours"] > 0:
            continue
        if mode is not None:
            is_taken = old["mode"].drop(earlier).map(name_key) == name_key(str(mode["mode"]))
            if (is_its & ~is_fitted).any() or is_taken.any():
                kept.append(unit["label"])
            else:
                values[earlier.pop(0) if earlier else (end := end + 1)] = mode
                written.append(str(mode["components"]))
        values |= {at: dict.fromkeys(find_header(cells, set(HEADERS))[1], "") for at in earlier}
        removed += old["mode"][earlier].tolist()
    if kept:
        warn(f"{path}: has your own derated mode for {listing(kept)}, so none was fitted. Delete it to get the log's.")
    if values:
        _copy_with_room(path, copy, cells, end)
        write_cells(copy, cells, set(HEADERS), values)
    return written, removed


def _copy_with_room(path: Path, copy: Path, cells: Cells, last_row: int) -> None:
    """Only rows that exist can be edited, so empty ones are added."""
    content, encoding = read_exactly(path)
    newline = found[0] if (found := re.search(r"\r\n|\r|\n", content)) else "\n"
    count = last_row - max(row for row, _ in cells.rows) + 1
    copy.write_bytes((content.rstrip("\r\n\x1a") + newline * count).encode(encoding))
