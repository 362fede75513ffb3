"""A grid case to fill in, for a network that has no reliability data yet."""

import copy
import json
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.cases.grid.labels import OWN_LABELS
from gridrcm.cases.quiet import quiet_pandapower
from gridrcm.cases.settings import FORMAT, TYPICAL_MONEY
from gridrcm.errors import listing
from gridrcm.files import staged, write_csv
from gridrcm.messages import Messages, collect, warn
from gridrcm.readers.grid.capacities import read_supply
from gridrcm.readers.grid.components import CALENDAR_COLUMNS
from gridrcm.readers.grid.converted import UNLIMITED
from gridrcm.readers.grid.dc_model import to_network
from gridrcm.readers.grid.gmlc_series import find_series, series_as_profiles
from gridrcm.readers.grid.open_ties import STAY_OPEN
from gridrcm.readers.grid.sources import OpenedGrid
from gridrcm.readers.grid.typical import typical_components

# MISO's value of lost load since 2025 is 10,000 USD a MWh; here at 7 CNY to the dollar.
TYPICAL_VOLL = 7.0
SETTINGS = """\
format = {format}

# These are typical values, and the costs in components.csv are in the same currency.
# Lost load costs 10,000 USD a MWh, as in MISO's market since 2025, at 7 CNY to the dollar.
# Put in your own, then delete the next line.
assumed = "lost_load_cost_per_mwh and labour_cost_per_hour are typical values."
currency = "{currency}"
lost_load_cost_per_mwh = {lost_load_cost_per_mwh}
labour_cost_per_hour = {labour_cost_per_hour}
"""
LOAD_ADVICE = """\
# A calendar needs your own load through the year. Until then, other studies assume the shape of the IEEE RTS.
# load_profile = "load.csv"
# The times in your tables and in calendar.ics are local to this zone.
# timezone = "Europe/Paris"
"""
NETWORK_ADVICE = "# How the source was taken. Delete a line once you have corrected the case.\n"
# Settings that say how to read the series that a template takes along.
SERIES_KEYS = ("load_column", "load_zone", "encoding", "timezone")
# For the user to fill in. A blank hazard is planned on the prior, and a blank limit is a wide one.
BLANK_COLUMNS = [
    *OWN_LABELS,
    *("capacity_mw", "forced_outage_rate", "beta", "alpha1", "alpha2", "hazard_factor", "age_factor"),
    *("min_interval_days", "max_interval_days", "min_cycle_ratio", "max_cycle_ratio"),
    *CALENDAR_COLUMNS,
]


def in_sentences(said: Messages) -> list[str]:
    """The source is not read again, so a case must remember how it was taken."""
    return [*(str(each.value) for each in said.assumptions), *(text.rstrip(".") for text in said.warnings)]


def write_grid(
    opened: OpenedGrid, folder: Path, capacity_credit: float | None, said: Messages, *, ties_stay_open: bool = False
) -> list[str]:
    """`said` is how the source was read. Returns remarks on what was guessed, taken along, or is still needed."""
    with collect() as guessed:
        components = opened.components if opened.is_gmlc else typical_components(opened.net)
    assert isinstance(components, pd.DataFrame)
    components = components.assign(**{column: np.nan for column in BLANK_COLUMNS if column not in components})
    assumed = [*in_sentences(said), *in_sentences(guessed)]
    with collect():  # a network which cannot be studied is refused now
        supply = read_supply(opened, to_network(opened.net, opened.network_source), None, capacity_credit)
    credit = opened.settings.number("capacity_credit", capacity_credit)
    import pandapower as pp

    with staged(folder, overwrite=False) as scratch, quiet_pandapower():
        if Path(opened.network_source).resolve() != (folder / "network.json").resolve():
            (scratch / "network.json").write_text(pp.to_json(_without_infinities(opened.net)), "utf-8")
        write_csv(components, scratch / "components.csv", float_format="%.15g" if opened.is_gmlc else "%.6g")
        series = _take_series(opened, scratch, folder)
        (scratch / "case.toml").write_text(_settings(opened, series, credit, assumed, ties_stay_open), "utf-8")
    _warn_of_what_stays_behind(opened, series)

    remarks = [f"Assumed: {each.value}." for each in (*said.assumptions, *guessed.assumptions)]
    if ties_stay_open:
        remarks.append(f"Assumed: no open tie is closed to restore load. The setting {STAY_OPEN} says so.")
    if unsized := components["capacity_mw"].count():
        remarks.append(f"Assumed: capacity_mw is the rated power or present output, for {unsized:,} of the units.")
    remarks += [f"The source's {setting} came along, as {name}." for setting, name in series.items()]
    weather_driven = supply.units["name"][supply.units["is_weather_driven"]]
    if len(weather_driven) and credit is None and "profiles" not in series:
        remarks.append(
            f"Wind or sun drives {listing(weather_driven)}. Before a study, put their series in profiles.csv, "
            "or set capacity_credit in case.toml."
        )
    return remarks


