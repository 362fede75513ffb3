"""MATPOWER cases, as .m text or .mat files. A .m file is parsed as data, and never run."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.quiet import quiet_pandapower
from gridrcm.errors import InputError, listing
from gridrcm.messages import assume, warn
from gridrcm.readers.grid.converted import PLACEHOLDER_MVA, SHORT_TERM_ONLY, UNLIMITED, negative_loads
from gridrcm.readers.grid.dc_model import EMERGENCY_PERCENT, check_bus_count, emergency_percent
from gridrcm.readers.grid.injections import UNIT_ELEMENTS, warn_of_storage
from gridrcm.readers.grid.matpower_text import TEXT_FIELDS, read_fields
from gridrcm.readers.tables.decoding import check_size

# MATPOWER's columns, counted from 0.
BUS_NUMBER, BUS_TYPE, LOAD_MW, AREA, VOLTAGE_PU, BASE_KV = 0, 1, 2, 6, 7, 9
SHUNT_MW = 4
GEN_OUTPUT_MW = 1
GEN_BUS, GEN_VOLTAGE_PU, GEN_STATUS, GEN_MAX_MW, GEN_MIN_MW = 0, 5, 7, 8, 9
FROM_BUS, TO_BUS, RESISTANCE, REACTANCE, CHARGING, RATING, TAP, SHIFT, STATUS = 0, 1, 2, 3, 4, 5, 8, 9, 10
RATING_B, RATING_C = 6, 7
ANGLE_MIN, ANGLE_MAX = 11, 12
DC_STATUS, DC_MIN_MW, DC_MAX_MW = 2, 9, 10
SWITCH_CLOSED, SWITCH_RATING, SWITCH_STATUS = 4, 5, 6  # the table that PowerModels adds
LEAST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "dcline": 11, "switch": 7}
BUS_COLUMNS = {"gen": [GEN_BUS]} | {name: [FROM_BUS, TO_BUS] for name in ("branch", "dcline", "switch")}
USED_COLUMNS = {
    "bus": [0, 1, 2, 4],
    "gen": [0, 7],
    "branch": [0, 1, 3, 8, 9, 10],
    "dcline": [0, 1, 2],
    "switch": [0, 1, 4, 6],
}
# What converters write where a unit's capacity is not known.
PLACEHOLDER_MW = (9999, 99999)
# Costs, labels, reserves, candidate branches, and what a solved case keeps of its solution.
_HARMLESS = re.compile(
    r"\w*(cost|_?names?)|areas|gentype|genfuel|reserves|ne_branch|order|om|x|mu|var|lin|nle|nli|qdc|raw"
)
_REFUSED = {
    "an AC/DC grid": re.compile(r"(bus|conv|branch)dc|dc(bus|conv|branch)"),
    "a three-phase network": re.compile(r"\w+3p|buslink"),
}


def read_matpower_text(path: Path) -> Any:
    fields, unread = read_fields(path, (*LEAST_COLUMNS, "baseMVA", *TEXT_FIELDS))
    _account_for_unread(unread, str(path))
    return from_matrices(fields, str(path))


def read_matpower_binary(path: Path) -> Any:
    from scipy.io import loadmat

    check_size(path)
    try:
        stored = loadmat(path, simplify_cells=True)
    except Exception as error:  # SciPy has no one error class for a damaged file
        raise InputError(f"{path}: is not a readable .mat file ({error}); save it from MATLAB with -v7") from error
    cases = (
        [stored]
        if "bus" in stored
        else [value for value in stored.values() if isinstance(value, dict) and "bus" in value]
    )
    if len(cases) != 1:
        raise InputError(f"{path}: must hold one MATPOWER case, and holds {len(cases)}")
    filled = (name for name, value in cases[0].items() if isinstance(value, dict | list | np.ndarray) and len(value))
    _account_for_unread((name for name in filled if name not in (*LEAST_COLUMNS, "baseMVA")), str(path))
    return from_matrices(cases[0], str(path))


def _checked(fields: Mapping[str, Any], source: str) -> dict[str, Floats]:
    for name in ("baseMVA", "bus", "gen", "branch"):
        if name not in fields:
            raise InputError(f"{source}: is not a MATPOWER case: it has no '{name}'")
    try:
        base_mva = float(np.asarray(fields["baseMVA"]).item())
    except (TypeError, ValueError):
        base_mva = np.nan
    if not 0 < base_mva < np.inf:
        raise InputError(f"{source}: 'baseMVA' must be one number above 0")
    tables = {}
    for name, width in LEAST_COLUMNS.items():
        try:
            table = np.array(fields.get(name, []), ndmin=2).real.astype(float)
        except (TypeError, ValueError):
            raise InputError(f"{source}: '{name}' is not a matrix of numbers") from None
        tables[name] = table = table if table.size else np.zeros((0, width))
        if table.shape[1] < width:
            raise InputError(f"{source}: '{name}' has {table.shape[1]} columns, and needs {width}")
        for row, column in np.argwhere(~np.isfinite(table[:, USED_COLUMNS[name]])):
            raise InputError(
                f"{source}: '{name}' row {row + 1}, column {USED_COLUMNS[name][column] + 1}: is not a finite number"
            )
    check_bus_count(len(tables["bus"]), source)
    numbers, counts = np.unique(tables["bus"][:, BUS_NUMBER], return_counts=True)
    for number in numbers[(counts > 1) | (numbers % 1 != 0) | (numbers < 0)]:
        raise InputError(f"{source}: bus {number:g} occurs twice, or is not a whole number")
    for name, columns in BUS_COLUMNS.items():
        for row, end in np.argwhere(~np.isin(tables[name][:, columns], numbers)):
            raise InputError(
                f"{source}: '{name}' row {row + 1}, column {end + 1}: there is no bus {tables[name][row, end]:g}"
            )
    if not len(tables["gen"]) or not len(numbers):
        raise InputError(f"{source}: has no bus or no generator")
    return tables


def from_matrices(fields: Mapping[str, Any], source: str) -> Any:
    """A pandapower net that keeps the case's bus numbers. Each unit and branch is named after its row."""
    from pandapower.converter.pypower import from_ppc

    tables = _checked(fields, source)
    bus, gen, branch = tables["bus"], tables["gen"], tables["branch"]
    if (unknown := ~(bus[:, BASE_KV] > 0)).any():
        # DC power flow in per unit does not depend on it.
        bus[unknown, BASE_KV] = bus[~unknown, BASE_KV].max(initial=0) or 100
    if len(drawing := np.flatnonzero((gen[:, GEN_MIN_MW] < 0) & (gen[:, GEN_STATUS] > 0)) + 1):
        assume("network", f"gen {listing(drawing)} can draw power, as a pump or dispatchable load does, but is no load")
    names = np.array([f"branch {row} ({start:g}-{end:g})" for row, (start, end) in enumerate(branch[:, :2], 1)], object)
    unit_names = np.array([f"gen {row} (bus {number:g})" for row, number in enumerate(gen[:, GEN_BUS], 1)], object)
    base_mva = float(np.ravel(fields["baseMVA"])[0])
    branch[:, RATING], loading_percent, percent = _limits(branch, base_mva, names, source)
    base_kv = dict(bus[:, [BUS_NUMBER, BASE_KV]].tolist())
    _face_downwards(branch, base_kv)
    case = {"baseMVA": base_mva, "bus": bus, "gen": gen, "branch": branch.copy()}
    try:
        with quiet_pandapower():
            net = from_ppc(case | {"branch_name": names, "gen_name": unit_names})
    except Exception as error:  # pandapower raises every kind
        raise InputError(f"{source}: pandapower cannot convert it: {type(error).__name__}: {error}") from error
    net.bus["area"] = bus[:, AREA]  # the converter keeps only the zone
    # The converter names no impedance, but makes them in the order of their rows.
    net.impedance["name"] = names[~pd.Index(names).isin([*net.line["name"], *net.trafo["name"]])]
    for element, rows in elements_by_row(net, "branch").groupby("element"):
        table = net[element]
        index = rows["index"].to_numpy()
        table.loc[index, "in_service"] = branch[rows.index, STATUS] > 0  # the converter forgets this for impedances
        table.loc[index, "max_loading_percent"] = loading_percent[rows.index]
        if not np.isnan(percent[rows.index]).all():
            table.loc[index, EMERGENCY_PERCENT] = percent[rows.index]
    _describe_units(net, gen, _unit_types(fields, len(gen), source))
    for index in negative_loads(net):
        net.sgen.loc[index, "name"] = f"negative load (bus {net.sgen.at[index, 'bus']})"
    _add_dc_lines(net, tables["dcline"])
    _add_switches(net, tables["switch"], base_kv, source)
    return net


