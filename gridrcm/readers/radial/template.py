"""A radial case to fill in, from a distribution network."""

import json
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.cases.radial.radial import VOLL
from gridrcm.cases.settings import FORMAT, TYPICAL_MONEY
from gridrcm.errors import listing
from gridrcm.files import staged, write_csv
from gridrcm.messages import Assumption, collect, warn
from gridrcm.readers.fitted import FACTORS, LAST_DATES, find_fitted
from gridrcm.readers.grid.coordinates import bus_points
from gridrcm.readers.grid.defaults import HAZARD_COLUMNS
from gridrcm.readers.grid.own_ids import Key, own_ids
from gridrcm.readers.grid.sources import OpenedGrid
from gridrcm.readers.grid.template import NETWORK_ADVICE, TYPICAL_VOLL
from gridrcm.readers.lives import LIFE_COLUMNS
from gridrcm.readers.practice import INTERVAL, NEVER, PRACTICE_COLUMNS
from gridrcm.readers.radial.from_network import BRANCHES, KEY, BranchRates, Rates, component_rows, tables_with_elements
from gridrcm.readers.radial.radial import SETTING_KEYS, read_radial
from gridrcm.readers.radial.typical import COSTS, WORK, typical_lines
from gridrcm.readers.renewal import COSTS as RENEWAL_COSTS

TYPICAL_SWITCHING_HOURS = 1.0
KM_PER_DEGREE = 111.2
# For the user to fill in.
BLANK_COLUMNS = ["asset", "group", "live_work", *HAZARD_COLUMNS, "min_interval_days", "max_interval_days"]
# What a section takes from its row of a components table.
CARRIED = [
    *("asset", "group", "data_source", *COSTS, "c_hours", "a_hours", *HAZARD_COLUMNS, *FACTORS, *LAST_DATES),
    *(column.name for column in (*PRACTICE_COLUMNS, *LIFE_COLUMNS)),
    *RENEWAL_COSTS,
]
BY_CIRCUIT = ["c_material_cost", "a_material_cost", "alpha1", "alpha2"]
# What the conversion assumes, where a sentence of its own says it better. Its count fills the braces.
IN_WORDS = {
    "length_km": "{:,} lines have no real length, and count as 1 km each",
    "unlisted trafo": "transformers never fail, where their sections have no length and rate",
    "unlisted impedance": "impedances never fail, where their sections have no length and rate",
    "average_mw": "each load's average_mw is its power in the network, which may be its peak",
    "customers": "each of {:,} loads is one customer",
}
# No line is shorter than the straight way between its ends, but a file may put its buses only roughly.
MOST_DISTANCE_OVER_LENGTH = 3


def write_radial(opened: OpenedGrid, folder: Path, rates: Rates, assumed: list[str]) -> list[str]:
    """`assumed` says how the source was read. Returns remarks on what was guessed, taken along, or is still needed."""
    net = opened.net
    components = opened.components if rates.components is None else rates.components
    lines = typical_lines(net)
    with collect(is_muted=True):
        own = component_rows(components, net)
    with collect() as said:
        tables = tables_with_elements(net, opened.network_source, _branch_rates(lines, own, rates))
    sections = tables["sections"]
    is_line = (sections["element"] == "line") & (sections["length_km"] > 0)
    typical = lines.loc[sections["index"][is_line]].set_axis(sections.index[is_line])
    has_own_money = _has_own_money(opened, own, tables["load_points"])

    carried = _carried(sections, own, net)
    guessed = _guesses(typical, carried, has_own_money)
    tables["sections"] = _sections(sections, carried, guessed, net).join(_places(sections, net))
    typical_values = _typical_values(typical.drop(carried.index, errors="ignore"), guessed, rates, has_own_money)
    assumed = [*assumed, *map(_in_words, said.assumptions)]
    if unmarked := (~typical["is_marked"]).sum():
        assumed.append(f"{unmarked:,} lines that are not marked as cables are overhead")
    settings = _settings(opened, has_own_money, typical_values, assumed)

    with collect(is_muted=True):  # a case which cannot be studied is refused now
        read_radial(tables | {"case": tomllib.loads(settings)})
    with staged(folder, overwrite=False) as scratch:
        for name, table in tables.items():
            write_csv(table, scratch / f"{name}.csv", float_format="%.12g")
        (scratch / "case.toml").write_text(settings, "utf-8")
    _warn_of_what_stays_behind(opened, components)

    remarks = [_described(tables), f"Typical values stand in for {typical_values}."]
    remarks += [f"Assumed: {each}." for each in assumed]
    if len(carried):
        remarks.append(f"The components table's data came along, for {len(carried):,} sections.")
    if has_own_money and tables["sections"]["c_material_cost"][is_line].isna().any():
        remarks.append(
            "The source has money of its own, so no typical costs were put beside it. "
            "A section gets no plan until you give its c_material_cost."
        )
    return remarks


