"""A source folder in the format of RTS-GMLC: bus, branch and gen tables that include outage data."""

import re
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.folder import CaseFolder
from gridrcm.cases.grid import matpower as mp
from gridrcm.cases.grid.injections import warn_of_storage
from gridrcm.cases.grid.typical import with_typical_costs
from gridrcm.cases.tables import Table, integer, label, number, read_table, text
from gridrcm.errors import check_option, listing
from gridrcm.messages import assume, note
from gridrcm.units import HOURS_PER_YEAR, KM_PER_MILE

GMLC_TABLES = ("bus", "branch", "gen")
ASSUMED_CAPACITY_CREDIT = 0.25
WEATHER_DRIVEN, NO_SUPPLY = ("WIND", "PV", "RTPV", "CSP"), ("STORAGE", "SYNC_COND")
NAMEPLATE = "nameplate_mw"  # in the net, the full capacity of a unit whose max_p_mw is a flat credit
CREDIT_NOTE = re.compile(r" ?Wind and solar count at \d+% of their [\d,]+ MW[^.]*\.")  # as a template keeps it
VOLTAGE_CONTROLLED = 2  # MATPOWER's bus type


def read_gmlc(case: CaseFolder, capacity_credit: float | None, *, has_profiles: bool) -> tuple[Any, pd.DataFrame]:
    """The net, and its components table. With profiles, their reader says which units stay on the credit."""
    check_option("capacity_credit", capacity_credit, least=0, most=1)
    credit = ASSUMED_CAPACITY_CREDIT if capacity_credit is None else capacity_credit
    if capacity_credit is None and not has_profiles:
        assume("capacity_credit", credit)
    zones = text("Area"), text("Zone")
    buses = _read(case, "bus", integer("Bus ID", least=0), number("BaseKV", above=0), number("MW Load"), *zones)
    buses.require_unique("Bus ID")
    ends = [integer("From Bus"), integer("To Bus")]
    amounts = (number(name, least=0) for name in ("Cont Rating", "Perm OutRate", "Duration", "Tr Ratio", "Length"))
    emergency = number("LTE Rating", required=False, least=0)
    branches = _read(case, "branch", label("UID"), *ends, number("X"), *amounts, emergency)
    amounts = (number(name, least=0) for name in ("PMax MW", "MTTF Hr", "MTTR Hr"))
    units = _read(
        case, "gen", label("GEN UID"), integer("Bus ID"), label("Unit Type"), number("FOR", least=0, below=1), *amounts
    )
    links = (
        _read(case, "dc_branch", *ends, number("MW Load", least=0)) if case.optional("dc_branch") is not None else None
    )
    for table, columns in ((units, ["Bus ID"]), (branches, ["From Bus", "To Bus"]), (links, ["From Bus", "To Bus"])):
        for column in columns:
            if table:
                table.refuse(~table.frame[column].isin(buses.frame["Bus ID"]), column, "is not in the bus table")

    kind = units.frame["Unit Type"].str.upper()
    share = np.where(kind.isin(WEATHER_DRIVEN), credit, ~kind.isin(NO_SUPPLY))
    nameplate = units.frame["PMax MW"].where(kind.isin(WEATHER_DRIVEN))
    origin = " (assumed; set --capacity-credit)" if capacity_credit is None else ""
    flat = f"Wind and solar count at {credit:.0%} of their {nameplate.sum():,.0f} MW{origin}. "
    note(f"{'' if has_profiles else flat}Storage and condensers supply nothing.")
    if len(stores := units.frame["GEN UID"][kind == "STORAGE"]):
        warn_of_storage(listing(stores))
    gen = units.frame.assign(capacity_mw=units.frame["PMax MW"] * share)
    net = mp.from_matrices(_matrices(buses.frame, gen, branches.frame, links), case.name)
    net.gen.loc[net.gen.index[0], "slack"] = True
    net.bus["area"], net.bus["zone"] = buses.frame["Area"].to_numpy(), buses.frame["Zone"].to_numpy()
    for element, rows in net._from_ppc_lookups["gen"].query("element_type != ''").groupby("element_type"):
        for column, cells in (("name", units.frame["GEN UID"]), (NAMEPLATE, nameplate)):
            net[element].loc[rows["element"].astype(int), column] = cells.to_numpy()[rows.index]
    return net, _components(net, units.frame.reset_index(drop=True), branches.frame.reset_index(drop=True))


def note_flat_credit(names: list[str], capacity_mw: Floats, nameplate_mw: Floats) -> None:
    """For the weather-driven units that the profiles give no series."""
    if names:
        credit = f"{capacity_mw.sum() / nameplate_mw.sum():.0%}"
        note(
            f"Wind and solar with no series count at {credit} of their {nameplate_mw.sum():,.0f} MW: {listing(names)}."
        )
        assume("capacity_credit", f"{credit} for {listing(names, len(names))}")


def _read(case: CaseFolder, name: str, *columns: Any) -> Table:
    return read_table(case.required(name), name, columns, others="ignore")


def _matrices(bus: pd.DataFrame, gen: pd.DataFrame, branch: pd.DataFrame, links: Table | None) -> dict[str, Any]:
    columns = {
        "bus": {
            mp.BUS_NUMBER: bus["Bus ID"],
            mp.BUS_TYPE: VOLTAGE_CONTROLLED,
            mp.LOAD_MW: bus["MW Load"],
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


def _components(net: Any, units: pd.DataFrame, branches: pd.DataFrame) -> pd.DataFrame:
    def placed(table: str, **columns: Any) -> pd.DataFrame:
        lookup = net._from_ppc_lookups[table]
        return pd.DataFrame({"element": lookup["element_type"], "index": lookup["element"].astype(int)} | columns)

    rate = (HOURS_PER_YEAR / units["MTTF Hr"].where(units["MTTF Hr"] > 0)).fillna(0)
    failing = placed(
        "gen",
        name=units["GEN UID"],
        failure_rate_per_year=rate,
        repair_hours=units["MTTR Hr"],
        forced_outage_rate=units["FOR"],
    )
    lines = placed(
        "branch",
        name=branches["UID"],
        failure_rate_per_year=branches["Perm OutRate"],
        repair_hours=branches["Duration"],
        length_km=branches["Length"] * KM_PER_MILE,
    )
    return with_typical_costs(net, pd.concat([failing[(rate > 0) | (units["FOR"] > 0)], lines], ignore_index=True))