def elements_by_row(net: Any, matrix: str) -> pd.DataFrame:
    """The element and index that each row of 'gen' or 'branch' became, while they have `from_matrices`' names."""
    elements = UNIT_ELEMENTS if matrix == "gen" else ("line", "trafo", "impedance")
    found = {
        int(named[1]) - 1: (element, index)
        for element in elements
        for index, name in net[element]["name"].items()
        if (named := re.match(rf"{matrix} (\d+) ", str(name)))
    }
    return pd.DataFrame(list(found.values()), list(found), ["element", "index"]).sort_index()


def _limits(branch: Floats, base_mva: float, names: Any, source: str) -> tuple[Floats, Floats, Floats]:
    """Each branch's size in MVA, or 0; and the percentages of it that it may carry always, and in an emergency."""
    rates = branch[:, [RATING, RATING_B, RATING_C]]
    rate_a, rate_b, rate_c = rates.T
    lowest_mva = np.where((rates > 0) & (rates != PLACEHOLDER_MVA), rates, np.inf).min(axis=1)
    thermal_mva = np.where(rate_a == 0, lowest_mva, rate_a)
    if len(short_term := names[(rate_a == 0) & np.isfinite(lowest_mva) & (branch[:, STATUS] > 0)]):
        assume("network", f"{listing(short_term)} {SHORT_TERM_ONLY}")
    angle_mw = _angle_limit_mw(branch, base_mva, np.where(thermal_mva > 0, thermal_mva, np.inf), names, source)
    size_mva = np.where(np.isfinite(thermal_mva), thermal_mva, angle_mw)
    size_mva[np.isinf(size_mva)] = 0
    loading_percent = np.full(len(branch), UNLIMITED)
    is_limited = size_mva != 0
    loading_percent[is_limited] = 100 * np.minimum(angle_mw[is_limited] / np.abs(size_mva[is_limited]), 1)
    emergency_mva = np.minimum(np.where(rate_b == 0, rate_c, rate_b), angle_mw)
    return size_mva, loading_percent, emergency_percent(emergency_mva, size_mva)


