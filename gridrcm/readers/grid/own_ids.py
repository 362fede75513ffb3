"""Finding a network's elements by the ids and names that they have in the user's own file."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pandas as pd

from gridrcm.cases.names import name_key
from gridrcm.errors import closest, listing
from gridrcm.readers.tables import Table

# The column in which pandapower's own CGMES converter keeps them too.
ID_COLUMN = "origin_id"
Key = tuple[str, int]


def own_ids(net: Any, elements: Sequence[str], column: str = ID_COLUMN) -> dict[Key, str]:
    return {
        (element, index): value
        for element in elements
        if column in net[element]
        for index, value in net[element][column].items()
        if isinstance(value, str) and value.strip()
    }


def _spelling(text: str) -> str:
    """A CGMES file writes an id with an underscore in front, and other tools show it without."""
    return name_key(text).removeprefix("_")


def _by_spelling(labels: dict[Key, str]) -> dict[str, list[Key]]:
    found = defaultdict(list)
    for key, label in labels.items():
        found[_spelling(label)].append(key)
    return dict(found)


def place_by_own_ids(table: Table, net: Any, elements: Sequence[str]) -> None:
    """Fill in each blank element and index from the row's asset or name, and check the given ones against them."""
    id_of, name_of = own_ids(net, elements), own_ids(net, elements, "name")
    ids, names, frame = _by_spelling(id_of), _by_spelling(name_of), table.frame
    keys = []
    for row, element, index, asset, name in frame[["element", "index", "asset", "name"]].itertuples():
        column = "asset" if _spelling(asset) in ids or not name else "name"
        label = asset if column == "asset" else name
        by_id = ids.get(_spelling(label), [])
        if pd.isna(index):
            matches = by_id or names.get(_spelling(label), [])
            fitting = [key for key in matches if not element or key[0] == element]
            if len(fitting) != 1:
                raise table.error(row, column, _no_single_match(label, element, fitting, id_of, name_of))
            element, index = fitting[0]
        elif not element:
            raise table.error(row, "element", "is blank, though the row has an index")
        elif by_id and (element, index) not in by_id and (column == "asset" or name != name_of.get((element, index))):
            # Indices move when the network is exported again; ids do not.
            cause = f"'{label}' is {by_id[0][0]} {by_id[0][1]} of the network, not {element} {index:.0f}"
            raise table.error(row, column, f"{cause}; clear the index to go by the id")
        keys.append((element, int(index)))
    frame["element"] = pd.Series([element for element, _ in keys], frame.index, object)
    frame["index"] = pd.Series([index for _, index in keys], frame.index, "int64")
    frame["name"] = [name or name_of.get(key, "") for name, key in zip(frame["name"], keys, strict=True)]


def _no_single_match(label: str, element: str, found: list[Key], id_of: dict[Key, str], name_of: dict[Key, str]) -> str:
    if not label:
        return "is blank; give an id or a name from the network, or an element and an index"
    if found:
        ids = listing(id_of.get(key, f"{key[0]} {key[1]}") for key in found)
        return f"'{label}' names {len(found)} elements; put one of their ids in the 'asset' column: {ids}"
    guess = closest(label, [*id_of.values(), *name_of.values()])
    hint = f"; did you mean '{guess}'?" if guess and guess != label else ""
    return f"the network has no {element or 'unit or branch'} with the id or name '{label}'{hint}"
