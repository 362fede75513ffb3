"""What each unit can supply: its capacity, and for wind and sun, a series or a stated share of that capacity."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.cases.grid.network import Network
from gridrcm.errors import InputError, listing
from gridrcm.messages import assume
from gridrcm.readers.grid.components import is_guessed
from gridrcm.readers.grid.converted import own_name
from gridrcm.readers.grid.earlier_templates import NAMEPLATE, is_earlier_template
from gridrcm.readers.grid.gmlc_series import find_series
from gridrcm.readers.grid.injections import UNIT_ELEMENTS, present_output_mw
from gridrcm.readers.grid.sources import OpenedGrid
from gridrcm.readers.grid.typical import guessed_capacity_mw
from gridrcm.readers.grid.unit_types import is_weather_driven
from gridrcm.readers.tables import Table

KEY = ["element", "index"]
ROUNDING = 0.005  # by which two statements of one capacity may differ
MOST_NAMED = 30


@dataclass(frozen=True)
class Supply:
    """`units` has a row for each of the network's: name, capacity_mw, is_weather_driven, credit and is_credit_stated.

    A capacity or credit that nothing gives is NaN.
    """

    opened: OpenedGrid
    network: Network
    units: pd.DataFrame

    def at_full_capacity(self) -> Network:
        self._refuse_unknown(self.units.iloc[:0])
        return self._with(self.units["capacity_mw"])

    def credited(self, with_series: Sequence[int]) -> Network:
        """Wind and sun count at their credit, but for the units at these positions."""
        units = self.units
        is_flat = units["is_weather_driven"] & (units["capacity_mw"] != 0) & ~units.index.isin(with_series)
        flat = units[is_flat]
        self._refuse_unknown(flat[flat["credit"].isna()])
        for credit, alike in flat[~flat["is_credit_stated"]].groupby("credit"):
            assume("capacity_credit", f"{credit:.0%} for {listing(alike['name'])}")
        return self._with(units["capacity_mw"] * units["credit"].where(is_flat, 1.0))

    def _with(self, capacity_mw: pd.Series) -> Network:
        return replace(self.network, units=self.network.units.assign(capacity_mw=capacity_mw.to_numpy(float)))

    def _refuse_unknown(self, without_series: pd.DataFrame) -> None:
        faults = []
        unsized = self.units[self.units["capacity_mw"].isna()]
        if len(unsized):
            faults.append(_no_capacity(self.opened.net, unsized))
        if len(without_series):
            faults.append(_no_series(self.opened, without_series))
        if faults:
            raise InputError(f"{self.opened.name}: " + "\nAlso, ".join(faults))


def read_supply(opened: OpenedGrid, network: Network, components: Table | None, credit: float | None) -> Supply:
    net = opened.net
    units = network.units[[*KEY, "capacity_mw"]].reset_index(drop=True)
    rows = _rows_of(units, components)
    units["name"] = rows["name"].mask(_is_nameless(rows, units), _names(net, units))
    units["is_weather_driven"] = by_unit(units, {e: is_weather_driven(net[e]) for e in UNIT_ELEMENTS}).eq(True)

    # An earlier template of RTS-GMLC holds the credited capacity as max_p_mw.
    nameplate = by_unit(units, {e: net[e].get(NAMEPLATE) for e in UNIT_ELEMENTS}).astype(float)
    units["credit"] = (units["capacity_mw"] / nameplate).round(9)
    units["capacity_mw"] = nameplate.fillna(units["capacity_mw"])
    units["is_weather_driven"] |= nameplate.notna()

    if components is not None:
        _take_from_table(net, units, rows, components)
        if is_earlier_template(opened, components):
            _guess_as_earlier(net, units)
    if len(unlimited := units[np.isinf(units["capacity_mw"])]):
        assume("network", f"the supply of {listing(unlimited['name'])} has no limit")

    credit = opened.settings.number("capacity_credit", credit, least=0, most=1)
    units["is_credit_stated"] = credit is not None
    if credit is not None:
        if not units["is_weather_driven"].any():
            raise InputError(
                f"{opened.name}: a capacity credit is given, but no unit in service is marked as wind or sun; "
                "drop it, or set those units' type to 'wind' or 'solar' in the network"
            )
        units["credit"] = credit
    return Supply(opened, network, units)


def _rows_of(units: pd.DataFrame, components: Table | None) -> pd.DataFrame:
    """Each unit's cells in the components table, blank where it has no row."""
    wanted = ["row", "name", "capacity_mw", "data_source"]
    if components is None:
        return pd.DataFrame(index=units.index, columns=wanted)
    frame = components.frame.rename_axis("row").reset_index()
    frame = frame.loc[frame["element"].isin(UNIT_ELEMENTS), [*KEY, *wanted]]
    return units[KEY].merge(frame, how="left")[wanted]


