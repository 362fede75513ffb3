"""What a report says, apart from how the terminal or the page shows it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import singledispatch
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from gridrcm.solvers.result import Status
from gridrcm.studies.result import Result

Format = str | Callable[[Any], str]
Columns = Mapping[str, tuple[str, Format]]
DATE = "s"  # a date is set as a number is, so that it never wraps
MOST_ROWS = 3_000  # of a table in a report; the CSV files have them all
STATUS_WORDS = {
    Status.OPTIMAL: "proven optimal",
    Status.LOCAL_OPTIMUM: "a local optimum",
    Status.FEASIBLE: "feasible, not proven optimal",
    Status.TIME_LIMIT: "the best found within the time limit",
    Status.CYCLING: "the best seen before the steps began to cycle",
    Status.EVALUATED: "evaluated as given: every start is fixed, so nothing was optimised",
}


@dataclass(frozen=True)
class Block:
    """A table. `columns` maps each column shown to its heading and format; an empty format marks text.

    Only a table that `is_key` gets a place on the one screen, and there without its `detail_columns`. Where it
    `is_ranked`, its first few rows are all that a decision turns on.
    """

    title: str
    frame: pd.DataFrame
    columns: Columns
    caption: str = ""
    is_key: bool = False
    is_ranked: bool = False
    detail_columns: Collection[str] = ()

    @property
    def headings(self) -> list[tuple[str, bool]]:
        """Each heading, and whether its column is numeric."""
        return [(heading, form != "") for heading, form in self.columns.values()]

    def rows(self, most: int) -> list[list[str]]:
        shown = self.frame.head(most)
        cells = [[_cell(value, form) for value in shown[name]] for name, (_, form) in self.columns.items()]
        return [list(row) for row in zip(*cells, strict=True)]


class Step(NamedTuple):
    """One thing to do. `flag` marks it for a second look, and is usually empty."""

    subject: str
    action: str
    reason: str
    flag: str


@dataclass(frozen=True)
class Advice:
    """A numbered list, which unlike a table of sentences fits a phone and a narrow terminal."""

    title: str
    steps: list[Step]
    caption: str = ""


@dataclass(frozen=True)
class Summary:
    """`lead` opens with the decision, in plain words. `method`, with any bound and gap, stands below the tables.

    `details` go on from the lead where there is room. `subjects.summary_of` fills in `assumed` and `terms`.
    """

    title: str
    lead: list[str]
    blocks: list[Block]
    notes: Sequence[str] = ()
    method: Sequence[str] = ()
    advice: Advice | None = None
    assumed: Sequence[str] = ()
    details: Sequence[str] = ()
    terms: Sequence[str] = ()

    @property
    def key_blocks(self) -> list[Block]:
        return [block for block in self.blocks if block.is_key]

    @property
    def assumed_topics(self) -> str:
        return "; ".join(line[0].lower() + line[1:].partition(":")[0] for line in self.assumed)


@singledispatch
def summarise(result: Result) -> Summary:
    raise TypeError(f"no report for {type(result).__name__}")


@singledispatch
def attachments(result: Result, folder: Path) -> dict[str, bytes]:
    """The files, by name, that a study adds to those of every output folder. That may hold its earlier ones."""
    return {}


def _cell(value: Any, form: Format) -> str:
    if not isinstance(value, str) and pd.isna(value):
        return "–"
    if isinstance(value, str):
        return value
    return form(value) if callable(form) else format(value, form)