def _take_series(opened: OpenedGrid, scratch: Path, folder: Path) -> dict[str, str]:
    """Copy the source's series that are files of their own. Returns their new names, by setting."""
    taken = {}
    for setting, source in (("profiles", opened.table("profiles", None)), ("load_profile", opened.load_profile)):
        if isinstance(source, Path) and source.is_file():
            name = setting + source.suffix.lower()
            if source.resolve() != (folder / name).resolve():
                shutil.copyfile(source, scratch / name)
            taken[setting] = name
    if found := find_series(opened):
        write_csv(series_as_profiles(opened, found), scratch / "profiles.csv", float_format="%.15g")
        taken["profiles"] = "profiles.csv"
    return taken


def _settings(
    opened: OpenedGrid, series: dict[str, str], credit: float | None, assumed: list[str], ties_stay_open: bool
) -> str:
    money = TYPICAL_MONEY | {"lost_load_cost_per_mwh": TYPICAL_VOLL}
    stated: dict[str, Any] = dict(series)
    if series:
        stated |= {key: value for key, value in opened.settings.values.items() if key in SERIES_KEYS}
    if credit is not None:
        stated["capacity_credit"] = credit
    if ties_stay_open:
        stated[STAY_OPEN] = True
    parts = [SETTINGS.format(format=FORMAT, **money)]
    if stated:
        parts.append("".join(f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in stated.items()))
    if not series:
        parts.append(LOAD_ADVICE)
    if assumed:
        parts.append(f"{NETWORK_ADVICE}assumed_network = {json.dumps(assumed, ensure_ascii=False, indent=4)}\n")
    return "\n".join(parts)


def _warn_of_what_stays_behind(opened: OpenedGrid, series: dict[str, str]) -> None:
    sources = {
        "components table": None if opened.is_gmlc else opened.components,
        "profiles": opened.table("profiles", None),
        "load_profile": opened.load_profile,
        "failure_modes": opened.table("failure_modes", None),
        "fitted values": opened.folder.tables.get("fitted") or opened.folder.tables.get("posterior"),
    }
    left = [name for name, source in sources.items() if not isinstance(source, str | None) and name not in series]
    kept = {
        "format",
        "title",
        "source",
        "network",
        "capacity_credit",
        STAY_OPEN,
        *sources,
        *(SERIES_KEYS if series else ()),
    }
    if set(opened.settings.values) - kept:
        left.append("settings")
    if left:
        warn(f"The template leaves out the {listing(left)} of {opened.name}.")


def _without_infinities(net: Any) -> Any:
    """A copy to save. JSON would turn an infinite limit into a missing one, which means something else."""
    saved = copy.copy(net)
    for name, table in net.items():
        if isinstance(table, pd.DataFrame) and not table.empty and table.isin([np.inf, -np.inf]).any(axis=None):
            saved[name] = table.mask(table.isin([np.inf]), UNLIMITED).mask(table.isin([-np.inf]), -UNLIMITED)
    return saved
