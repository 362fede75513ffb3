"""A source folder in the format of RTS-GMLC: bus, branch and gen tables that include outage data."""

import json
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.cases.folder import CaseFolder
from gridrcm.errors import listing
from gridrcm.readers.grid import matpower as mp
from gridrcm.readers.grid.injections import warn_of_storage
from gridrcm.readers.grid.typical import with_typical_costs, with_typical_practice
from gridrcm.readers.tables import Table, integer, label, number, read_table, text
from gridrcm.units import HOURS_PER_YEAR, KM_PER_MILE

GMLC_TABLES = ("bus", "branch", "gen")
NO_SUPPLY = ("STORAGE", "SYNC_COND")
HOURS_PER_WEEK = 168
VOLTAGE_CONTROLLED = 2  # MATPOWER's bus type


def read_gmlc(case: CaseFolder) -> tuple[Any, pd.DataFrame]:
    """The net, and its components table."""
    places = text("Area"), text("Zone"), *(number(name, required=False) for name in ("lng", "lat"))
    loads = number("MW Load"), number("MW Shunt G", required=False)
    buses = _read(case, "bus", integer("Bus ID", least=0), number("BaseKV", above=0), *loads, *places)
    buses.require_unique("Bus ID")
    ends = [integer("From Bus"), integer("To Bus")]
    amounts = (number(name, least=0) for name in ("Cont Rating", "Perm OutRate", "Duration", "Tr Ratio", "Length"))
    emergency = number("LTE Rating", required=False, least=0)
    branches = _read(case, "branch", label("UID"), *ends, number("X"), *amounts, emergency)
    amounts = (number(name, least=0) for name in ("PMax MW", "MTTF Hr", "MTTR Hr"))
    weeks = number("Scheduled Maint Weeks", required=False, least=0, most=52)
    forced = number("FOR", least=0, below=1)
    units = _read(case, "gen", label("GEN UID"), integer("Bus ID"), label("Unit Type"), forced, *amounts, weeks)
    links = (
        _read(case, "dc_branch", *ends, number("MW Load", least=0)) if case.optional("dc_branch") is not None else None
    )
    for table, columns in ((units, ["Bus ID"]), (branches, ["From Bus", "To Bus"]), (links, ["From Bus", "To Bus"])):
        for column in columns:
            if table:
                table.refuse(~table.frame[column].isin(buses.frame["Bus ID"]), column, "is not in the bus table")

    kind = units.frame["Unit Type"].str.upper()
    if len(stores := units.frame["GEN UID"][kind == "STORAGE"]):
        warn_of_storage(listing(stores))
    gen = units.frame.assign(capacity_mw=units.frame["PMax MW"] * ~kind.isin(NO_SUPPLY))
    net = mp.from_matrices(_matrices(buses.frame, gen, branches.frame, links), case.name)
    net.gen.loc[net.gen.index[0], "slack"] = True
    net.bus["area"], net.bus["zone"] = buses.frame["Area"].to_numpy(), buses.frame["Zone"].to_numpy()
    net.bus["geo"] = list(map(_point, buses.frame["lng"], buses.frame["lat"]))
    placed_units = mp.elements_by_row(net, "gen")
    for element, rows in placed_units.groupby("element"):
        for column, cells in (("name", units.frame["GEN UID"]), ("type", kind)):
            net[element].loc[rows["index"], column] = cells.to_numpy()[rows.index]
    return net, _components(
        net, placed_units, units.frame.reset_index(drop=True), branches.frame.reset_index(drop=True)
    )


def _point(longitude: float, latitude: float) -> str | None:
    if np.isnan(longitude) or np.isnan(latitude):
        return None
    return json.dumps({"coordinates": [longitude, latitude], "type": "Point"})


def _read(case: CaseFolder, name: str, *columns: Any) -> Table:
    return read_table(case.required(name), name, columns, others="ignore")


def _matrices(bus: pd.DataFrame, gen: pd.DataFrame, branch: pd.DataFrame, links: Table | None) -> dict[str, Any]:
    columns = {
        "bus": {
            mp.BUS_NUMBER: bus["Bus ID"],
            mp.BUS_TYPE: VOLTAGE_CONTROLLED,
            mp.LOAD_MW: bus["MW Load"],
            mp.SHUNT_MW: bus["MW Shunt G"].fillna(0),
            mp.VOLTAGE_PU: 1,
            mp.BASE_KV: bus["BaseKV"],
        },
        "gen": {mp.GEN_BUS: gen["Bus ID"], mp.GEN_VOLTAGE_PU: 1, mp.GEN_STATUS: 1, mp.GEN_MAX_MW: gen["capacity_mw"]},
        "branch": {
            mp.FROM_BUS: branch["From Bus"],
            mp.TO_BUS: branch["To Bus"],
            mp.REACTANCE: branch["X"],
            mp.RATING: branch["Cont Rating"],
            mp.RATING_B: branch["LTE Rating"].fillna(0),
            mp.TAP: branch["Tr Ratio"],
            mp.STATUS: 1,
        },
    }
    if links:
        columns["dcline"] = {
            mp.FROM_BUS: links.frame["From Bus"],
            mp.TO_BUS: links.frame["To Bus"],
            mp.DC_STATUS: 1,
            mp.DC_MIN_MW: -links.frame["MW Load"],
            mp.DC_MAX_MW: links.frame["MW Load"],
        }
    return {"baseMVA": 100} | {name: _matrix(name, own) for name, own in columns.items()}


def _matrix(name: str, columns: dict[int, Any]) -> Any:
    """A MATPOWER matrix, from its columns by position."""
    return pd.DataFrame(columns).reindex(columns=range(mp.LEAST_COLUMNS[name]), fill_value=0).to_numpy(float)


def _components(net: Any, placed_units: pd.DataFrame, units: pd.DataFrame, branches: pd.DataFrame) -> pd.DataFrame:
    rate = (HOURS_PER_YEAR / units["MTTF Hr"].where(units["MTTF Hr"] > 0)).fillna(0)
    failing = placed_units.assign(
        name=units["GEN UID"],
        failure_rate_per_year=rate,
        repair_hours=units["MTTR Hr"],
        forced_outage_rate=units["FOR"],
        planned_hours=units["Scheduled Maint Weeks"] * HOURS_PER_WEEK,
    )
    lines = mp.elements_by_row(net, "branch").assign(
        name=branches["UID"],
        failure_rate_per_year=branches["Perm OutRate"],
        repair_hours=branches["Duration"],
        length_km=branches["Length"] * KM_PER_MILE,
    )
    is_listed = (rate > 0) | (units["FOR"] > 0) | (failing["planned_hours"] > 0)
    components = with_typical_costs(net, pd.concat([failing[is_listed], lines], ignore_index=True))
    # The source gives a year's weeks, and no levels. Today's practice is one job a year, so each takes them all.
    planned_hours = components.pop("planned_hours")
    for column in ("a_hours", "c_hours"):
        components[column] = components[column].mask(planned_hours > 0, planned_hours)
    return with_typical_practice(components)
