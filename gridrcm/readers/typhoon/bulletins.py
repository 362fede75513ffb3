"""The agencies' own best-track text formats: CMA, JMA, HURDAT2 and ATCF."""

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from gridrcm.errors import InputError
from gridrcm.readers.tables import Table

Line: TypeAlias = tuple[int, list[str]]
Fix: TypeAlias = tuple[datetime, float, float, float]

NAMELESS = "(nameless)"
HEADER_MARK = "66666"
FIRST_JMA_YEAR = 1951  # its records start here, and have two-digit years
NO_PRESSURE = (0, 9999, -99, -999)
ATCF_NAME_FIELD = 27


@dataclass(frozen=True)
class Storm:
    """`names` are its name, then its numbers, the most particular first. `header` has its row and the row count."""

    names: tuple[str, ...]
    lines: list[Line]
    header: tuple[int, int] | None = None


@dataclass(frozen=True)
class Format:
    name: str
    start: str
    separator: str | None
    storms: Callable[[Path, list[Line]], list[Storm]]
    fix: Callable[[list[str]], Fix]
    fields: str

    def read(self, path: Path, content: str) -> list[Storm]:
        lines = enumerate(content.split("\n"), 1)
        split = [(row, [f.strip() for f in line.split(self.separator)]) for row, line in lines if line.strip(", \t")]
        storms = self.storms(path, split)
        # An extract from a longer file may end with its own header again.
        return storms[:-1] if not storms[-1].lines and storms[-1].names in (s.names for s in storms[:-1]) else storms

    def fixes(self, path: Path, storm: Storm) -> Table:
        if storm.header and storm.header[1] != len(storm.lines):
            row, count = storm.header
            raise InputError(f"{path}, row {row}: the header promises {count} rows, but {len(storm.lines)} follow")
        fixes = {}
        for row, fields in storm.lines:
            try:
                *place, pressure = self.fix(fields)
            except (ValueError, IndexError):
                raise InputError(f"{path}, row {row}: expected {self.fields}, as in {self.name} files") from None
            fixes[row] = (*place, "" if pressure in NO_PRESSURE else pressure)
        frame = pd.DataFrame.from_dict(fixes, orient="index", columns=["time", "latitude", "longitude", "pressure"])
        return Table(str(path), frame.drop_duplicates())  # ATCF repeats a fix for each wind radius


def _under_headers(lines: list[Line], mark: str) -> list[tuple[int, list[str], list[Line]]]:
    starts = [i for i, (_, fields) in enumerate(lines) if re.fullmatch(mark, fields[0])]
    return [(*lines[start], lines[start + 1 : end]) for start, end in itertools.pairwise([*starts, len(lines)])]


def _count(path: Path, row: int, header: list[str], least: int) -> tuple[int, int]:
    if len(header) < least or not header[2].isdecimal():
        raise InputError(f"{path}, row {row}: a storm's header needs at least {least} fields, with its row count third")
    return row, int(header[2])


def _name(header: list[str]) -> str:
    """The name may be blank, and the date of the last revision follows it."""
    return " ".join(field for field in header if any(map(str.isalpha, field))) or NAMELESS


def _cma_storms(path: Path, lines: list[Line]) -> list[Storm]:
    storms = []
    for row, h, body in _under_headers(lines, HEADER_MARK):
        count = _count(path, row, h, 7)
        storms.append(Storm((_name(h), h[4] if h[4].strip("0") else h[3], h[1], h[3]), body, count))
    return storms


def _jma_storms(path: Path, lines: list[Line]) -> list[Storm]:
    storms = []
    for row, header, body in _under_headers(lines, HEADER_MARK):
        count = _count(path, row, header, 3)
        storms.append(Storm((_name(header), header[1]), body, count))
    return storms


def _hurdat_storms(path: Path, lines: list[Line]) -> list[Storm]:
    storms = []
    for row, header, body in _under_headers(lines, r"[A-Z]{2}\d{6}"):
        count = _count(path, row, header, 3)
        storms.append(Storm((header[1] or NAMELESS, header[0]), body, count))
    return storms


def _atcf_storms(path: Path, lines: list[Line]) -> list[Storm]:
    for row, fields in lines:
        if fields[4:5] != ["BEST"]:
            raise InputError(f"{path}, row {row}: is not a BEST row; of ATCF files, give the best track (the b-deck)")
    storms = []
    for (basin, number), group in itertools.groupby(lines, lambda line: line[1][:2]):
        body = list(group)
        # A storm starts as INVEST and is named later.
        names = [name for _, fields in body for name in fields[ATCF_NAME_FIELD : ATCF_NAME_FIELD + 1] if name]
        identifier = f"{basin}{number:0>2}{body[0][1][2][:4]}"
        storms.append(Storm((names[-1] if names else identifier, identifier, number), body))
    return storms


def _hour(typed: str) -> datetime:
    if len(typed) != len("YYYYMMDDHH"):
        raise ValueError
    return datetime.strptime(typed, "%Y%m%d%H")


def _degrees(typed: str, hemispheres: str) -> float:
    return float(typed[:-1]) * (1, -1)[hemispheres.index(typed[-1])]


def _cma_fix(fields: list[str]) -> Fix:
    return _hour(fields[0]), float(fields[2]) / 10, float(fields[3]) / 10, float(fields[4])


def _jma_fix(fields: list[str]) -> Fix:
    year = FIRST_JMA_YEAR + (int(fields[0][:2]) - FIRST_JMA_YEAR) % 100
    return _cma_fix([f"{year}{fields[0][2:]}", *fields[2:]])


def _hurdat_fix(fields: list[str]) -> Fix:
    time = datetime.strptime(f"{fields[0]} {fields[1]:0>4}", "%Y%m%d %H%M")
    return time, _degrees(fields[4], "NS"), _degrees(fields[5], "EW"), float(fields[7])


def _atcf_fix(fields: list[str]) -> Fix:
    time = _hour(fields[2]) + timedelta(minutes=int(fields[3] or 0))
    pressure = "".join(fields[9:10]) or 0
    return time, _degrees(fields[6], "NS") / 10, _degrees(fields[7], "EW") / 10, float(pressure)


_TENTHS = "grade, latitude × 10, longitude × 10 and pressure"
FORMATS = (
    Format("JMA", rf"{HEADER_MARK}\s.*\n\s*\d{{8}}\s+002\s", None, _jma_storms, _jma_fix, f"YYMMDDHH, 002, {_TENTHS}"),
    Format("CMA", rf"{HEADER_MARK}\s", None, _cma_storms, _cma_fix, f"YYYYMMDDHH, {_TENTHS}"),
    Format(
        "HURDAT2",
        r"[A-Z]{2}\d{6},",
        ",",
        _hurdat_storms,
        _hurdat_fix,
        "YYYYMMDD, HHMM, record, status, a latitude such as 25.0N, longitude, wind and pressure",
    ),
    Format(
        "ATCF",
        r"[A-Z]{2}, *\d+, *\d{10} *,",
        ",",
        _atcf_storms,
        _atcf_fix,
        "basin, number, YYYYMMDDHH, minutes, BEST, 0, a latitude such as 250N, longitude, wind and pressure",
    ),
)


def format_of(content: str) -> Format | None:
    return next((known for known in FORMATS if re.match(rf"\s*{known.start}", content)), None)
