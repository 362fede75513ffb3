"""From a pandapower net to a Network. Reactances, tap effects and switch topology are as pandapower has them."""

import copy
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.grid.loops import is_in_loop
from gridrcm.cases.grid.network import Network
from gridrcm.cases.quiet import quiet_pandapower
from gridrcm.errors import InputError, listing
from gridrcm.messages import assume, warn
from gridrcm.readers.grid.converted import own_name
from gridrcm.readers.grid.coordinates import node_coordinates
from gridrcm.readers.grid.injections import read_injections
from gridrcm.readers.grid.phase_shifts import driving_degree, vector_group_degree
from gridrcm.readers.grid.preconverted import Preconverted

MAX_BUSES = 20_000
EMERGENCY_PERCENT = "emergency_loading_percent"
BRANCH_ENDS = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
    "impedance": ("from_bus", "to_bus"),
    "dcline": ("from_bus", "to_bus"),
}
INJECTIONS = (
    "gen",
    "sgen",
    "ext_grid",
    "load",
    "motor",
    "storage",
    "shunt",
    "ward",
    "xward",
    "asymmetric_load",
    "asymmetric_sgen",
)
REACTIVE_ONLY = ("svc", "ssc")
MODELLED = ("bus", "switch", "controller", *BRANCH_ENDS, *INJECTIONS, *REACTIVE_ONLY)


def to_network(net: Any, source: str) -> Network:
    """As the net alone gives it: a capacity may be NaN. `capacities` settles what each unit supplies."""
    if isinstance(net, Preconverted):
        return net.network
    _check(net, source)
    try:
        with quiet_pandapower():
            node_of, elements = _pandapower_branches(net)
    except Exception as error:  # pandapower raises every kind, UserWarning included
        raise InputError(f"{source}: pandapower cannot build its DC model: {type(error).__name__}: {error}") from error
    live_buses = node_of.index
    branches = _branches(net, node_of, elements, source)
    units, load_mw = read_injections(net, node_of, source)
    buses = pd.DataFrame(
        {
            "bus": live_buses,
            "name": ["" if pd.isna(name) else str(name) for name in net.bus.loc[live_buses, "name"]],
            "node": node_of.to_numpy(),
            "load_mw": load_mw.reindex(live_buses, fill_value=0.0).to_numpy(float),
        }
    )
    if not buses["load_mw"].any():
        raise InputError(f"{source}: the network has no load in service")
    if len(net.switch):
        _warn_of_switch_ratings(net, buses["load_mw"].sum())
    used = np.unique(np.concatenate([buses["node"], branches["from_node"], branches["to_node"]]))
    for frame, column in ((buses, "node"), (units, "node"), (branches, "from_node"), (branches, "to_node")):
        frame[column] = np.searchsorted(used, frame[column])
    return Network(len(used), buses, units, branches, node_coordinates(net, buses, len(used)))


def _warn_of_switch_ratings(net: Any, load_mw: float) -> None:
    """A switch that joins two buses into one node has no flow to limit. One rated above the whole load needs none."""
    switches = net.switch.reindex(columns=["bus", "et", "closed", "z_ohm", "in_ka"])
    joining = switches[(switches["et"] == "b") & switches["closed"].astype(bool) & ~(switches["z_ohm"] > 0)]
    rating_mw = np.sqrt(3) * joining["bus"].map(net.bus["vn_kv"]).astype(float) * joining["in_ka"].astype(float)
    if len(weak := joining.index[(rating_mw > 0) & (rating_mw < load_mw)]):
        names = [
            name if isinstance(name, str) and name else f"switch {i}" for i, name in net.switch["name"][weak].items()
        ]
        warn(
            f"{listing(names)}: a closed switch joins its buses, so its rating is not kept. "
            "To keep it, give the switch a z_ohm, or make it a branch."
        )


def check_bus_count(count: int, source: str) -> None:
    if count > MAX_BUSES:
        raise InputError(f"{source}: {count:,} buses is past the size limit of {MAX_BUSES:,}")