def _branch_rates(lines: pd.DataFrame, own: Mapping[Key, Any], rates: Rates) -> BranchRates:
    given = {"rate_per_km": rates.failure_rate_per_km_year, "repair_hours": rates.repair_hours}
    lines = lines.assign(**{column: value for column, value in given.items() if value is not None})
    if rates.switching_hours is None:
        return BranchRates(lines, own, TYPICAL_SWITCHING_HOURS)
    return BranchRates(lines, own, rates.switching_hours)


def _has_own_money(opened: OpenedGrid, own: Mapping[Key, Any], load_points: pd.DataFrame) -> bool:
    """If so, the typical costs may be in another currency."""
    has_costs = any(pd.notna(row[column]) for row in own.values() for column in (*COSTS, *RENEWAL_COSTS))
    return bool(has_costs or set(TYPICAL_MONEY) & set(opened.settings.values) or load_points[VOLL].notna().any())


def _carried(sections: pd.DataFrame, own: Mapping[Key, Any], net: Any) -> pd.DataFrame:
    """The components' own data, for the sections that have a row."""
    rows = {}
    for at, element, index, rate in sections[[*KEY, "failure_rate_per_km_year"]].itertuples():
        if (element, index) not in own:
            continue
        row = dict(own[element, index])
        if rate == 0 and row["failure_rate_per_year"] > 0:
            continue  # one of several transformers in parallel, which interrupts nobody
        if row["posterior"]:
            row |= dict.fromkeys([*HAZARD_COLUMNS, *FACTORS], np.nan)  # a best fit would pass for a certain one
        circuits = net[element].loc[index].get("parallel", 1)
        row |= {column: row[column] * circuits for column in BY_CIRCUIT}
        if row[INTERVAL] == np.inf:
            row[INTERVAL] = NEVER
        rows[at] = {column: row[column] for column in CARRIED if pd.notna(row[column]) and row[column] != ""}
    return pd.DataFrame(list(rows.values()), list(rows))


def _guesses(typical: pd.DataFrame, carried: pd.DataFrame, has_own_money: bool) -> pd.DataFrame:
    """By section: the typical values that it takes."""
    if has_own_money:
        return typical[["pole_span_m"]].assign(
            data_source=pd.Series("typical", typical.index.difference(carried.index))
        )
    origin = np.where(typical.index.isin(carried.index), "typical costs", "typical")
    return typical[["pole_span_m", *WORK]].assign(data_source=origin)


def _sections(sections: pd.DataFrame, carried: pd.DataFrame, guessed: pd.DataFrame, net: Any) -> pd.DataFrame:
    ids = own_ids(net, BRANCHES)
    assets = [ids.get(key) for key in zip(sections["element"], sections["index"], strict=True)]
    added = pd.DataFrame({"asset": assets}, sections.index, dtype=object)
    for part in (guessed, carried):
        for column, cells in part.items():
            added[column] = cells.reindex(added.index).astype(object).where(cells.notna(), added.get(column))
    columns = dict.fromkeys(["pole_span_m", *WORK, "data_source", *BLANK_COLUMNS, *added])
    return sections.drop(columns=KEY).join(added.reindex(columns=list(columns)).infer_objects())


