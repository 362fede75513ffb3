"""A pandapower net under construction from pypowsybl's tables."""

import re
from typing import Any

import pandas as pd

from gridrcm.cases.grid.dc_model import check_bus_count
from gridrcm.cases.grid.own_ids import ID_COLUMN
from gridrcm.errors import InputError

BASE_MVA = 100.0
Row = dict[str, Any]


class Builder:
    """Holds the buses. Each element keeps the file's name, and its id in the column `origin_id`."""

    def __init__(self, network: Any, kind: str, source: str) -> None:
        import pandapower as pp

        self.network, self.kind, self.source = network, kind, source
        self.net = pp.create_empty_network(sn_mva=BASE_MVA, add_stdtypes=False)
        buses = self.rows("bus_breaker_view_buses")
        check_bus_count(len(buses), source)
        if not buses:
            hint = "; give a zip or folder with the EQ, SSH and TP files" if kind == "CGMES" else ""
            raise InputError(f"{source}: has no bus{hint}")
        self._level_kv = network.get_voltage_levels()["nominal_v"].to_dict()
        numbered = kind == "PSS/E" and all(re.fullmatch(r"B\d+", bus["id"]) for bus in buses)
        self.bus_index = {bus["id"]: int(bus["id"][1:]) if numbered else place for place, bus in enumerate(buses)}
        pp.create_buses(
            self.net,
            len(buses),
            [self.kv(bus) for bus in buses],
            index=list(self.bus_index.values()),
            **labels(buses),
        )

    def rows(self, table: str) -> list[Row]:
        frame = getattr(self.network, f"get_{table}")(all_attributes=True).reset_index()
        # CGMES has no order of its own, and an element's index must not change from one run to the next.
        rows: list[Row] = (frame.sort_values("id") if self.kind == "CGMES" else frame).to_dict("records")
        for row in rows:
            given = (row.get(column) for column in ("name", "elementName", "geographicalName", "id"))
            row["name"] = next(name.strip() for name in given if isinstance(name, str) and name.strip())
        return rows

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
