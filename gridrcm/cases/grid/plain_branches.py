"""The branches of a plain net, by pandapower's formulas but without its slow import. Tests hold the two equal."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats

_LEFT_TO_PANDAPOWER = ("trafo3w", "tcsc", "bus_dc", "line_dc", "vsc", "vsc_stacked", "vsc_bipolar")
_RARE_TRAFO_COLUMNS = (
    "tap2_pos",
    "tap_dependent_impedance",
    "leakage_resistance_ratio_hv",
    "leakage_reactance_ratio_hv",
)


@dataclass(frozen=True)
class BranchModel:
    """Each live bus's node, and by element its table and a row of numbers for each branch.

    A row holds: from node, to node, reactance per unit, tap ratio, shift in degrees, in service.
    """

    node_of: pd.Series
    elements: dict[str, tuple[pd.DataFrame, Floats]]


def plain_branches(net: Any) -> BranchModel | None:
    """None unless each bus is one node, taps change only the ratio, and all numbers are in order."""
    try:
        with np.errstate(all="ignore"):
            if not _is_plain(net):
                return None
            node_of = pd.Series(np.arange(len(net.bus)), index=net.bus.index)
            elements = {
                element: (net[element], np.column_stack(np.broadcast_arrays(*values(net, node_of))))
                for element, values in (("line", _lines), ("trafo", _trafos), ("impedance", _impedances))
                if len(net[element])
            }
    except (AttributeError, KeyError, TypeError, ValueError):  # pandapower says what is wrong
        return None
    is_sound = all(np.isfinite(rows).all() and rows[:, 2:4].all() for _, rows in elements.values())
    return BranchModel(node_of, elements) if is_sound else None


def _is_plain(net: Any) -> bool:
    buses, switches, trafos = net.bus, net.switch, net.trafo
    if any(len(net.get(element, ())) for element in _LEFT_TO_PANDAPOWER) or not buses["in_service"].all():
        return False
    if buses.index.dtype.kind != "i" or buses.index.min() < 0 or not buses.index.is_unique:
        return False
    if any(net[element]["in_service"].dtype != bool for element in ("bus", "line", "trafo", "impedance")):
        return False
    if len(switches) and not (
        switches["closed"].dtype == bool and (switches["closed"] & (switches["et"] != "b")).all()
    ):
        return False
    return not len(trafos) or not (
        any(column in trafos for column in _RARE_TRAFO_COLUMNS)
        or ("tap_dependency_table" in trafos and trafos["tap_dependency_table"].any())
        or trafos["tap_step_degree"].any()
        or not trafos["tap_changer_type"].dropna().isin(["Ratio"]).all()
        or (trafos["df"] <= 0).any()
    )


def _numbers(table: pd.DataFrame, *columns: str) -> list[Floats]:
    return [table[column].to_numpy().astype(float, casting="safe") for column in columns]


def _at(by_bus: pd.Series, buses: pd.Series) -> Floats:
    return np.asarray(by_bus.loc[buses].to_numpy().astype(float, casting="safe"))


def _lines(net: Any, node_of: pd.Series) -> tuple[Any, ...]:
    table = net.line
    ohm_per_km, km, parallel = _numbers(table, "x_ohm_per_km", "length_km", "parallel")
    base_ohm = _at(net.bus["vn_kv"], table["from_bus"]) ** 2 / net.sn_mva
    reactance = ohm_per_km * km / base_ohm / parallel
    return _at(node_of, table["from_bus"]), _at(node_of, table["to_bus"]), reactance, 1, 0, table["in_service"]


def _impedances(net: Any, node_of: pd.Series) -> tuple[Any, ...]:
    table = net.impedance
    per_unit, mva = _numbers(table, "xft_pu", "sn_mva")
    reactance = per_unit / mva * net.sn_mva
    return _at(node_of, table["from_bus"]), _at(node_of, table["to_bus"]), reactance, 1, 0, table["in_service"]


def _trafos(net: Any, node_of: pd.Series) -> tuple[Any, ...]:
    table = net.trafo
    hv_kv, lv_kv = (_tapped_kv(table, side) for side in ("hv", "lv"))
    hv_bus_kv, lv_bus_kv = (_at(net.bus["vn_kv"], table[end]) for end in ("hv_bus", "lv_bus"))
    reactance = _trafo_reactance(table, (lv_kv / lv_bus_kv) ** 2 * net.sn_mva)
    ratio, (shift,) = hv_kv / lv_kv / (hv_bus_kv / lv_bus_kv), _numbers(table, "shift_degree")
    return _at(node_of, table["hv_bus"]), _at(node_of, table["lv_bus"]), reactance, ratio, shift, table["in_service"]


def _tapped_kv(table: pd.DataFrame, side: str) -> Floats:
    kv, position, neutral, percent = _numbers(table, f"vn_{side}_kv", "tap_pos", "tap_neutral", "tap_step_percent")
    is_tapped = table["tap_changer_type"].isin(["Ratio"]) & table["tap_side"].isin([side])
    change = percent * (position - neutral) / 100
    return np.where(is_tapped & ~np.isnan(change), np.abs(kv + kv * change), kv)


def _trafo_reactance(table: pd.DataFrame, base_mva: Floats) -> Floats:
    """The series branch of the pi circuit that equals the transformer's T circuit."""
    mva, parallel, vk, vkr, i0, iron_kw = _numbers(
        table, "sn_mva", "parallel", "vk_percent", "vkr_percent", "i0_percent", "pfe_kw"
    )
    z, r = vk / 100 / mva * base_mva, vkr / 100 / mva * base_mva
    series = r / parallel + 1j * (np.sign(z) * np.sqrt(z**2 - r**2) / parallel)
    iron_mw = iron_kw / 1000
    magnetising = (iron_mw - 1j * np.sqrt(np.maximum((i0 / 100 * mva) ** 2 - iron_mw**2, 0))) * parallel / base_mva
    return np.asarray((series + series**2 * magnetising / 4).imag)