def _check(net: Any, source: str) -> None:
    check_bus_count(len(net.bus), source)
    if not net.bus["in_service"].any():
        raise InputError(f"{source}: the network has no bus in service")
    idle = []
    for element, table in net.items():
        if (
            not isinstance(table, pd.DataFrame)
            or "in_service" not in table
            or table.empty
            or element.startswith("res_")
        ):
            continue
        active = table["in_service"].to_numpy(bool)
        if element not in MODELLED and active.any():
            raise InputError(
                f"{source}: {element} {listing(table.index[active])} cannot be modelled; "
                "set it out of service, or replace it with a line, dcline, load or gen"
            )
        if not table.index.is_unique:
            raise InputError(f"{source}: {element} {table.index[table.index.duplicated()][0]} occurs twice")
        if element not in (*REACTIVE_ONLY, "controller") and not active.all():
            idle.append(f"{(~active).sum()} {element}")
        for column in BRANCH_ENDS.get(element, ("bus",) if element in INJECTIONS else ()):
            for index, bus in table.loc[~table[column].isin(net.bus.index), column].items():
                raise InputError(f"{source}: {element} {index}, column '{column}': there is no bus {bus}")
    if idle:
        assume("network", f"what is out of service in the file stays out all year: {', '.join(idle)}")


def _pandapower_branches(net: Any) -> tuple[pd.Series, dict[str, tuple[pd.DataFrame, Floats]]]:
    """Each live bus's node, and by element its table and a row of pandapower's numbers for each branch."""
    import pandapower as pp
    from pandapower.converter.pypower import to_ppc
    from pandapower.pypower.idx_brch import BR_STATUS, BR_X, F_BUS, SHIFT, T_BUS, TAP

    model = copy.copy(net)
    for element in ("bus", "switch", *BRANCH_ENDS):
        model[element] = net[element].copy()
    model["_pd2ppc_lookups"] = dict.fromkeys(("bus", "bus_dc", "ext_grid", "gen", "branch", "branch_dc"))
    # Only branches are wanted. One made-up slack spares us its checks on slacks and voltage setpoints.
    for element in (*INJECTIONS, *REACTIVE_ONLY, "dcline", "poly_cost", "pwl_cost"):
        model[element] = net[element].iloc[:0].copy()
    live_buses = net.bus.index[net.bus["in_service"].to_numpy(bool)]
    pp.create_ext_grid(model, live_buses[0])
    converted = to_ppc(
        model,
        calculate_voltage_angles=True,
        check_connectivity=False,
        init="flat",
        mode="pf",
        voltage_depend_loads=False,
    )
    # Its table has only the branches in service, while its lookups count them all.
    in_service = converted["internal"]["branch_is"]
    columns = [F_BUS, T_BUS, BR_X, TAP, SHIFT, BR_STATUS]
    rows = np.zeros((len(in_service), len(columns)))
    rows[in_service] = converted["branch"].real[:, columns]
    lookups = model._pd2ppc_lookups  # nothing public says which bus or element a row stands for
    elements = {
        element: (_switches_as_branches(net, live_buses) if element == "switch" else net[element], rows[first:last])
        for element, (first, last) in lookups["branch"].items()
    }
    return pd.Series(lookups["bus"][live_buses], index=live_buses), elements


def _switches_as_branches(net: Any, live_buses: pd.Index) -> pd.DataFrame:
    switches = net.switch
    is_joining = (switches["et"] == "b") & switches["closed"].astype(bool)
    is_live = switches["bus"].isin(live_buses) & switches["element"].isin(live_buses)
    return switches[is_joining & is_live & (switches["z_ohm"] > 0)]


def _branches(net: Any, node_of: pd.Series, elements: dict[str, Any], source: str) -> pd.DataFrame:
    parts = []
    for element, (table, rows) in elements.items():
        from_node, to_node, reactance, ratio, shift_degree, in_service = rows.T
        legs = 3 if element == "trafo3w" else 1
        circuits = _circuits(table, element, source)
        rating_mw, emergency_mw = _ratings(net, element, table, source)
        part = pd.DataFrame(
            {
                "element": element,
                "index": np.tile(table.index, legs),
                "circuit": np.tile(circuits, legs),
                "from_node": from_node.astype(int),
                "to_node": to_node.astype(int),
                "reactance": reactance * np.where(ratio == 0, 1, ratio) * np.tile(circuits, legs),
                "shift_degree": shift_degree,
                "vector_degree": vector_group_degree(net, element, table),
                "rating_mw": rating_mw,
                "emergency_mw": emergency_mw,
            }
        )
        ends = [table[end] for end in BRANCH_ENDS.get(element, ())]
        reaches_live_buses = np.ones(len(part), bool)
        if ends:
            live = [end.isin(node_of.index).to_numpy() for end in ends]
            reaches_live_buses = np.concatenate(live) if legs == 3 else live[0] & live[1]
        parts.append(part[(in_service > 0) & reaches_live_buses])
    dc_lines = _dc_lines(net, node_of, source)
    parts = [part for part in parts if len(part)]
    if parts:
        lumped = _with_reactances(pd.concat(parts, ignore_index=True), net, source)
        lumped["shift_degree"] = driving_degree(lumped, partial(_names, net))
        _warn_of_bases_as_ratings(net, lumped)
        parts = [_each_circuit(_with_susceptance(lumped, net.sn_mva))]
    parts = [dc_lines, *parts]
    branches = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    if (alternating := branches["susceptance"] != 0).any():
        # Only ratios of susceptances matter, and values near 1 suit the LP whatever the net's base power.
        branches["susceptance"] /= branches.loc[alternating, "susceptance"].abs().median()
    if "emergency_mw" in branches and branches["emergency_mw"].isna().all():
        del branches["emergency_mw"]
    return branches


