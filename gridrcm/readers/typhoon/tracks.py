"""A recorded storm's track, from IBTrACS or an agency's own file."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from gridrcm.cases.names import name_key
from gridrcm.cases.typhoon import Track
from gridrcm.errors import InputError, unknown
from gridrcm.messages import assume, note
from gridrcm.readers.tables import Table, label, number, read_table, text
from gridrcm.readers.tables.cells import WORKBOOK_SUFFIXES
from gridrcm.readers.tables.dates import Order, UnsettledOrderError, read_date_columns
from gridrcm.readers.tables.decoding import read_text
from gridrcm.readers.typhoon.bulletins import FORMATS, NAMELESS, format_of

AGENCIES = ("WMO", "CMA", "USA", "TOKYO", "HKO", "NEWDELHI", "REUNION", "BOM", "NADI", "WELLINGTON")
PRESSURE_LIMITS = {"least": 800, "most": 1100}
MAX_TRACK_DAYS = 100


def read_track(path: str | Path, storm: str | int | None) -> Track:
    path, wanted = Path(path), None if storm is None else str(storm)
    if path.suffix.lower() not in WORKBOOK_SUFFIXES:
        content = read_text(path)
        if known := format_of(content):
            storms = known.read(path, content)
            chosen = storms[_pick(path, [each.names for each in storms], wanted)]
            fixes = known.fixes(path, chosen)
            return _track(chosen.names[0], fixes, fixes.frame["time"], "latitude", "longitude", "pressure")
        if not re.search("iso.time", content[:100_000], re.IGNORECASE):
            raise InputError(
                f"{path}: is no best track in a format that is read ({', '.join(each.name for each in FORMATS)} or "
                "IBTrACS CSV); save it as a table with the columns ISO_TIME, LAT, LON and WMO_PRES"
            )
    return _read_ibtracs(path, wanted)


def _pick(path: Path, storms: Sequence[Sequence[str]], wanted: str | None) -> int:
    """Each storm is its name, then its numbers, the most particular first."""
    labels = [f"{name} ({number})" for name, number, *_ in storms]
    if wanted is None:
        if len(storms) > 1:
            raise InputError(f"{path}: holds {len(storms)} storms; choose one with --storm: {', '.join(labels[:40])}")
        return 0
    key = name_key(wanted).lstrip("0")
    for field in range(len(storms[0])):
        matches = [i for i, storm in enumerate(storms) if key and name_key(storm[field]).lstrip("0") == key]
        if len(matches) > 1:
            raise InputError(
                f"{path}: '{wanted}' fits several storms; give its number: {', '.join(labels[i] for i in matches[:40])}"
            )
        if matches:
            return matches[0]
    raise InputError(f"{path}: {unknown('storm', wanted, dict.fromkeys(storm[0] for storm in storms))}")


def _read_ibtracs(path: Path, wanted: str | None) -> Track:
    pressures = [f"{agency}_PRES" for agency in AGENCIES]
    table = read_table(
        path,
        "track",
        [
            *map(text, ("SID", "NAME", "USA_ATCF_ID", "NUMBER", *pressures)),
            text("ISO_TIME"),
            label("LAT"),
            label("LON"),
        ],
        others="ignore",
    )
    frame = table.frame[table.frame["LAT"].str.lower() != "degrees_north"]
    storms = frame.groupby("SID", sort=False)
    if not len(storms):
        raise InputError(f"{path}: holds no storm")
    names = storms[["NAME", "SID", "USA_ATCF_ID", "NUMBER"]].last().to_numpy().tolist()
    name, identifier, *_ = names[_pick(path, names, wanted)]
    own = Table(table.source, frame[frame["SID"] == identifier])
    # Agencies disagree by several hPa, so one serves the whole storm.
    pressure = max(pressures, key=lambda column: (own.frame[column] != "").sum())
    if sum((own.frame[column] != "").any() for column in pressures) > 1:
        assume("storm.pressure", f"that of the column {pressure}")
    return _track(name or identifier or NAMELESS, own, _times(own), "LAT", "LON", pressure)


def _times(table: Table) -> pd.Series:
    """A spreadsheet may have rewritten the dates day first or month first; only one of those can run evenly."""
    typed = table.frame["ISO_TIME"]
    table.refuse(typed == "", "ISO_TIME", "is blank")

    def read(order: Order | None) -> pd.Series:
        (instants,) = read_date_columns(table, ["ISO_TIME"], order).instants(None)
        times = pd.Series(instants, typed.index, name="ISO_TIME")
        return times.dt.tz_localize("UTC")

    try:
        return read(None)
    except UnsettledOrderError as error:
        even = [times for times in map(read, error.orders) if not (times.diff().abs() > pd.Timedelta(days=1)).any()]
        if not even:
            raise
    # Readings that all run evenly have the same hours between fixes, and nothing else counts.
    return even[0]


def _track(name: str, table: Table, times: pd.Series, latitude: str, longitude: str, pressure: str) -> Track:
    columns = [
        number(latitude, least=-90, most=90),
        number(longitude, least=-180, most=360),
        number(pressure, required=False, **PRESSURE_LIMITS),
    ]
    frame = table.converted(columns).frame
    known = np.flatnonzero(frame[pressure].notna())
    if len(known) < 2:
        raise InputError(
            f"{table.source}: the track of {name} has no pressures, or only one, and the wind model needs them"
        )
    table.refuse(times.diff() <= pd.Timedelta(0), times.name, "is not later than the time in the row before")
    hours = ((times - times.iloc[known[0]]) / pd.Timedelta(hours=1)).to_numpy(float)
    table.refuse(
        hours > 24 * MAX_TRACK_DAYS, times.name, f"is past the limit of {MAX_TRACK_DAYS} days from the storm's start"
    )
    if missing := len(frame) - len(known):
        note(
            f"{missing} of the track's {len(frame)} fixes have no pressure; gaps are interpolated, "
            "and the ends cut off."
        )
    kept = slice(known[0], known[-1] + 1)
    return Track(
        name,
        times.iloc[known[0]].to_pydatetime(),
        hours[kept],
        frame[latitude].to_numpy()[kept],
        np.unwrap(frame[longitude].to_numpy()[kept], period=360),
        np.interp(hours[kept], hours[known], frame[pressure].to_numpy()[known]),
    )