def _is_nameless(rows: pd.DataFrame, units: pd.DataFrame) -> pd.Series:
    return rows["name"].isna() | (rows["name"] == units["element"] + " " + units["index"].astype(str))


def _names(net: Any, units: pd.DataFrame) -> pd.Series:
    names = by_unit(units, {element: net[element].get("name") for element in UNIT_ELEMENTS})
    return names.mask(names.isna() | (names == ""), units["element"] + " " + units["index"].astype(str))


def by_unit(units: pd.DataFrame, columns: dict[str, pd.Series | None]) -> pd.Series:
    """A column of each of the net's tables, as one by position among the units."""
    cells = {element: column.to_dict() for element, column in columns.items() if column is not None}
    keys = zip(units["element"], units["index"], strict=True)
    return pd.Series([cells.get(element, {}).get(index) for element, index in keys], dtype=object)


def _take_from_table(net: Any, units: pd.DataFrame, rows: pd.DataFrame, components: Table) -> None:
    given = rows["capacity_mw"].astype(float)
    is_stated = np.isfinite(units["capacity_mw"])
    differs = given.notna() & is_stated & ~np.isclose(given, units["capacity_mw"], rtol=ROUNDING)
    for unit in units.index[differs]:
        cause = f"is {given[unit]:g}, and the network gives {units.at[unit, 'capacity_mw']:g} MW"
        raise components.error(int(rows.at[unit, "row"]), "capacity_mw", f"{cause}; blank it, or correct the network")
    is_taken = given.notna() & ~is_stated
    if not is_taken.any():
        return
    units.loc[is_taken, "capacity_mw"] = given[is_taken]
    guesses = by_unit(units, {element: guessed_capacity_mw(net, element) for element in UNIT_ELEMENTS})
    is_guess = is_taken & is_guessed(rows) & np.isclose(given, guesses.astype(float), rtol=1e-5)
    assume("capacity_mw", "the rated power or present output", is_guess.sum())


def _guess_as_earlier(net: Any, units: pd.DataFrame) -> None:
    is_unsized = units["capacity_mw"].isna()
    if is_unsized.any():
        output = by_unit(units, {element: present_output_mw(element, net[element]) for element in UNIT_ELEMENTS})
        units["capacity_mw"] = units["capacity_mw"].fillna(output.astype(float).clip(lower=0))
        assume("capacity_mw", "the present output", (is_unsized & np.isfinite(units["capacity_mw"])).sum())
    units["credit"] = units["credit"].fillna(1.0)


def _no_capacity(net: Any, units: pd.DataFrame) -> str:
    names = []
    for element, index in zip(units["element"], units["index"], strict=True):
        rated_mva = pd.Series(net[element].get("sn_mva"), dtype=float).get(index, np.nan)
        names.append(own_name(net, element, index) + (f" rated at {rated_mva:g} MVA" if rated_mva > 0 else ""))
    return (
        f"the network gives no capacity for {listing(names, MOST_NAMED)}. A power flow's output is not a capacity.\n"
        "Give each its MW in the components table, in a column capacity_mw, or set its max_p_mw in the network. "
        "A unit that never fails needs a row too, with a failure rate of 0."
    )


def _no_series(opened: OpenedGrid, units: pd.DataFrame) -> str:
    fault = f"these units run on wind or sun, and have no series: {listing(units['name'], MOST_NAMED)}."
    advice = (
        "Give their available MW by time, in a column named after each: as profiles.csv in the case, "
        "or with --profiles FILE."
    )
    if found := find_series(opened):
        advice = (
            f"{found.name} holds their series, which a template takes along. Write one, and study that folder:\n"
            f"gridrcm cases template {shlex.quote(str(opened.directory))} rts-gmlc-case"
        )
    credit = "Or state the share of their capacity that counts, from 0 to 1. To count none, pass --capacity-credit 0"
    if opened.folder.name:
        credit += ", or add this line at the top of case.toml:\ncapacity_credit = 0"
    return f"{fault}\n{advice}\n{credit}"
