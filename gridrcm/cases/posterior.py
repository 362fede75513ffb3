"""The posterior table: for each fitted group, its best fit and equally likely hazards.

A component names its group's rows by their checksum, so neither table can change without the other noticing.
"""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from gridrcm.arrays import Floats
from gridrcm.cases.tables import Sheet, TableSource, integer, label, number, read_table
from gridrcm.errors import InputError
from gridrcm.files import write_csv

FORMAT = 1
DRAWS = 512
DIGITS = "%.6g"
PRIOR = "prior"  # in the place of a checksum, where the records give a rate and no ages
FIT_AGAIN = "run gridrcm fit --into again, or plan with --ageing best-fit"


@dataclass(frozen=True, eq=False)
class HazardDraws:
    """Equally likely hazards, as in `models.hazard`. Draws of one number, in the groups of one fit, belong together."""

    alpha1: Floats
    alpha2: Floats
    beta: Floats
    age_factor: Floats
    hazard_factor: Floats
    failures_after_work: Floats

    @property
    def values(self) -> Floats:
        return np.array([getattr(self, name) for name in PARAMETERS])

    def scaled(self, steady: Floats | float, wear: Floats | float, after_work: Floats | float) -> Self:
        rates = self.alpha1 * steady, self.alpha2 * wear
        return type(self)(*rates, self.beta, self.age_factor, self.hazard_factor, self.failures_after_work * after_work)


PARAMETERS = [field.name for field in fields(HazardDraws)]


@dataclass(frozen=True)
class Posterior:
    """`best_fit` has a value for each of PARAMETERS, or NaN."""

    group: str
    best_fit: Floats
    draws: HazardDraws

    @property
    def rows(self) -> Floats:
        return np.vstack([self.best_fit, self.draws.values.T])

    @property
    def checksum(self) -> str:
        written = " ".join([DIGITS] * self.rows.size) % tuple(self.rows.ravel().tolist())
        return f"fit-{zlib.crc32(written.encode()):08x}"


def posterior_path(components: TableSource) -> Path | None:
    """Beside the file that holds the components, if a file does."""
    file = components.path if isinstance(components, Sheet) else components
    if not isinstance(file, str | Path):
        return None
    stem = Path(file).stem
    return Path(file).with_name("posterior.csv" if stem.lower() in ("components", "case") else f"{stem}-posterior.csv")


def write_posteriors(posteriors: Mapping[str, Posterior], path: Path) -> None:
    """`posteriors` are by checksum."""
    labels = [(FORMAT, key, each.group, draw) for key, each in posteriors.items() for draw in range(DRAWS + 1)]
    table = pd.DataFrame(labels, columns=["format", "posterior", "group", "draw"])
    table[PARAMETERS] = np.vstack([each.rows for each in posteriors.values()])
    write_csv(table, path, float_format=DIGITS)


def read_posteriors(source: TableSource) -> dict[str, Posterior]:
    """By checksum. A table in which any value has changed is refused."""
    columns = [integer("format"), label("posterior"), label("group"), integer("draw", least=0)]
    try:
        table = read_table(source, "posterior", [*columns, *(number(name, required=False) for name in PARAMETERS)])
    except InputError as error:
        raise InputError(f"{error}. The posterior table is damaged; {FIT_AGAIN}") from None
    table.refuse(table.frame["format"] != FORMAT, "format", f"this gridrcm reads format {FORMAT}; upgrade gridrcm")
    found = {}
    for key, rows in table.frame.sort_values("draw", kind="stable").groupby("posterior", sort=False):
        values = rows[PARAMETERS].to_numpy()
        found[key] = Posterior(rows["group"].iloc[0], values[0], HazardDraws(*values[1:].T))
        if found[key].checksum != key or rows["group"].nunique() > 1:
            cause = f"the rows of the group '{found[key].group}' are not as fit wrote them; {FIT_AGAIN}"
            raise table.error(rows.index.min(), "posterior", cause)
    return found
