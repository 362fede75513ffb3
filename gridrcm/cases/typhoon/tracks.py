"""Best-track files of the China Meteorological Administration, and IBTrACS."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.tables import Table, label, name_key, number, read_table, text
from gridrcm.cases.tables.cells import WORKBOOK_SUFFIXES
from gridrcm.cases.tables.decoding import read_text
from gridrcm.errors import InputError, unknown
from gridrcm.messages import note

AGENCIES = ("WMO", "CMA", "USA", "TOKYO", "HKO", "NEWDELHI", "REUNION", "BOM", "NADI", "WELLINGTON")
PRESSURE_LIMITS = {"least": 800, "most": 1100}
CMA_HEADER = "66666"
MAX_TRACK_DAYS = 100


@dataclass(frozen=True)
class Track:
    """Fixes in time order. Longitudes run on across the date line."""

    name: str
    start: datetime
    hours: Floats
    latitude: Floats
    longitude: Floats
    pressure_hpa: Floats


def read_track(path: str | Path, storm: str | int | None) -> Track:
    path, wanted = Path(path), None if storm is None else str(storm)
    if path.suffix.lower() not in WORKBOOK_SUFFIXES:
        content = read_text(path)
        if re.match(rf"\s*{CMA_HEADER}\s", content):
            return _read_cma(path, content, wanted)
        if not re.search("iso.time", content[:100_000], re.IGNORECASE):
            raise InputError(
                f"{path}: is neither a CMA best track, which starts with {CMA_HEADER}, nor an IBTrACS table"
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


def _read_cma(path: Path, content: str, wanted: str | None) -> Track:
    lines = [(row, line.split()) for row, line in enumerate(content.split("\n"), 1) if line.strip()]
    starts = [i for i, (_, fields) in enumerate(lines) if fields[0] == CMA_HEADER]
    for row, fields in (lines[i] for i in starts):
        if len(fields) < 7 or not fields[2].isdecimal():
            raise InputError(f"{path}, row {row}: a storm's header needs at least 7 fields, with its row count third")
    headers = [lines[i][1] for i in starts]
    chosen = _pick(
        path,
        [(h[7] if len(h) > 7 else "(nameless)", h[4] if h[4].strip("0") else h[3], h[1], h[3]) for h in headers],
        wanted,
    )
    header, body = headers[chosen], lines[starts[chosen] + 1 : [*starts, len(lines)][chosen + 1]]
    if len(body) != int(header[2]):
        raise InputError(
            f"{path}, row {lines[starts[chosen]][0]}: the header promises {header[2]} rows, but {len(body)} follow"
        )
    fixes = {}
    for row, fields in body:
        try:
            if len(fields[0]) != 10 or len(fields) < 5:
                raise ValueError
            pressure = float(fields[4]) if fields[4] not in ("0", "9999") else ""
            fixes[row] = (
                datetime.strptime(fields[0], "%Y%m%d%H"),
                float(fields[2]) / 10,
                float(fields[3]) / 10,
                pressure,
            )
        except ValueError:
            raise InputError(
                f"{path}, row {row}: expected YYYYMMDDHH, grade, latitude × 10, longitude × 10 and pressure"
            ) from None
    table = Table(
        str(path), pd.DataFrame.from_dict(fixes, orient="index", columns=["time", "latitude", "longitude", "pressure"])
    )
    return _track(
        header[7] if len(header) > 7 else "(nameless)", table, table.frame["time"], "latitude", "longitude", "pressure"
    )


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
    note(f"The storm's pressures are those of the column {pressure}.")
    return _track(name, own, _times(own), "LAT", "LON", pressure)


def _times(table: Table) -> pd.Series:
    """A spreadsheet may have rewritten the dates day first or month first; only one of those can run evenly."""
    typed = table.frame["ISO_TIME"]
    times = pd.to_datetime(typed.str.replace("/", "-"), format="ISO8601", errors="coerce", utc=True)
    if times.isna().all():
        tidy = typed.str.replace(r"[.-]", "/", regex=True).str.replace(r"(:\d\d):00$", r"\1", regex=True)
        readings = [
            pd.to_datetime(tidy, format=form, errors="coerce", utc=True)
            for form in ("%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M")
        ]
        even = [r for r in readings if r.notna().all() and r.diff().abs().max() <= pd.Timedelta(days=1)]
        times = even[0] if even else times
    table.refuse(times.isna(), "ISO_TIME", lambda row: f"'{row['ISO_TIME']}' is not a time such as 2024-05-24 18:00:00")
    return times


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
