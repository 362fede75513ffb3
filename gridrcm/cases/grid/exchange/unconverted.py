"""What a file says and pypowsybl does not pass on: lengths, blank capacities, dead buses and skipped equipment."""

import io
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from urllib.parse import unquote_plus
from xml.etree import ElementTree

from gridrcm.errors import InputError
from gridrcm.messages import warn

RAW_VERSIONS = (32, 33, 35)
# By their place among the sections of version 33. Version 35 has two more sections before these.
RAW_SKIPPED = {10: "multi-terminal DC lines", 15: "FACTS devices", 17: "GNE devices", 18: "induction machines"}
RAWX_SKIPPED = dict(zip(("ntermdc", "facts", "gne", "indmach"), RAW_SKIPPED.values(), strict=True))
RAW_ISOLATED = 4  # a bus type
_RAW_BUS = re.compile(r"""\s*(\d+)[\s,]+(?:'[^']*'|"[^"]*"|[^\s,]*)\s*[\s,]\s*[^\s,]*\s*[\s,]\s*(\d)""")
CGMES_EQUIPMENT = (
    *("ACLineSegment", "SeriesCompensator", "EquivalentBranch", "PowerTransformer"),
    *("SynchronousMachine", "AsynchronousMachine", "ExternalNetworkInjection", "PowerElectronicsConnection"),
    *("EnergyConsumer", "ConformLoad", "NonConformLoad", "EnergySource"),
)
UCTE_NODE, UCTE_MAX_GENERATION = slice(0, 8), slice(73, 80)


class SystemSwitch(NamedTuple):
    """A switching device between two buses, as in PSS/E 35."""

    from_bus: int
    to_bus: int
    rating_mva: float
    closed: bool


@dataclass(frozen=True)
class Unconverted:
    """Values by the element's id."""

    length_km: dict[str, float] = field(default_factory=dict)
    capacity_mw: dict[str, float] = field(default_factory=dict)  # NaN where the file gives none
    isolated_buses: set[int] = field(default_factory=set)
    switches: list[SystemSwitch] = field(default_factory=list)
    equipment: dict[str, str] = field(default_factory=dict)  # the name of each element that must arrive


def from_raw(text: str, source: str) -> Unconverted:
    rows = [row for row in text.split("\n") if not row.startswith("@!")]
    header = re.split(r"\s*,\s*|\s+", rows[0].split("/")[0].strip()) if rows else []
    version = header[2] if len(header) > 2 else "not stated"
    if version.split(".")[0] not in map(str, RAW_VERSIONS):
        raise InputError(
            f"{source}, row 1: the PSS/E RAW version is {version}; save the case as version 32, 33 or 35, "
            "or convert it with MATPOWER's psse2mpc"
        )
    sections = _raw_sections(rows[3:], source)
    switches = []
    if version.startswith("35"):
        switches = [_raw_switch(row, source) for row in sections[6]]
        sections = sections[1:6] + sections[7:]
    _warn_of_skipped([what for place, what in RAW_SKIPPED.items() if any(sections[place : place + 1])])
    buses = filter(None, map(_RAW_BUS.match, sections[0]))
    return Unconverted(isolated_buses={int(bus[1]) for bus in buses if int(bus[2]) == RAW_ISOLATED}, switches=switches)


def _raw_sections(rows: list[str], source: str) -> list[list[str]]:
    sections: list[list[str]] = [[]]
    for row in rows:
        if row.strip().upper() == "Q":
            return sections + [[]] * max(RAW_SKIPPED)
        if re.match(r"\s*0\s*(/|$)", row):
            sections.append([])
        elif row.strip():
            sections[-1].append(row)
    if len(sections) < max(RAW_SKIPPED):
        raise InputError(f"{source}: ends before its last section, with no closing Q; the file seems cut short")
    return sections


def from_rawx(text: str, source: str) -> Unconverted:
    try:
        tables = json.loads(text)["network"]
        rows = {name: table.get("data") for name, table in tables.items() if name in RAWX_SKIPPED}
        isolated = {bus["ibus"] for bus in _records(tables["bus"]) if bus.get("ide") == RAW_ISOLATED}
        switches = [
            SystemSwitch(row["ibus"], row["jbus"], row.get("rate1") or 0.0, row.get("stat") != 0)
            for row in (_records(tables["sysswd"]) if "sysswd" in tables else [])
        ]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{source}: is not a PSS/E RAWX file ({type(error).__name__}: {error})") from None
    _warn_of_skipped([what for name, what in RAWX_SKIPPED.items() if rows.get(name)])
    return Unconverted(isolated_buses=isolated, switches=switches)


def _records(table: dict[str, Any]) -> list[dict[str, Any]]:
    return [dict(zip(table["fields"], row, strict=False)) for row in table["data"]]


def _raw_switch(row: str, source: str) -> SystemSwitch:
    """Its fields are two buses, a circuit, a reactance, twelve ratings and the status."""
    fields = re.split(r"\s*,\s*|\s+", re.sub("'[^']*'|\"[^\"]*\"", "text", row).split("/")[0].strip()) + [""] * 17
    try:
        return SystemSwitch(int(fields[0]), int(fields[1]), float(fields[4] or 0), int(fields[16] or 1) != 0)
    except ValueError:
        raise InputError(f"{source}: the system switching device '{row.strip()[:40]}' cannot be read") from None


def _warn_of_skipped(kinds: list[str]) -> None:
    for kind in kinds:
        warn(f"The {kind} of the PSS/E file are left out, with any active power that they carry or use.")


def from_ucte(text: str) -> Unconverted:
    """pypowsybl puts 9,999 MW for a blank limit of generation, and raises one that is below the output."""
    capacities, in_nodes = {}, False
    for row in text.split("\n"):
        if row.startswith("##"):
            in_nodes = row.startswith(("##N", "##Z"))
        elif in_nodes:
            try:
                capacity = -float(row[UCTE_MAX_GENERATION])  # generation is negative
            except ValueError:
                capacity = float("nan")
            capacities[f"{row[UCTE_NODE]}_generator"] = capacity if capacity >= 0 else float("nan")
    return Unconverted(capacity_mw=capacities)


def from_cgmes(profiles: list[bytes], source: str) -> Unconverted:
    found = Unconverted()
    loads: dict[str, float] = {}
    try:
        for identifier, element in (pair for content in profiles for pair in _equipment(content)):
            name = element.findtext("{*}IdentifiedObject.name")
            found.equipment[identifier] = name or found.equipment.get(identifier, identifier)
            if length := element.findtext("{*}Conductor.length"):
                found.length_km[identifier] = float(length)
            if (mw := element.findtext("{*}EnergyConsumer.p")) and loads.setdefault(identifier, float(mw)) != float(mw):
                raise InputError(f"{source}: has two values for the load {identifier}; give the SSH files of one hour")
    except InputError:
        raise
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{source}: a CGMES file in it is damaged ({error})") from None
    return found


def _equipment(content: bytes) -> Iterator[tuple[str, ElementTree.Element]]:
    """Each with its id as pypowsybl spells it."""
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if element.tag.rpartition("}")[2] in CGMES_EQUIPMENT:
            written = next(iter(element.attrib.values()), "").removeprefix("urn:uuid:")
            yield unquote_plus(written.rpartition("#")[2].removeprefix("_")), element
        if len(element):
            element.clear()