def _circuits(table: pd.DataFrame, element: str, source: str) -> Floats:
    parallel = table["parallel"].to_numpy(float) if "parallel" in table else np.ones(len(table))
    for index in table.index[~((parallel >= 1) & (parallel <= 100) & (parallel % 1 == 0))]:
        raise InputError(f"{source}: {element} {index}, column 'parallel': must be a whole number from 1 to 100")
    return parallel


def _with_reactances(branches: pd.DataFrame, net: Any, source: str) -> pd.DataFrame:
    """Outside a loop, a branch's flow does not depend on its reactance, so any value is exact in place of zero."""
    if np.isfinite(branches["reactance"]).all() and branches["reactance"].all():
        return branches
    for name in _names(net, branches[~np.isfinite(branches["reactance"])]):
        raise InputError(f"{source}: {name} has a zero or undefined reactance; give it one")
    is_zero = branches["reactance"] == 0
    is_looped = np.array(is_in_loop(list(zip(branches["from_node"], branches["to_node"], strict=True))))
    if names := _names(net, branches[is_zero & is_looped]):
        raise InputError(
            f"{source}: {listing(names)} has a zero reactance and lies in a loop, where reactances share out the "
            "flow; give it a small one, such as 0.0001 per unit, or make its two buses one"
        )
    stand_in = 1.0 if is_zero.all() else branches["reactance"][~is_zero].abs().median()
    return branches.assign(reactance=branches["reactance"].replace(0, stand_in))


def _warn_of_bases_as_ratings(net: Any, branches: pd.DataFrame) -> None:
    """pandapower's converters and equivalents copy the net's per-unit base into an impedance's sn_mva."""
    table = net.impedance.reindex(columns=["sn_mva", "max_loading_percent"])
    copied = table.index[(table["sn_mva"] == net.sn_mva) & table["max_loading_percent"].isna()]
    if names := _names(net, branches[(branches["element"] == "impedance") & branches["index"].isin(copied)]):
        warn(
            f"{listing(names)}: its sn_mva of {net.sn_mva:g} is taken as its rating, but may be only the network's "
            "per-unit base. State the rating as a share of that, in a column max_loading_percent of net.impedance."
        )


def _names(net: Any, branches: pd.DataFrame) -> list[str]:
    rows = zip(branches["element"], branches["index"], strict=True)
    return [own_name(net, element, index) for element, index in rows]


def _with_susceptance(part: pd.DataFrame, base_mva: float) -> pd.DataFrame:
    susceptance = 1 / part["reactance"]
    shift_mw = -susceptance * np.radians(part["shift_degree"]) * base_mva
    part = part.drop(columns=["reactance", "shift_degree", "vector_degree"])
    return part.assign(susceptance=susceptance, shift_mw=shift_mw)


def _each_circuit(part: pd.DataFrame) -> pd.DataFrame:
    """A row a circuit, numbered from 1; a single circuit has the number 0."""
    counts = part["circuit"].to_numpy(int)
    repeated = part.loc[part.index.repeat(counts)]
    numbers = repeated.groupby(level=0).cumcount().to_numpy() + 1
    return repeated.assign(circuit=np.where(np.repeat(counts, counts) > 1, numbers, 0))


