"""The file's own records beside the net that was built: a count of each kind, and every difference by name."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from gridrcm.errors import listing
from gridrcm.messages import warn
from gridrcm.readers.grid.exchange.builder import Builder
from gridrcm.readers.grid.exchange.records import Kind, Record
from gridrcm.readers.grid.injections import unit_capacity_mw
from gridrcm.readers.grid.own_ids import ID_COLUMN

# pandapower does not save a key that starts with an underscore.
TALLIES_KEY = "_tallies"
KIND_OF_TABLE = {
    "bus": Kind.BUS,
    "load": Kind.LOAD,
    "shunt": Kind.SHUNT,
    "gen": Kind.UNIT,
    **dict.fromkeys(("line", "trafo", "trafo3w"), Kind.BRANCH),
    "dcline": Kind.DC_LINK,
}
WITH_POWER = (Kind.LOAD, Kind.SHUNT, Kind.EXCHANGE, Kind.UNIT, Kind.DISTRIBUTED)


@dataclass(frozen=True)
class Count:
    records: int
    in_service: int
    mw: float | None  # of those in service, as far as it is stated and finite
    unlimited: int = 0


@dataclass(frozen=True)
class Tally:
    kind: str
    file: Count
    grid: Count


class _Built(NamedTuple):
    kind: Kind
    name: str
    in_service: bool
    mw: float
    is_stand_in: bool  # the file's capacity is a placeholder, and was dropped


def tallies(net: Any) -> list[Tally]:
    """Nothing unless the net was just read from an exchange format."""
    return list(net.get(TALLIES_KEY, []))


def reconcile(builder: Builder) -> None:
    records, built = builder.model.records, _built(builder)
    counted = [
        _tally(kind, builder.model.of_kind(kind), [b for b in built.values() if b.kind == kind]) for kind in Kind
    ]
    builder.net[TALLIES_KEY] = [tally for tally in counted if tally.file.records or tally.grid.records]
    joined = set(builder.net.switch.get(ID_COLUMN, ()))
    differences = defaultdict(list)
    for key, record in records.items():
        if (record.kind == Kind.BUS and builder.has_bays) or builder.merged.get(key) == "":
            continue
        found = built.get(builder.merged.get(key, key))
        if found and key in builder.merged:
            continue
        if cause := _difference(record, found, key in joined):
            has_power = record.kind in WITH_POWER and math.isfinite(record.mw)
            differences[cause].append(f"{record.name} ({record.mw:,.6g} MW)" if has_power else record.name)
    known = {*records, *builder.merged.values()}
    for key, found in built.items():
        if key not in known and found.in_service and found.mw != 0 and found.kind not in (Kind.BUS, Kind.SHUNT):
            differences["is in the grid, but pypowsybl made it: the file has no such record"].append(found.name)
    for cause, names in differences.items():
        warn(f"{listing(names)}: {cause}.")


def _difference(record: Record, found: _Built | None, is_switch: bool) -> str:
    if record.mw == 0 and record.kind != Kind.UNIT and not (found and found.mw):
        return ""
    if found is None:
        if not record.in_service:
            return ""
        if is_switch:
            return "has no impedance, so it joins its buses, and its rating is not kept"
        cause = record.obstacle or "pypowsybl skips the record, so look for a missing value or two ends at one bus"
        return f"in the file, but not converted, and so left out: {cause}"
    if record.in_service != found.in_service:
        if found.in_service:
            return "is out of service in the file, but in service in the grid"
        return "is in service in the file, but an open switch or terminal cuts it off, so it is left out"
    if record.in_service and not found.is_stand_in and abs(found.mw - record.mw) > 1e-6 * max(1, abs(record.mw)):
        return f"pypowsybl reads {found.mw:,.6g} MW instead, and that is used"
    return ""


def _built(builder: Builder) -> dict[str, _Built]:
    """The net's elements by id, each under the kind of its record."""
    built = {}
    for element, usual_kind in KIND_OF_TABLE.items():
        table = builder.net[element]
        if ID_COLUMN not in table:
            continue
        stand_in = table.reindex(columns=["max_p_mw"])["max_p_mw"].isna() & (element == "gen")
        columns = table[ID_COLUMN], table["name"], table["in_service"], _mw(element, table), stand_in
        for key, name, in_service, mw, is_stand_in in zip(*columns, strict=True):
            if isinstance(key, str) and key:
                kind = record.kind if (record := builder.model.records.get(key)) else usual_kind
                built[key] = _Built(kind, name, bool(in_service), -mw if kind == Kind.DISTRIBUTED else mw, is_stand_in)
    return built


def _mw(element: str, table: pd.DataFrame) -> pd.Series:
    if element == "gen":
        return unit_capacity_mw(element, table)
    return table["p_mw"] if element in ("load", "shunt") else pd.Series(math.nan, table.index)


def _tally(kind: Kind, records: list[Record], built: list[_Built]) -> Tally:
    def count(rows: list[Record] | list[_Built]) -> Count:
        live = [row.mw for row in rows if row.in_service]
        total = round(math.fsum(mw for mw in live if abs(mw) < 1e30), 6) if kind in WITH_POWER else None
        return Count(len(rows), len(live), total, sum(mw >= 1e30 for mw in live))

    return Tally(kind.value, count(records), count(built))
