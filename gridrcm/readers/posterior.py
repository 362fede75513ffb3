"""The posterior table: for each fitted group, its best fit and equally likely hazards."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from gridrcm.cases.posterior import DRAWS, PARAMETERS, HazardDraws, Posterior
from gridrcm.cases.rows import Sheet, TableSource
from gridrcm.errors import InputError
from gridrcm.files import write_csv
from gridrcm.readers.tables import integer, label, number, read_table

FORMAT = 1
FILE = "posterior.csv"
DIGITS = "%.6g"
PRIOR = "prior"  # in the place of a posterior's name, where the records give a rate and no ages
FIT_AGAIN = "run gridrcm fit --into again"


def file_beside(components: TableSource | None, name: str) -> Path | None:
    """Where a fit's file belongs, if a file holds the components. Several tables may share a folder."""
    file = components.path if isinstance(components, Sheet) else components
    if not isinstance(file, str | os.PathLike):
        return None
    stem = Path(file).stem
    return Path(file).with_name(name if stem.lower() in ("components", "case") else f"{stem}-{name}")


def is_written_by_fit(path: Path) -> bool:
    """A user's own file may have the same name."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        header = file.readline().replace(b"\0", b"")  # a spreadsheet may have saved it as UTF-16
    return {b"format", b"group", b"posterior"} <= set(re.findall(rb"\w+", header))


def write_posteriors(posteriors: Mapping[str, Posterior], path: Path) -> None:
    """`posteriors` are by name."""
    labels = [(FORMAT, key, each.group, draw) for key, each in posteriors.items() for draw in range(DRAWS + 1)]
    table = pd.DataFrame(labels, columns=["format", "posterior", "group", "draw"])
    table[PARAMETERS] = np.vstack([each.rows for each in posteriors.values()])
    write_csv(table, path, float_format=DIGITS)


def read_posteriors(source: TableSource) -> dict[str, Posterior]:
    """By name."""
    columns = [integer("format"), label("posterior"), label("group"), integer("draw", least=0)]
    columns += [number(name, required=False, least=0) for name in PARAMETERS]
    damaged = f"The posterior table is damaged; delete it, and {FIT_AGAIN}"
    try:
        table = read_table(source, "posterior", columns)
    except InputError as error:
        raise InputError(f"{error}. {damaged}") from None
    table.refuse(table.frame["format"] != FORMAT, "format", f"this gridrcm reads format {FORMAT}; upgrade gridrcm")
    found = {}
    for name, rows in table.frame.sort_values("draw", kind="stable").groupby("posterior", sort=False):
        values = rows[PARAMETERS].to_numpy()
        if rows["draw"].tolist() != list(range(DRAWS + 1)) or np.isnan(values[1:]).any():
            raise table.error(rows.index.min(), "draw", f"'{name}' needs draws 0 to {DRAWS}, each whole. {damaged}")
        found[str(name)] = Posterior(rows["group"].iloc[0], values[0], HazardDraws(*values[1:].T))
    return found
