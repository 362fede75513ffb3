"""What a report says, apart from how the terminal or the page shows it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import singledispatch
from itertools import groupby
from typing import Any

import pandas as pd

from gridrcm.messages import Assumption
from gridrcm.solvers.result import Status
from gridrcm.studies.result import Result

Format = str | Callable[[Any], str]
Columns = Mapping[str, tuple[str, Format]]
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
    """A table. `columns` maps each column shown to its heading and format; an empty format marks text."""

    title: str
    frame: pd.DataFrame
    columns: Columns
    caption: str = ""
    terminal_rows: int = 80

    @property
    def headings(self) -> list[tuple[str, bool]]:
        """Each heading, and whether its column is numeric."""
        return [(heading, form != "") for heading, form in self.columns.values()]

    def rows(self, most: int) -> list[list[str]]:
        shown = self.frame.head(most)
        cells = [[_cell(value, form) for value in shown[name]] for name, (_, form) in self.columns.items()]
        return [list(row) for row in zip(*cells, strict=True)]


@dataclass(frozen=True)
class Summary:
    """`lead` opens with the decision."""

    title: str
    lead: list[str]
    blocks: list[Block]
    notes: Sequence[str] = ()


def assumed(assumptions: Sequence[Assumption]) -> str:
    """One sentence, in which neighbours that cover as many components stand together."""
    parts = []
    for count, alike in groupby(assumptions, lambda assumption: assumption.components):
        values = ", ".join(
            f"{each.name}: {each.value}" if isinstance(each.value, str) else f"{each.name} = {each.value:g}"
            for each in alike
        )
        parts.append(values if count is None else f"for {count:,} component{'s' * (count > 1)}, {values}")
    return f"Assumed: {'; '.join(parts)}."


@singledispatch
def summarise(result: Result) -> Summary:
    raise TypeError(f"no report for {type(result).__name__}")


@singledispatch
def attachments(result: Result) -> dict[str, bytes]:
    """The files, by name, that a study adds to those of every output folder."""
    return {}


def _cell(value: Any, form: Format) -> str:
    if not isinstance(value, str) and pd.isna(value):
        return "–"
    if isinstance(value, str):
        return value
    return form(value) if callable(form) else format(value, form)


def figure(value: float, digits: int = 5) -> str:
    """A number to so many significant digits, with thousands marked and no exponent until it is tiny."""
    if value == 0 or not math.isfinite(value) or abs(value) < 1e-5:
        return f"{value:.{min(digits, 3)}g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def estimate(value: float, std_error: float, digits: int = 6) -> str:
    """A sampled figure with its standard error, to the digits that it has earned."""
    if math.isnan(std_error):
        return "unknown"
    if std_error <= abs(value) * 10.0**-digits:
        return figure(value, digits)
    places = 1 - math.floor(math.log10(std_error))
    return f"{round(value, places) + 0.0:,.{max(places, 0)}f} ± {round(std_error, places):,.{max(places, 0)}f}"


def money(amount: str, currency: str) -> str:
    """An amount with its currency, which may be a multiple such as 10⁴ CNY."""
    return f"{amount} {'× ' if currency[:1].isdigit() else ''}{currency}".rstrip()


def component_names(components: pd.DataFrame) -> list[str]:
    circuits = components["circuit"] if "circuit" in components else [pd.NA] * len(components)
    assets = components["asset"] if "asset" in components else components["name"]
    return [
        name + ("" if asset in ("", name) else f" ({asset})") + ("" if pd.isna(circuit) else f", circuit {circuit}")
        for name, asset, circuit in zip(components["name"], assets, circuits, strict=True)
    ]