def _ratings(net: Any, element: str, table: pd.DataFrame, source: str) -> tuple[Floats, Floats]:
    """Continuous and emergency rating of one circuit, leg by leg. The second is NaN unless it is the higher."""

    def factor(column: str, default: float) -> Floats:
        return (
            table[column].astype(float).fillna(default).to_numpy() if column in table else np.full(len(table), default)
        )

    if element in ("line", "switch"):
        bus, current = ("from_bus", "max_i_ka") if element == "line" else ("bus", "in_ka")
        nominal = [np.sqrt(3) * net.bus.loc[table[bus], "vn_kv"].to_numpy(float) * factor(current, np.nan)]
    else:
        columns = ("sn_hv_mva", "sn_mv_mva", "sn_lv_mva") if element == "trafo3w" else ("sn_mva",)
        nominal = [factor(column, np.nan) for column in columns]
    share = factor("df", 1.0) * factor("max_loading_percent", 100.0) / 100
    ratings = np.concatenate([mva * share for mva in nominal])
    indices = np.tile(table.index, len(nominal))
    for index in indices[ratings < 0]:
        raise InputError(f"{source}: {element} {index} has a negative rating")
    unrated = ~(ratings > 0)
    if unrated.any() and element != "switch":
        assume("network", f"{element} {listing(np.unique(indices[unrated]))} has no rating, so its flow has no limit")
    continuous = np.where(unrated, np.inf, ratings.round(9))
    share = factor("df", 1.0) * _emergency_percent(element, table, source) / 100
    emergency = np.concatenate([mva * share for mva in nominal]).round(9)
    return continuous, np.where(emergency > continuous, emergency, np.nan)


def _emergency_percent(element: str, table: pd.DataFrame, source: str) -> Floats:
    if EMERGENCY_PERCENT not in table:
        return np.full(len(table), np.nan)
    cells = table[EMERGENCY_PERCENT]
    percent = pd.to_numeric(cells, errors="coerce").astype(float)
    for index, cell in cells[cells.notna() & (cells.astype(str).str.strip() != "") & ~(percent >= 0)].items():
        raise InputError(
            f"{source}: {element} {index}, column '{EMERGENCY_PERCENT}': is '{cell}', "
            "and must be a number of 0 or more, or blank"
        )
    return percent.to_numpy()


def emergency_percent(emergency_mva: Floats, continuous_mva: Floats) -> Floats:
    """For a net whose nominal ratings are the continuous ones. NaN where there is no higher emergency rating."""
    is_higher = (emergency_mva > continuous_mva) & (continuous_mva > 0)
    return np.divide(100 * emergency_mva, continuous_mva, out=np.full(len(is_higher), np.nan), where=is_higher)


def _dc_lines(net: Any, node_of: pd.Series, source: str) -> pd.DataFrame:
    table = net.dcline
    table = table[
        table["in_service"].astype(bool) & table["from_bus"].isin(node_of.index) & table["to_bus"].isin(node_of.index)
    ]
    stated = table.reindex(columns=["p_mw", "min_p_mw", "max_p_mw"]).astype(float)
    most_mw = stated["max_p_mw"].fillna(stated["p_mw"].abs())
    for index in table.index[most_mw.isna()]:
        raise InputError(f"{source}: dcline {index} has neither max_p_mw nor p_mw")
    most_mw = most_mw.mask(stated["min_p_mw"].isna(), most_mw.abs())
    least_mw = stated["min_p_mw"].fillna(-most_mw)
    for index in table.index[least_mw > most_mw]:
        raise InputError(f"{source}: {own_name(net, 'dcline', index)}: its least flow is above its greatest")
    if len(table):
        assume("network", "DC lines never fail, lose nothing, and run either way up to their limit")
    if forced := [own_name(net, "dcline", index) for index in table.index[(least_mw > 0) | (most_mw < 0)]]:
        warn(f"{listing(forced)}: its minimum flow is not kept, so it may carry less, or nothing.")
    forward_mw = most_mw.clip(lower=0).to_numpy()
    reverse_mw = (0 - least_mw).clip(lower=0).to_numpy()
    lines = pd.DataFrame(
        {
            "element": "dcline",
            "index": table.index.to_numpy(int),
            "circuit": 0,
            "from_node": node_of[table["from_bus"]].to_numpy(int),
            "to_node": node_of[table["to_bus"]].to_numpy(int),
            "rating_mw": forward_mw,
            "susceptance": 0.0,
            "shift_mw": 0.0,
        }
    )
    if (reverse_mw != forward_mw).any():
        lines["reverse_mw"] = reverse_mw
    return lines
