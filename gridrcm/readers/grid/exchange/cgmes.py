"""A CGMES model's records, gathered from all its profiles."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from urllib.parse import unquote_plus
from xml.etree import ElementTree

from gridrcm.errors import InputError
from gridrcm.readers.grid.exchange.records import NO_ANGLE_LIMITS, Kind, Model, Record, by_id
from gridrcm.readers.grid.exchange.xml_elements import closed_elements
from gridrcm.readers.grid.unit_types import GRID_CONNECTION

KINDS = {
    **dict.fromkeys(("EnergyConsumer", "ConformLoad", "NonConformLoad", "StationSupply"), Kind.LOAD),
    **dict.fromkeys(("AsynchronousMachine", "EnergySource"), Kind.LOAD),
    **dict.fromkeys(("SynchronousMachine", "ExternalNetworkInjection", "PowerElectronicsConnection"), Kind.UNIT),
    "EquivalentInjection": Kind.UNIT,
    **dict.fromkeys(("ACLineSegment", "SeriesCompensator", "EquivalentBranch", "PowerTransformer"), Kind.BRANCH),
}
UNIT_TYPES = {
    "ExternalNetworkInjection": GRID_CONNECTION,
    **dict.fromkeys(("WindGeneratingUnit", "PowerElectronicsWindUnit"), "wind"),
    **dict.fromkeys(("SolarGeneratingUnit", "PhotoVoltaicUnit"), "solar"),
}
NODES = ("TopologicalNode", "ConnectivityNode")
PROPERTIES = (
    *("name", "p", "activePower", "minP", "maxP", "minQ", "maxQ", "maxOperatingP", "ratedS", "length"),
    *("connected", "inService", "referencePriority", "boundaryPoint", "ConductingEquipment", *NODES),
    *("GeneratingUnit", "PowerElectronicsConnection", "PowerElectronicsUnit"),
)
_RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"
_SUPPLY = re.compile(
    rb"""<(\w+):(ExternalNetworkInjection|PowerElectronicsConnection)(\s[^>]*?(?:ID|about)=["']([^"']*)[^>]*)(?<!/)>"""
    rb"(.*?)</\1:\2\s*>",
    re.DOTALL,
)


@dataclass
class _Object:
    cim_class: str = ""
    is_boundary: bool = False
    values: dict[str, str] = field(default_factory=dict)  # by the property's name, without its class

    def number(self, *names: str) -> float:
        return next((float(self.values[name]) for name in names if name in self.values), math.nan)

    def is_false(self, name: str) -> bool:
        return self.values.get(name, "").lower() in ("false", "0")


def read_cgmes(profiles: list[tuple[str, bytes]], source: str) -> Model:
    objects: dict[str, _Object] = {}
    for name, content in profiles:
        try:
            _gather(content, objects, f"{source}: {name}")
        except InputError:
            raise
        except (ElementTree.ParseError, ValueError, LookupError) as error:
            raise InputError(f"{source}: {name} is damaged ({error}); correct it there, or export it again") from None
    try:
        records = _Index(objects).records()
    except ValueError as error:
        raise InputError(f"{source}: a CGMES file in it is damaged ({error}); correct that value") from None
    skipped = {key for key, found in objects.items() if _is_skipped_supply(found)}
    return Model(".zip", [_as_loads(content, skipped) for _, content in profiles], by_id(records))


def _key(written: str) -> str:
    return unquote_plus(written.removeprefix("urn:uuid:").rpartition("#")[2].removeprefix("_"))


def _gather(content: bytes, objects: dict[str, _Object], place: str) -> None:
    is_boundary = bool(re.search(rb"Model\.profile>[^<]*Boundary", content))
    defined = set()
    for element in closed_elements(content, place):
        if not (written := element.get(f"{_RDF}ID") or element.get(f"{_RDF}about")):
            continue
        key, cim_class = _key(written), element.tag.rpartition("}")[2]
        found = objects.setdefault(key, _Object(cim_class))
        if f"{_RDF}ID" in element.attrib:
            if key in defined and cim_class in KINDS:
                raise InputError(f"{place} gives two records the id {written}; delete one, or give it its own id")
            defined.add(key)
            found.cim_class, found.is_boundary = cim_class, found.is_boundary or is_boundary
        elif cim_class in KINDS and found.cim_class not in KINDS:
            found.cim_class = cim_class
        for child in element:
            if (name := child.tag.rpartition(".")[2]) in PROPERTIES and cim_class != "SvPowerFlow":
                value = _key(child.get(f"{_RDF}resource", "")) or (child.text or "").strip()
                if name == "p" and value and float(found.values.get(name, value)) != float(value):
                    raise InputError(
                        f"{place} has a second value for the power of {key}; give the SSH files of one hour"
                    )
                if value:
                    found.values[name] = value
        element.clear()


class _Index:
    """The objects, with the links between them that the files state the other way round."""

    def __init__(self, objects: dict[str, _Object]) -> None:
        self.objects = objects
        self.terminals: dict[str, list[_Object]] = defaultdict(list)
        self.plants: dict[str, dict[str, _Object]] = defaultdict(dict)
        self.boundary = {key for key, found in objects.items() if found.is_boundary}
        for key, found in objects.items():
            links = found.values
            if found.cim_class == "Terminal":
                self.terminals[links.get("ConductingEquipment", "")].append(found)
            elif found.cim_class == "BoundaryPoint" or links.get("boundaryPoint") == "true":
                self.boundary.add(links.get("ConnectivityNode", key))
            elif "PowerElectronicsConnection" in links:
                self.plants[links["PowerElectronicsConnection"]][key] = found
            for plant in (links.get("GeneratingUnit"), links.get("PowerElectronicsUnit")):
                if plant in objects:
                    self.plants[key][plant] = objects[plant]
        self.machines: dict[str, list[_Object]] = defaultdict(list)
        for key, plants in self.plants.items():
            if key in objects and objects[key].cim_class in KINDS:
                for plant in plants:
                    self.machines[plant].append(objects[key])
        self.boundary |= {objects[key].values.get("TopologicalNode", "") for key in self.boundary & set(objects)}

    def records(self) -> list[Record]:
        records = []
        for key, found in sorted(self.objects.items()):
            name = found.values.get("name", key)
            if found.cim_class == "TopologicalNode" and key not in self.boundary:
                records.append(Record(Kind.BUS, key, name))
            elif found.cim_class == "DCLineSegment":
                obstacle = "it is a part of a DC link, and only whole links between two converters are modelled"
                records.append(Record(Kind.DC_LINK, key, name, not found.is_false("inService"), obstacle=obstacle))
            elif found.cim_class == "VoltageAngleLimit":
                records.append(Record(Kind.OTHER, key, name, obstacle=NO_ANGLE_LIMITS))
            elif found.cim_class in KINDS:
                records.append(self._equipment(key, name, found))
        return records

    def _equipment(self, key: str, name: str, found: _Object) -> Record:
        kind, terminals, plants = KINDS[found.cim_class], self.terminals[key], self.plants[key].values()
        nodes = [[end.values[node] for node in NODES if node in end.values] for end in terminals]
        places = tuple(node for end in nodes for node in end)
        missing = [node for node in places if node not in self.objects]
        opened = sum(end.is_false("connected") for end in terminals)
        is_off = found.is_false("inService") or (bool(plants) and all(unit.is_false("inService") for unit in plants))
        if not terminals:
            obstacle = "no terminal joins it to the grid"
        elif missing or not all(nodes):
            obstacle = "its node is in none of the files; add the model's TP and boundary files"
        else:
            obstacle = ""
        record = Record(kind, key, name, not is_off and opened <= max(len(terminals) - 2, 0), obstacle=obstacle)
        drawn_mw = found.number("p", "activePower")
        if kind == Kind.BRANCH:
            return replace(record, length_km=found.number("length"))
        if kind == Kind.LOAD:
            return replace(record, mw=drawn_mw)
        if found.cim_class == "EquivalentInjection" and (missing or self.boundary.intersection(places)):
            return replace(record, kind=Kind.EXCHANGE, mw=0.0 if math.isnan(drawn_mw) else drawn_mw, places=places)
        if any(unit.cim_class == "BatteryUnit" for unit in plants):
            return replace(record, kind=Kind.OTHER, obstacle="a battery's charge is unknown")
        return replace(
            record,
            mw=self._capacity_mw(key, found),
            unit_type=next(filter(None, (UNIT_TYPES.get(part.cim_class) for part in (found, *plants))), ""),
            output_mw=0.0 if math.isnan(drawn_mw) else -drawn_mw,
            rated_mva=found.number("ratedS"),
            is_slack=found.cim_class == "ExternalNetworkInjection" or found.number("referencePriority") == 1,
            places=(key,),
        )

    def _capacity_mw(self, key: str, machine: _Object) -> float:
        """The machines of one generating unit share its capacity: by rated power, or else equally."""
        if not self.plants[key]:
            return machine.number("maxP")
        total = 0.0
        for plant, unit in self.plants[key].items():
            rated = [other.number("ratedS") for other in self.machines[plant]]
            share = machine.number("ratedS") / sum(rated) if all(mva > 0 for mva in rated) else 1 / len(rated)
            total += share * unit.number("maxOperatingP", "maxP")
        return total


def _is_skipped_supply(found: _Object) -> bool:
    lacks_limits = not {"minP", "maxP", "minQ", "maxQ"} <= set(found.values)
    return found.cim_class == "PowerElectronicsConnection" or (
        found.cim_class == "ExternalNetworkInjection" and lacks_limits
    )


def _as_loads(content: bytes, keys: set[str]) -> bytes:
    """pypowsybl skips these supplies. As loads it finds their buses, where their own records then put them."""

    def as_load(found: re.Match[bytes]) -> bytes:
        prefix, _, attributes, written, body = found.groups()
        if _key(written.decode(errors="replace")) not in keys:
            return found[0]
        return b"<%s:EnergyConsumer%s>%s</%s:EnergyConsumer>" % (prefix, attributes, body, prefix)

    return _SUPPLY.sub(as_load, content) if keys else content
