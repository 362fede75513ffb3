"""A pandapower net under construction from pypowsybl's tables."""

import re
from typing import Any

import pandas as pd

from gridrcm.errors import InputError
from gridrcm.readers.grid.dc_model import check_bus_count
from gridrcm.readers.grid.exchange.records import Model, Record
from gridrcm.readers.grid.own_ids import ID_COLUMN

BASE_MVA = 100.0
Row = dict[str, Any]


class Builder:
    """Holds the buses. Each element keeps the file's name, and its id in the column `origin_id`."""

    def __init__(self, network: Any, kind: str, model: Model, source: str) -> None:
        import pandapower as pp

        self.network, self.kind, self.model, self.source = network, kind, model, source
        # The tie line that a record became a half of; nothing for an exchange between two such halves.
        self.merged: dict[str, str] = {}
        self.net = pp.create_empty_network(sn_mva=BASE_MVA, add_stdtypes=False)
        buses = self.rows("bus_breaker_view_buses")
        check_bus_count(len(buses), source)
        if not buses:
            hint = "; give a zip or folder with the EQ, SSH and TP files" if kind == "CGMES" else ""
            raise InputError(f"{source}: has no bus{hint}")
        levels = network.get_voltage_levels(all_attributes=True)
        self._level_kv = levels["nominal_v"].to_dict()
        self.has_bays = bool((levels["topology_kind"] == "NODE_BREAKER").any())
        numbered = kind == "PSS/E" and all(re.fullmatch(r"B\d+", bus["id"]) for bus in buses)
        self.bus_index = {bus["id"]: int(bus["id"][1:]) if numbered else place for place, bus in enumerate(buses)}
        pp.create_buses(
            self.net,
            len(buses),
            [self.kv(bus) for bus in buses],
            index=list(self.bus_index.values()),
            in_service=[bus.get("connected", True) for bus in buses],
            **labels(buses),
        )
        if numbered:
            self.net.bus[["area", "zone"]] = [model.zones.get(bus, (None, None)) for bus in self.net.bus.index]
        self.loads = {load["id"].strip(): load for load in self.rows("loads")}

    def rows(self, table: str) -> list[Row]:
        frame = getattr(self.network, f"get_{table}")(all_attributes=True).reset_index()
        # These come in no fixed order, and an element's index must not change from one run to the next.
        if self.kind == "CGMES" or (self.kind == "UCTE" and table == "tie_lines"):
            frame = frame.sort_values("id")
        rows: list[Row] = frame.to_dict("records")
        for row in rows:
            given = (row.get(column) for column in ("name", "elementName", "geographicalName", "id"))
            row["name"] = next(name.strip() for name in given if isinstance(name, str) and name.strip())
            # In a substation with switches, pypowsybl goes by those alone.
            if record := self.model.records.get(row["id"].strip()):
                opened = record.open_windings if record.in_service else ("", "1", "2", "3")
                row.update({f"connected{side}": False for side in opened})
        return rows

    def row_for(self, record: Record) -> Row | None:
        """A row for what pypowsybl does not convert, if its bus can be found."""
        for place in record.places:
            if place in self.loads or place in self.bus_index:
                at = self.loads.get(place, {"bus_breaker_bus_id": place, "connected": True})
                own = {"id": record.id, "name": record.name, "connected": record.in_service and at["connected"]}
                return own | {"bus_breaker_bus_id": at["bus_breaker_bus_id"]}
        return None

    def placed(self, rows: list[Row]) -> dict[str, Any]:
        return {"buses": [self.bus(row) for row in rows], "in_service": column(rows, "connected"), **labels(rows)}

    def kv(self, row: Row, side: str = "") -> float:
        return float(self._level_kv[row[f"voltage_level{side}_id"]])

    def bus(self, row: Row, side: str = "") -> int:
        return self.bus_index[row[f"bus_breaker_bus{side}_id"]]


def labels(rows: list[Row]) -> dict[str, list[str]]:
    return {"name": column(rows, "name"), ID_COLUMN: [row["id"].strip() for row in rows]}


def column(rows: list[Row], name: str) -> list[Any]:
    return [row[name] for row in rows]


def number(value: object) -> float:
    return float(pd.to_numeric(value, errors="coerce"))