def _angle_limit_mw(branch: Floats, base_mva: float, thermal_mva: Floats, names: Any, source: str) -> Floats:
    """In DC flow, a limit on the angle across a branch is one more rating."""
    if branch.shape[1] <= ANGLE_MAX:
        return np.full(len(branch), np.inf)
    least, most = branch[:, [ANGLE_MIN, ANGLE_MAX]].T
    reactance = np.abs(branch[:, REACTANCE] * np.where(branch[:, TAP] == 0, 1, branch[:, TAP]))
    applies = ((least != 0) | (most != 0)) & (reactance > 0) & (branch[:, STATUS] > 0)
    for row in np.flatnonzero(applies & (least > most)):
        raise InputError(f"{source}: 'branch' row {row + 1}: ANGMIN is above ANGMAX")
    room_degree = np.array([most - branch[:, SHIFT], branch[:, SHIFT] - least])
    is_stated = applies & np.array([most < 360, least > -360])
    each_way_mw = np.full(room_degree.shape, np.inf)
    np.divide(base_mva * np.radians(room_degree), reactance, out=each_way_mw, where=is_stated)
    if len(uneven := names[~np.isclose(*np.minimum(each_way_mw, thermal_mva))]):
        warn(
            f"{listing(uneven)}: its angle limits allow more flow one way than the other. An AC branch has one "
            "rating here, so the lower serves both ways. A limit that allows no flow one way is not kept."
        )
    limit_mw = np.where(each_way_mw > 0, each_way_mw, np.inf).min(axis=0)
    if len(tighter := names[limit_mw < thermal_mva]):
        assume("network", f"{listing(tighter)} is limited by its ANGMIN and ANGMAX, and not by RATE_A")
    return limit_mw


