"""What a file says and pypowsybl does not pass on: line lengths, missing capacities, and equipment that it skips."""

import io
import re
from dataclasses import dataclass, field
from xml.etree import ElementTree

from gridrcm.errors import InputError
from gridrcm.messages import warn

RAW_VERSIONS = (32, 33, 35)
# By their place among the sections of version 33. Version 35 has two more sections before these.
RAW_SKIPPED = {10: "multi-terminal DC lines", 15: "FACTS devices", 17: "GNE devices", 18: "induction machines"}
UCTE_NODE, UCTE_MAX_GENERATION = slice(0, 8), slice(73, 80)


@dataclass(frozen=True)
class Unconverted:
    """Values by the element's id."""

    length_km: dict[str, float] = field(default_factory=dict)
    capacity_mw: dict[str, float] = field(default_factory=dict)  # NaN where the file gives none


def from_raw(content: bytes, source: str) -> Unconverted:
    rows = [row for row in content.decode("latin-1").splitlines() if not row.startswith("@!")]
    header = re.split(r"\s*,\s*|\s+", rows[0].split("/")[0].strip()) if rows else []
    version = header[2] if len(header) > 2 else "not stated"
    if version.split(".")[0] not in map(str, RAW_VERSIONS):
        raise InputError(
            f"{source}, row 1: the PSS/E RAW version is {version}; save the case as version 32, 33 or 35, "
            "or convert it with MATPOWER's psse2mpc"
        )
    section, filled = -2 if version.startswith("35") else 0, set()
    for row in rows[3:]:
        if row.strip().upper() == "Q":
            break
        if re.match(r"\s*0\s*(/|$)", row):
            section += 1
        elif row.strip():
            filled.add(section)
    else:
        if section <= max(RAW_SKIPPED) - 2:
            raise InputError(f"{source}: ends before its last section, with no closing Q; the file seems cut short")
    for place in sorted(filled & set(RAW_SKIPPED)):
        warn(f"The {RAW_SKIPPED[place]} of the RAW file are left out, with any active power that they carry or use.")
    return Unconverted()


def from_ucte(content: bytes) -> Unconverted:
    """pypowsybl puts 9,999 MW for a blank limit of generation, and raises one that is below the output."""
    capacities, in_nodes = {}, False
    for row in content.decode("latin-1").splitlines():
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
    lengths = {}
    for content in profiles:
        try:
            for _, element in ElementTree.iterparse(io.BytesIO(content)):
                if element.tag.endswith("}ACLineSegment") and (length := element.findtext("{*}Conductor.length")):
                    identifier = next(iter(element.attrib.values()), "")
                    lengths[identifier.removeprefix("urn:uuid:").lstrip("#").removeprefix("_")] = float(length)
                if len(element):
                    element.clear()
        except (ElementTree.ParseError, ValueError) as error:
            raise InputError(f"{source}: a CGMES file in it is damaged ({error})") from None
    return Unconverted(length_km=lengths)