def _places(sections: pd.DataFrame, net: Any) -> pd.DataFrame:
    """The middle of each line, if the buses stand at longitudes and latitudes. Those of a diagram are left out."""
    lines = net.line.loc[sections["index"][sections["element"] == "line"]]
    points = bus_points(net)
    start = points.loc[lines["from_bus"]].to_numpy()
    end = points.loc[lines["to_bus"]].to_numpy()
    middle = pd.DataFrame((start + end) / 2, sections.index[sections["element"] == "line"], ["longitude", "latitude"])
    east, north = (end - start).T
    distance_km = KM_PER_DEGREE * np.hypot(east * np.cos(np.radians(middle["latitude"].to_numpy())), north)
    length_km = lines["length_km"][~np.isnan(distance_km)].sum()
    is_on_earth = not (middle.abs() > [180, 90]).any(axis=None)
    if is_on_earth and 0 < np.nansum(distance_km) <= MOST_DISTANCE_OVER_LENGTH * length_km:
        return middle[["latitude", "longitude"]].round(6)
    return middle[[]]


def _typical_values(unlisted: pd.DataFrame, guessed: pd.DataFrame, rates: Rates, has_own_money: bool) -> str:
    """`unlisted` are the lines that have no row in a components table."""
    is_typical = {
        "failure rates": len(unlisted) > 0 and rates.failure_rate_per_km_year is None,
        "repair hours": len(unlisted) > 0 and rates.repair_hours is None,
        "switching hours": rates.switching_hours is None,
        "pole spans": guessed["pole_span_m"].notna().any(),
        "the costs and hours of jobs, today's practice, the cost of labour, the value of lost load": not has_own_money,
    }
    return ", ".join(name for name, holds in is_typical.items() if holds)


def _in_words(assumption: Assumption) -> str:
    if assumption.name in IN_WORDS:
        return IN_WORDS[assumption.name].format(assumption.components)
    return f"{assumption.name}: {assumption.value}"


def _settings(opened: OpenedGrid, has_own_money: bool, typical_values: str, assumed: list[str]) -> str:
    stated = {key: value for key, value in opened.settings.values.items() if key in ("currency", *SETTING_KEYS)}
    stated.pop("assumed_network", None)
    if not has_own_money:
        stated = TYPICAL_MONEY | {VOLL: TYPICAL_VOLL} | stated
    sentences = [opened.settings.text("assumed")]
    if typical_values:
        sentences.append(f"typical values stand in for {typical_values}.")
    parts = [f"format = {FORMAT}\n"]
    if any(sentences):
        parts.append("# Put in your own values, here and in sections.csv. Then delete the next line.")
        parts.append(f"assumed = {_toml(' '.join(filter(None, sentences)))}")
    parts += [f"{key} = {_toml(value)}" for key, value in stated.items()]
    parts.append(f"\n{NETWORK_ADVICE}assumed_network = {json.dumps(assumed, ensure_ascii=False, indent=4)}\n")
    return "\n".join(parts)


def _toml(value: Any) -> str:
    if value == np.inf:
        return "inf"
    return json.dumps(value, ensure_ascii=False, default=str)


def _described(tables: Mapping[str, pd.DataFrame]) -> str:
    feeders = set(tables["sections"]["feeder"]) - {"substation"}
    counts = ", ".join(f"{name.replace('_', ' ')} {len(table):,}" for name, table in tables.items())
    return f"A radial case: feeders {len(feeders):,}, {counts}."


def _warn_of_what_stays_behind(opened: OpenedGrid, components: Any) -> None:
    sources = {
        "profiles": opened.table("profiles", None),
        "load_profile": opened.load_profile,
        "failure_modes": opened.table("failure_modes", None),
    }
    if left := [name for name, source in sources.items() if not isinstance(source, str | None)]:
        warn(f"The template leaves out the {listing(left)} of {opened.name}.")
    if fit := find_fitted(components):
        warn(f"The template takes the rates and practice in {fit}, and not its ageing. Run gridrcm fit --into again.")