def _unit_types(fields: Mapping[str, Any], count: int, source: str) -> list[str]:
    """From genfuel and gentype, and from the columns that RTS-GMLC puts after each name in gen_name."""
    words: list[list[str]] = [[] for _ in range(count)]
    for name in TEXT_FIELDS:
        cells = np.array(fields.get(name, []), object).ravel()
        if name == "gen_name" and (len(cells) % count or len(cells) <= count):
            continue
        if len(cells) % count:
            raise InputError(f"{source}: '{name}' has {len(cells)} entries, and 'gen' has {count} rows")
        for own, row in zip(words, cells.reshape(count, -1), strict=True):
            own += map(str, row[1:] if name == "gen_name" else row)
    return [" ".join(own) for own in words]


def _describe_units(net: Any, gen: Floats, types: list[str]) -> None:
    capacity_mw = gen[:, GEN_MAX_MW]
    is_unsized = np.isin(np.floor(capacity_mw), PLACEHOLDER_MW) | ((capacity_mw == 0) & (gen[:, GEN_OUTPUT_MW] > 0))
    for element, units in elements_by_row(net, "gen").groupby("element"):
        table = net[element]
        index = units["index"].to_numpy()
        if any(types):
            table.loc[index, "type"] = [types[row] for row in units.index]
        if element != "ext_grid":  # there it stands for the grid beyond
            table.loc[index[is_unsized[units.index]], "max_p_mw"] = np.nan


def _add_dc_lines(net: Any, lines: Floats) -> None:
    import pandapower as pp

    for row, line in enumerate(lines, 1):
        start, end = line[[FROM_BUS, TO_BUS]].astype(int)
        least_mw, most_mw = line[[DC_MIN_MW, DC_MAX_MW]].clip(-UNLIMITED, UNLIMITED)
        limits = {"min_p_mw": least_mw, "max_p_mw": most_mw}
        name = f"dcline {row} ({start}-{end})"
        pp.create_dcline(net, start, end, 0, 0, 0, 1, 1, name=name, in_service=line[DC_STATUS] > 0, **limits)


def _add_switches(net: Any, switches: Floats, base_kv: Mapping[float, float], source: str) -> None:
    import pandapower as pp

    for row, switch in enumerate(switches, 1):
        start, end = int(switch[FROM_BUS]), int(switch[TO_BUS])
        if switch[SWITCH_STATUS] <= 0:
            continue
        if base_kv[start] != base_kv[end]:
            raise InputError(
                f"{source}: 'switch' row {row}: joins buses of {base_kv[start]:g} and {base_kv[end]:g} kV; "
                "give both the same base voltage"
            )
        rated_ka = switch[SWITCH_RATING] / base_kv[start] / np.sqrt(3)
        pp.create_switch(
            net,
            start,
            end,
            "b",
            closed=switch[SWITCH_CLOSED] > 0,
            name=f"switch {row} ({start}-{end})",
            in_ka=rated_ka if 0 < rated_ka < np.inf else np.nan,
        )


def _face_downwards(branch: Floats, base_kv: Mapping[float, float]) -> None:
    """pandapower's converter turns a transformer to face from high voltage to low, but not its phase shift."""
    is_transformer = ~np.isin(branch[:, TAP], (0, 1)) | (branch[:, SHIFT] != 0)
    faces_up = is_transformer & np.array([base_kv[start] < base_kv[end] for start, end in branch[:, :2]], bool)
    branch[faces_up, :2], branch[faces_up, SHIFT] = branch[faces_up, 1::-1], -branch[faces_up, SHIFT]
    branch[is_transformer, CHARGING] = 0  # as magnetising current it would alter the reactance
    branch[is_transformer & (branch[:, REACTANCE] == 0), RESISTANCE] = 0  # or the converter leaves it undefined


def _account_for_unread(names: Iterable[str], source: str) -> None:
    """Each table that holds something and is not read is harmless, named in the output, or refused."""
    unknown = []
    for name in names:
        for what, pattern in _REFUSED.items():
            if pattern.fullmatch(name.lower()):
                raise InputError(
                    f"{source}: the table mpc.{name} describes {what}, which cannot be modelled; "
                    "replace it with rows of mpc.bus, mpc.branch or mpc.dcline"
                )
        if name == "storage":
            warn_of_storage("mpc.storage")
        elif not _HARMLESS.fullmatch(name):
            unknown.append(f"mpc.{name}")
    if unknown:
        warn(f"Not read: {listing(unknown, len(unknown))}. Any equipment, load or limit given there is left out.")
