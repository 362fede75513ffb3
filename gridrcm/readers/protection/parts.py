"""A scheme's components, and the lists of them that other tables hold."""

import itertools
import re

import pandas as pd

from gridrcm.cases.names import name_key
from gridrcm.cases.rows import TableSource
from gridrcm.errors import InputError, unknown
from gridrcm.readers.tables import Table, label, number, read_table

VERTICES = ["a", "b", "c", "d"]
MAX_COMPONENTS = 2_000


class Parts:
    """`frame` has a, b, c, d, mu and nu by name. It is sorted, so that no result depends on the order of rows."""

    def __init__(self, source: TableSource) -> None:
        shares = [number(name, required=False, least=0, most=1) for name in (*VERTICES, "mu", "nu", "reliability")]
        table = read_table(source, "components", [label("component"), *shares])
        table.require_unique("component")
        if len(table.frame) > MAX_COMPONENTS:
            raise InputError(
                f"{table.source}: {len(table.frame):,} components is past the size limit of {MAX_COMPONENTS:,}"
            )
        _fill_crisp(table)
        frame = table.frame
        for lower, upper in itertools.pairwise(VERTICES):
            table.refuse(
                frame[upper] < frame[lower],
                upper,
                lambda row: f"for {row['component']}, the vertices are out of order: they must run a <= b <= c <= d",
            )
        table.refuse(
            frame["mu"] + frame["nu"] > 1 + 1e-9,
            "nu",
            lambda row: f"for {row['component']}, mu + nu is {row['mu'] + row['nu']:g}, which is above 1",
        )
        self.frame: pd.DataFrame = frame.set_index("component")[[*VERTICES, "mu", "nu"]].sort_index()
        self._position = {name_key(name): k for k, name in enumerate(self.frame.index)}
        self._typed: dict[str, int | None] = {}

    def _find(self, name: str) -> int | None:
        if name not in self._typed:
            self._typed[name] = self._position.get(name_key(name))
        return self._typed[name]

    def one(self, table: Table, row: int, column: str, name: str) -> int:
        if (position := self._find(name)) is None:
            raise table.error(row, column, unknown("component", name, self.frame.index))
        return position

    def several(self, table: Table, row: int, column: str, cell: str) -> list[int]:
        """Names are parted by spaces; or by commas, semicolons or arrows, so that a name can hold a space."""
        groups = (
            [cell] if self._find(cell) is not None else [group.strip() for group in re.split(r"-?>|[,;，；、→]", cell)]
        )
        names = [name for group in groups for name in ([group] if self._find(group) is not None else group.split())]
        return [self.one(table, row, column, name) for name in names]


def _fill_crisp(table: Table) -> None:
    """A plain reliability is a fuzzy one with no spread and full membership."""
    frame = table.frame
    crisp = frame["reliability"].notna()
    table.refuse(
        crisp & frame[VERTICES].notna().any(axis=1),
        "reliability",
        "is given as well as a, b, c and d; keep one or the other",
    )
    if frame[VERTICES].isna().all(axis=None):
        table.refuse(~crisp, "reliability", "is blank; give it, or a, b, c, d, mu and nu")
    frame.loc[crisp, ["mu", "nu"]] = frame.loc[crisp, ["mu", "nu"]].fillna({"mu": 1.0, "nu": 0.0})
    for column in VERTICES:
        frame[column] = frame[column].fillna(frame["reliability"])
    for column in (*VERTICES, "mu", "nu"):
        table.refuse(frame[column].isna(), column, "is blank; give a, b, c, d, mu and nu, or a plain reliability")
