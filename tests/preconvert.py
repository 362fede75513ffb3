"""Rewrites the shipped conversions of the built-in networks. Run it after changing one, or how a net is converted."""

import json
import re

from gridrcm.cases.builtin import DATA
from gridrcm.cases.components import ELEMENTS
from gridrcm.messages import collect
from gridrcm.readers.grid.dc_model import BRANCH_ENDS, to_network
from gridrcm.readers.grid.own_ids import ID_COLUMN
from gridrcm.readers.grid.pandapower_json import read_pandapower_json
from gridrcm.readers.grid.preconverted import CONVERSIONS, digest
from gridrcm.readers.grid.profiles import ZONINGS

NETWORKS = sorted(DATA.glob("*/network.json"))


def stored(frame):
    """Python writes a float so that it reads back exactly, which the names of saved states depend on."""
    columns = [[name, str(column.dtype), column.tolist()] for name, column in frame.items()]
    return {"index": frame.index.tolist(), "columns": columns}


def element_table(net, element):
    if element == "bus":
        return net.bus.filter(ZONINGS)
    marks = {"gen": ["type"], "sgen": ["type", "controllable", "max_p_mw"]}.get(element, [])
    return net[element].filter(["name", ID_COLUMN, *BRANCH_ENDS.get(element, ["bus"]), *marks])


def conversion(path):
    net = read_pandapower_json(path)
    with collect() as messages:
        network = to_network(net, str(path))
    if messages.warnings or messages.assumptions:
        raise ValueError(f"{path} should convert without a warning or an assumption: {messages}")
    return {
        "case": path.parent.name,
        "node_count": network.node_count,
        **{name: stored(getattr(network, name)) for name in ("buses", "units", "branches")},
        "coordinates": None if network.coordinates is None else network.coordinates.tolist(),
        "elements": {element: stored(element_table(net, element)) for element in (*ELEMENTS, "bus")},
    }


if __name__ == "__main__":
    text = json.dumps({digest(path): conversion(path) for path in NETWORKS})
    CONVERSIONS.write_text(re.sub(r' (?="\w+": \{)', "\n", text) + "\n", "utf-8")
