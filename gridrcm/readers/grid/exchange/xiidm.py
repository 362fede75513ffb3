"""An XIIDM file's records."""

from collections.abc import Iterator
from xml.etree import ElementTree

from gridrcm.errors import InputError
from gridrcm.readers.grid.exchange.builder import number
from gridrcm.readers.grid.exchange.records import NO_ANGLE_LIMITS, Kind, Model, Record, by_id
from gridrcm.readers.grid.exchange.xml_elements import closed_elements

# For each tag: its kind, its ends, and the attribute with its MW.
TAGS = {
    "bus": (Kind.BUS, [], ""),
    "load": (Kind.LOAD, [""], "p0"),
    "generator": (Kind.UNIT, [""], "maxP"),
    **dict.fromkeys(("line", "twoWindingsTransformer"), (Kind.BRANCH, ["1", "2"], "")),
    "threeWindingsTransformer": (Kind.BRANCH, ["1", "2", "3"], ""),
    **dict.fromkeys(("danglingLine", "boundaryLine"), (Kind.BRANCH, [""], "")),
    "hvdcLine": (Kind.DC_LINK, [], ""),
}


def read_xiidm(content: bytes, source: str) -> Model:
    try:
        *_, root = closed_elements(content, f"{source}:")
    except InputError:
        raise
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{source}: is damaged ({error}); correct it there, or save it again") from None
    return Model(".xiidm", [content], by_id(_records(root)))


def _records(root: ElementTree.Element) -> Iterator[Record]:
    namespace = root.tag.removesuffix("network")
    for element in root.iter():
        tag, key = element.tag.removeprefix(namespace), element.get("id")
        if key and tag == "voltageAngleLimit":
            yield Record(Kind.OTHER, key, key, obstacle=NO_ANGLE_LIMITS)
        if not key or (tag not in TAGS and tag != "tieLine"):
            continue
        name = element.get("name") or key
        if tag == "tieLine":
            if "id_1" in element.attrib:  # older versions hold the halves here
                yield Record(Kind.BRANCH, key, name)
            continue
        kind, ends, power = TAGS[tag]
        connected = sum(f"bus{end}" in element.attrib or f"node{end}" in element.attrib for end in ends)
        is_on = connected >= min(len(ends), 2)
        yield Record(kind, key, name, is_on, number(element.get(power, "")))
        if kind == Kind.BRANCH and "p0" in element.attrib:
            export_mw = number(element.get("p0")) - number(element.get("generationTargetP", 0))
            if abs(export_mw) > 0:
                yield Record(Kind.EXCHANGE, f"{key}_exchange", f"exchange over {name}", is_on, export_mw, places=(key,))
