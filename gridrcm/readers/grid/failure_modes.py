"""The table of events that take out several components at once, or part of one unit."""

import math
from collections.abc import Iterator
from functools import partial

from gridrcm.cases.grid.network import Network
from gridrcm.cases.grid.operation import FailureMode
from gridrcm.cases.names import name_key
from gridrcm.cases.rows import TableSource
from gridrcm.readers.grid.component_names import ComponentNames
from gridrcm.readers.grid.defaults import steady_unavailability
from gridrcm.readers.tables import Table, label, number, read_table, text

COLUMNS = (
    *map(label, ("mode", "components")),
    number("probability", required=False, least=0, below=1),
    *(number(name, required=False, least=0) for name in ("failure_rate_per_year", "repair_hours")),
    number("mw_out", required=False, above=0),
    text("data_source"),
)


def read_modes(source: TableSource | None, network: Network, components: Table) -> tuple[FailureMode, ...]:
    """The table's modes, and the derated states that a fit measured. `components` is from `read_components`."""
    listed = [] if source is None else _listed_modes(source, network, components)
    return (*listed, *_fitted_modes(network, components, listed))


def _fitted_modes(network: Network, components: Table, listed: list[FailureMode]) -> Iterator[FailureMode]:
    """A unit that the table derates already gets none, or its partial outages would count twice."""
    is_derated = (components.frame["derated_probability"] > 0).to_numpy()
    if not is_derated.any():
        return
    capacities = unit_capacities(network)
    derated = {mode.components[0] for mode in listed if mode.mw_out < math.inf}
    rows = components.frame.reset_index(drop=True)[is_derated]
    for position, row in zip(rows.index, rows.to_dict("records"), strict=True):
        mw_out = row["derated_share"] * capacities.get((row["element"], row["index"]), 0)
        if 0 < mw_out < math.inf and position not in derated:
            yield FailureMode(
                f"{row['name']} derated", (position,), row["derated_probability"], row["derated_hours"], mw_out
            )


def _listed_modes(source: TableSource, network: Network, components: Table) -> list[FailureMode]:
    table = read_table(source, "failure_modes", COLUMNS, may_be_empty=True)
    table.require_unique("mode")
    _fill_probabilities(table)
    names, capacities = ComponentNames(components.frame), unit_capacities(network)
    modes = []
    for at, row in zip(table.frame.index, table.frame.to_dict("records"), strict=True):
        found = names.positions(row["components"], partial(table.error, at, "components"))
        mw_out = row["mw_out"]
        if math.isnan(mw_out):
            mw_out = math.inf
        elif len(found) > 1 or (capacity := capacities.get(names.parts[found[0]])) is None:
            cause = (
                f"is only for exactly one unit, which '{row['components']}' is not; leave it blank for a whole outage"
            )
            raise table.error(at, "mw_out", cause)
        elif mw_out > capacity and not math.isclose(mw_out, capacity):
            raise table.error(at, "mw_out", f"{mw_out:g} MW is above the {capacity:g} MW of {row['components']}")
        # An earlier release wrote its fit into this table. A later fit takes its place.
        is_older_fit = name_key(row["data_source"]) == "fitted" and mw_out < math.inf
        if not is_older_fit or math.isnan(components.frame["derated_probability"].iloc[found[0]]):
            modes.append(FailureMode(row["mode"], found, row["probability"], row["repair_hours"], mw_out))
    return modes


def unit_capacities(network: Network) -> dict[tuple[str, int], float]:
    """In MW, by element and index."""
    units = network.units
    return dict(zip(zip(units["element"], units["index"], strict=True), units["capacity_mw"], strict=True))


def _fill_probabilities(table: Table) -> None:
    frame = table.frame
    is_stated, has_rate = frame["probability"].notna(), frame["failure_rate_per_year"].notna()
    table.refuse(is_stated & has_rate, "probability", "is given together with failure_rate_per_year; keep one")
    table.refuse(~is_stated & ~has_rate, "probability", "is blank; give it, or failure_rate_per_year and repair_hours")
    table.refuse(has_rate & frame["repair_hours"].isna(), "repair_hours", "is blank, and the failure rate needs it")
    frame["probability"] = frame["probability"].fillna(steady_unavailability(frame))
    table.refuse(~(frame["probability"] < 1), "repair_hours", "with this failure rate the probability is 1")
