"""A source folder in the format of RTS-GMLC: bus, branch and gen tables that include outage data."""

from typing import Any

import numpy as np
import pandas as pd

from gridrcm.cases.folder import CaseFolder
from gridrcm.cases.grid.components import HOURS_PER_YEAR
from gridrcm.cases.grid.matpower import LEAST_COLUMNS, from_matrices
from gridrcm.cases.grid.typical import with_typical_costs
from gridrcm.cases.tables import Table, integer, label, number, read_table
from gridrcm.errors import check_option
from gridrcm.messages import note

GMLC_TABLES = ("bus", "branch", "gen")
ASSUMED_CAPACITY_CREDIT = 0.25
WEATHER_DRIVEN, NO_SUPPLY = ("WIND", "PV", "RTPV", "CSP"), ("STORAGE", "SYNC_COND")
KM_PER_MILE = 1.609344


def read_gmlc(case: CaseFolder, capacity_credit: float | None) -> tuple[Any, pd.DataFrame]:
    """The net, and its components table."""
    check_option("capacity_credit", capacity_credit, least=0, most=1)
    credit = ASSUMED_CAPACITY_CREDIT if capacity_credit is None else capacity_credit
    buses = _read(case, "bus", integer("Bus ID", least=0), number("BaseKV", above=0), number("MW Load"))
    buses.require_unique("Bus ID")
    ends = [integer("From Bus"), integer("To Bus")]
    amounts = (number(name, least=0) for name in ("Cont Rating", "Perm OutRate", "Duration", "Tr Ratio", "Length"))
    branches = _read(case, "branch", label("UID"), *ends, number("X"), *amounts)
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
    note(
        f"Wind and solar count at {credit:.0%} of their "
        f"{units.frame['PMax MW'][kind.isin(WEATHER_DRIVEN)].sum():,.0f} MW"
        f"{' (assumed; set --capacity-credit)' if capacity_credit is None else ''}. "
        "Storage and condensers supply nothing."
    )
    bus, branch = buses.frame, branches.frame
    matrices = {
        "baseMVA": 100,
        "bus": _matrix("bus", {0: bus["Bus ID"], 1: 2, 2: bus["MW Load"], 7: 1, 9: bus["BaseKV"]}),
        "gen": _matrix("gen", {0: units.frame["Bus ID"], 5: 1, 7: 1, 8: units.frame["PMax MW"] * share}),
        "branch": _matrix(
            "branch",
            {
                0: branch["From Bus"],
                1: branch["To Bus"],
                3: branch["X"],
                5: branch["Cont Rating"],
                8: branch["Tr Ratio"],
                10: 1,
            },
        ),
    }
    if links:
        link = links.frame
        matrices["dcline"] = _matrix(
            "dcline", {0: link["From Bus"], 1: link["To Bus"], 2: 1, 9: -link["MW Load"], 10: link["MW Load"]}
        )
    net = from_matrices(matrices, case.name)
    net.gen.loc[net.gen.index[0], "slack"] = True
    return net, _components(net, units.frame.reset_index(drop=True), branch.reset_index(drop=True))


def _read(case: CaseFolder, name: str, *columns: Any) -> Table:
    return read_table(case.required(name), name, columns, others="ignore")


def _matrix(name: str, columns: dict[int, Any]) -> Any:
    """A MATPOWER matrix, from its columns by position."""
    return pd.DataFrame(columns).reindex(columns=range(LEAST_COLUMNS[name]), fill_value=0).to_numpy(float)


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
