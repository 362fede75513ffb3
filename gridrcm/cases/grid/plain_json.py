"""Reading a plain pandapower JSON file without pandapower, whose import takes longer than a small study."""

import io
import json
from typing import Any

import numpy as np
import pandas as pd
from packaging.version import Version

from gridrcm.cases.grid.dc_model import MODELLED
from gridrcm.cases.grid.plain_branches import plain_branches

KNOWN_FORMAT = "3.3.0"
_TABLE_MARKS = {"_class": "DataFrame", "orient": "split", "is_multiindex": False, "is_multicolumn": False}


class PlainNet(dict[str, Any]):
    """The part of a pandapower net that a grid study reads. pandapower's own functions do not take it."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]


def read_plain_net(tree: dict[str, Any]) -> PlainNet | None:
    """None for whatever pandapower must read, convert or refuse: other formats, objects, damage, special branches."""
    try:
        body = tree["_object"]
        if (tree["_module"], tree["_class"]) != ("pandapower.auxiliary", "pandapowerNet"):
            return None
        if body["format_version"] != KNOWN_FORMAT or Version(body["version"]) < Version(KNOWN_FORMAT):
            return None
        net = PlainNet(sn_mva=body["sn_mva"])
        for name, entry in body.items():
            if name in MODELLED or "_module" in json.dumps(entry):
                content = _table_content(entry)
                if name in MODELLED or content["data"]:
                    net[name] = _table(entry, content)
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        return None
    return net if set(MODELLED) <= set(net) and plain_branches(net) else None


def _table_content(entry: dict[str, Any]) -> Any:
    marks = {key: value for key, value in entry.items() if key not in ("_module", "_object", "dtype")}
    if (
        marks != _TABLE_MARKS
        or entry["_module"] not in ("pandas", "pandas.core.frame")
        or "_module" in entry["_object"]
    ):
        raise ValueError("not a plain table")
    content = json.loads(entry["_object"])
    if set(content) != {"columns", "index", "data"} or len(content["index"]) != len(content["data"]):
        raise ValueError("a damaged table")
    return content


def _table(entry: dict[str, Any], content: dict[str, Any]) -> pd.DataFrame:
    types = entry["dtype"]
    if not content["data"]:
        columns = {name: pd.array([], types[name]) for name in content["columns"]}
        return pd.DataFrame(columns, index=np.zeros(0, np.int64))
    text = io.StringIO(entry["_object"])
    table = pd.read_json(text, orient="split", dtype=types, precise_float=True, convert_axes=False)
    for name in table.columns[table.dtypes == "object"]:
        # As in pandapower: numbers take a common type, and an empty cell is None.
        cells = table[name].infer_objects().astype(object)
        table[name] = cells.where(cells.notna(), None)
    return table
