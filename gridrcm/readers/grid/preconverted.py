"""The built-in networks, shipped converted: importing pandapower takes longer than a small study.

They are found by the digest of their file's text, so an exported copy is as quick, and an edited one is read afresh.
"""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrcm.cases.builtin import DATA
from gridrcm.cases.grid.network import Network
from gridrcm.readers.tables.decoding import read_text

CONVERSIONS = DATA / "converted-networks.json"


@dataclass(frozen=True)
class Preconverted:
    """Stands in for a net. `elements` holds the columns that the case's tables are checked against."""

    network: Network
    elements: dict[str, pd.DataFrame]

    def __getitem__(self, element: str) -> pd.DataFrame:
        return self.elements[element]


def digest(path: Path) -> str:
    return hashlib.sha256("\n".join(read_text(path).splitlines()).encode(errors="replace")).hexdigest()


def find_preconverted(path: Path) -> Preconverted | None:
    stored = json.loads(CONVERSIONS.read_text("utf-8")).get(digest(path))
    if stored is None:
        return None
    buses, units, branches = (_frame(stored[name]) for name in ("buses", "units", "branches"))
    coordinates = None if stored["coordinates"] is None else np.array(stored["coordinates"], float)
    network = Network(stored["node_count"], buses, units, branches, coordinates)
    return Preconverted(network, {name: _frame(table) for name, table in stored["elements"].items()})


def _frame(stored: dict[str, Any]) -> pd.DataFrame:
    index = pd.Index(stored["index"], dtype="int64")
    return pd.DataFrame({name: pd.Series(cells, index, dtype) for name, dtype, cells in stored["columns"]}, index)
