"""What a file itself states, read without pypowsybl, to complete its network and to check it."""

from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from math import nan
from typing import NamedTuple

NO_ANGLE_LIMITS = "a limit on the angle between two terminals is not kept; lower the ratings between them"


class Kind(StrEnum):
    BUS = "buses"
    LOAD = "loads"
    SHUNT = "shunts"
    EXCHANGE = "exports"
    UNIT = "units"
    DISTRIBUTED = "distributed generation"
    BRANCH = "branches"
    DC_LINK = "DC links"
    OTHER = "other devices"


@dataclass(frozen=True)
class Record:
    kind: Kind
    id: str  # as pypowsybl spells it
    name: str
    in_service: bool = True
    mw: float = nan  # a unit's capacity, or the present power of anything else
    output_mw: float = 0.0
    rated_mva: float = nan
    is_slack: bool = False
    unit_type: str = ""  # where the file marks it as wind, sun or a grid connection
    length_km: float = nan
    emergency_mva: tuple[float, ...] = ()  # PSS/E's second rating: one, or one for each of three windings
    open_windings: str = ""  # such as "3"
    places: tuple[str, ...] = ()  # the ids of its node, or of a load there, in case pypowsybl does not place it
    obstacle: str = ""  # why it could not be converted, where the file shows that


class SystemSwitch(NamedTuple):
    """A switching device between two buses, as in PSS/E 34 and 35."""

    from_bus: int
    to_bus: int
    rating_mva: float
    closed: bool


@dataclass(frozen=True)
class Model:
    """The records, and the files for pypowsybl: those of the user, mended where it would misread them."""

    suffix: str
    files: list[bytes]
    records: dict[str, Record]
    switches: list[SystemSwitch] = field(default_factory=list)
    zones: dict[int, tuple[int, int]] = field(default_factory=dict)  # area and zone, by bus number

    def of_kind(self, kind: Kind) -> list[Record]:
        return [record for record in self.records.values() if record.kind == kind]


def by_id(records: Iterable[Record]) -> dict[str, Record]:
    return {record.id.strip(): record for record in records}


def first_free(candidates: Iterable[str], taken: Container[str]) -> str:
    return next((candidate for candidate in candidates if candidate not in taken), "")


def repeated_ids(changes: str) -> str:
    return f"a record that repeats an id is no mere copy, and is kept under a new one: {changes}"
